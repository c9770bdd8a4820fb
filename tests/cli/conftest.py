import pytest

from tests.synthetic import catchment


@pytest.fixture(scope="session")
def river_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("cli") / "river.csv"
    catchment(2000, noise=0.05).clip(min=0).to_dataframe().to_csv(path)
    return path
