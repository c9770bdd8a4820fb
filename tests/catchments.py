"""Made-up catchments with weather and a soil, written apart from the package's own stores."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter


def weather(years=8, seed=0):
    rng, days = np.random.default_rng(seed), int(365.25 * years)
    summer = -np.cos(2 * np.pi * np.arange(days) / 365.25)
    series = {
        "rain": rng.gamma(0.7, 10, days) * (rng.random(days) < 0.45),
        "pet": 1.8 + 1.4 * summer,
    }
    times = pd.date_range("1990-01-01", periods=days)
    return xr.Dataset({n: ("time", v, {"units": "mm"}) for n, v in series.items()}, {"time": times})


def runoff(data, capacity=200):
    """A bucket after HBV."""
    stored, passed = capacity / 2, []
    for rain, pet in zip(data.rain.values, data.pet.values, strict=True):
        passed.append(max(rain * (stored / capacity) ** 2, stored + rain - capacity))
        stored += rain - passed[-1]
        stored -= pet * stored / capacity
    return np.array(passed)


def reservoir(inflow, tau):
    keep = np.exp(-1 / tau)
    return lfilter([1 - keep], [1, -keep], inflow, zi=[keep * inflow.mean()])[0]


def with_flow(data, flow, noise=0.1, seed=1):
    """The data with this flow, and errors that are proportional to it and last a few days."""
    errors = lfilter([0.7], [1, -0.7], np.random.default_rng(seed).normal(size=len(flow)))
    return data.assign(flow=("time", flow * np.exp(noise * errors), {"units": "mm"}))


def two_paths(slow_share=0.4, tau=60, years=8, seed=0):
    data = weather(years, seed)
    water = runoff(data)
    quick = np.convolve(water, [0.25, 0.5, 0.2, 0.05])[: len(water)]
    return with_flow(data, (1 - slow_share) * quick + slow_share * reservoir(water, tau))
