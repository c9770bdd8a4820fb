import numpy as np
import pandas as pd
import pytest

import swrframe as swr


@pytest.fixture
def catchment():
    """Six years of two flow paths, with AR(1) errors."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2000-01-01", periods=2200, name="time")
    rain = pd.Series(rng.exponential(8, len(times)) * (rng.random(len(times)) < 0.4), times)
    truth = swr.Fit.from_windows(beta=[0.4, 0.3], delta=[2, 12], sigma=[1, 3])
    flow = swr.simulate(truth, rain, noise=0.1, phi=[0.6], seed=1).to_series()
    return pd.DataFrame({"rain": rain, "flow": flow.clip(lower=0).bfill()})


@pytest.fixture
def catchment_file(catchment, tmp_path):
    path = tmp_path / "catchment.csv"
    catchment.to_csv(path)
    return path
