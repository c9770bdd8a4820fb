"""Synthetic records and fits, made once for the tests of the figures and of the report."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import swrframe as swr
from swrframe.input_models.base import Mixing

TRUTH = {"beta": [0.3, 0.4], "delta": [1.0, 12.0], "sigma": [0.6, 4.0]}
TRAIN_END = "2003-12-31"


def record(times):
    """Rain and flow in mm on these times. Flow has autocorrelated noise, and a gap."""
    rng = np.random.default_rng(1)
    count = len(times)
    rain = rng.exponential(8, count) * (rng.random(count) < 0.4)
    response = swr.Fit.from_windows(**TRUTH).response().sum("window").values
    noise = np.convolve(rng.normal(0, 0.05, count), 0.6 ** np.arange(20))[:count]
    flow = np.convolve(rain, response)[:count] * np.exp(noise)
    flow[count // 2 : count // 2 + 15] = np.nan
    series = {"rain": rain, "flow": flow}
    return xr.Dataset(
        {name: ("time", values, {"units": "mm"}) for name, values in series.items()},
        {"time": times},
    )


@cache
def daily():
    """Five years, and a fit on the first four."""
    data = record(pd.date_range("2000-01-01", "2004-12-31"))
    return swr.Model(max_lag=40).fit(data.sel(time=slice(None, TRAIN_END))), data


@cache
def uncertainty():
    fit, data = daily()
    return fit.uncertainty(data, replicates=20)


class Drift(swr.InputModel):
    """A stranger's input model: β that drift through the year, and two states."""

    channel_names = ("early", "late")

    def channels(self, forcing):
        return forcing.rain * np.array([1 - forcing.season, forcing.season])

    def states(self, forcing):
        return {"total $ so far$ (rain units)": forcing.rain.cumsum(), "season": forcing.season}

    def mixing(self, forcing):
        part = np.linspace(0, 1, 5)
        return Mixing("<i>year</i> $ (part) $", part, np.array([1 - part, part]))


@cache
def with_inputs():
    data = daily()[1]
    return swr.Model(inputs=Drift(), windows=2, errors="iid", max_lag=40).fit(data), data


AXES = {
    "hourly": pd.date_range("2001-03-01", periods=400, freq="h"),
    "six-hourly": pd.date_range("2001-03-01", periods=400, freq="6h"),
    "monthly": pd.date_range("1970-01-01", periods=400, freq="MS"),
    "zoned": pd.date_range("2001-01-01", periods=400, tz="Europe/Berlin"),
    "360_day": xr.date_range("2001-01-01", periods=400, calendar="360_day", use_cftime=True),
    "undated": np.arange(400),
}


@cache
def on_axis(name):
    """400 steps, and a fit on the first 190."""
    data = record(AXES[name])
    model = swr.Model(windows=2, errors="iid", max_lag=30)
    return model.fit(data.isel(time=slice(0, 190))), data


@cache
def recommended():
    """The preset on the Fulda, with lags so short that the slow path outlasts them."""
    data = swr.datasets.load("fulda").sel(time=slice(None, "1983"))
    fit = swr.Model.preset("recommended", max_lag=60).fit(data)
    return fit, data, fit.uncertainty(data, method="sandwich")


@cache
def two_gauges():
    """A record without a `rain`, whose north is fast and whose south is slow."""
    rng = np.random.default_rng(2)
    north, south = rng.exponential(8, (2, 900)) * (rng.random((2, 900)) < 0.4)
    fast, slow = swr.Fit.from_windows(**TRUTH).response().values
    flow = (np.convolve(north, fast) + np.convolve(south, slow))[:900] + 0.05 * rng.standard_t(
        4, 900
    )
    times = pd.date_range("2000-01-01", periods=900, name="time")
    data = pd.DataFrame({"north": north, "south": south, "flow": flow.clip(0)}, times)
    model = swr.Model(
        inputs=swr.Sources("north", "south"), errors="student_t", windows=2, max_lag=40
    )
    fit = model.fit(data)
    return fit, data, fit.uncertainty(data, method="sandwich")


@cache
def fitted_to_kge():
    data = on_axis("undated")[1]
    return swr.Model(objective="kge", max_windows=2, max_lag=30).fit(data), data
