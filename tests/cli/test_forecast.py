"""`swrframe forecast` and `swrframe fill`, and saved fits that read several sources."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import swrframe as swr
from tests.cli.running import run


@pytest.fixture(scope="module")
def files(river_file, tmp_path_factory):
    """A fit of two gauges, and a record with a gap and with four days of rain to come."""
    folder = tmp_path_factory.mktemp("forecast")
    table = pd.read_csv(river_file, index_col=0, parse_dates=True)[40:]
    table["hill"] = table.rain.to_numpy()[::-1]
    table["flow"] += 0.2 * table.hill
    model = swr.Model(inputs=swr.Sources("rain", "hill"), errors="iid", windows=2, max_lag=40)
    model.fit(table).save(folder / "fit.json")
    table.loc[table.index[np.r_[500:505, -4:0]], "flow"] = np.nan
    table.to_csv(folder / "river.csv")
    return folder / "fit.json", folder / "river.csv", table


def test_a_forecast_is_issued_at_the_last_flow(files):
    fit, file, table = files
    printed = json.loads(run("forecast", fit, file, "--json", "--level", 0.8).stdout)
    assert set(printed["issued"]) == {str(table.index[-5].date())}
    assert printed["time"] == list(table.index[-4:-1].astype(str))
    expected = swr.load(fit).forecast_intervals(table, level=0.8).isel(time=-5)
    for name in ("lead", "forecast", "lower", "upper"):
        assert np.allclose(printed[name], expected[name])


def test_an_earlier_forecast_goes_to_a_folder(files, tmp_path):
    fit, file, table = files
    run("forecast", fit, file, "--issued", "1993-05-01", "--horizon", 7, "--out", tmp_path)
    expected = swr.load(fit).forecast(table, horizon=7).sel(time="1993-05-01")
    assert np.allclose(pd.read_csv(tmp_path / "forecast.csv").forecast, expected, atol=1e-4)


def test_too_little_rain_or_history_is_said(files, river_file):
    fit, file, table = files
    assert "only 4 of the 9" in run("forecast", fit, file, "--horizon", 9).stderr
    for issued, cause in [
        (table.index[-1].date(), "No rain follows"),
        (table.index[3].date(), "no prediction"),
        ("1900-01-01", "No flow was observed"),
    ]:
        assert cause in run("forecast", fit, file, "--issued", issued, status=2).stderr


def test_fill_flags_its_estimates(files):
    fit, file, table = files
    printed = pd.read_csv(io.StringIO(run("fill", fit, file).stdout))
    assert np.array_equal(printed.filled, table.flow.isna())
    assert np.allclose(printed.flow, swr.load(fit).fill(table), rtol=1e-4, atol=1e-4)


def test_predict_reads_the_sources_of_its_fit(files):
    fit, file, table = files
    printed = json.loads(run("predict", fit, file, "--json").stdout)
    assert np.allclose(printed["predicted"][100:], swr.load(fit).predict(table)[100:])


@pytest.mark.parametrize("command", ["forecast", "fill"])
def test_the_record_is_never_overwritten(files, command):
    fit, file, _ = files
    before = file.read_bytes()
    run(command, fit, file, "--out", file, status=2)
    assert file.read_bytes() == before
