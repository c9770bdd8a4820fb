"""Made-up catchments with known flow paths."""

import numpy as np
import pandas as pd
import xarray as xr

import swrframe as swr

TRUTH = {"beta": [0.4, 0.3], "delta": [2.3, 14.0], "sigma": [1.1, 3.5]}


def showers(steps=3000, seed=0, freq="D", start="1990-01-01"):
    rng = np.random.default_rng(seed)
    depth = (rng.random(steps) < 0.45) * rng.gamma(0.8, 10, steps)
    return xr.DataArray(depth, [pd.date_range(start, periods=steps, freq=freq, name="time")])


def catchment(steps=3000, seed=0, noise=0.2, phi=(), freq="D", truth=None):
    rain = showers(steps, seed, freq)
    truth = truth or swr.Fit.from_windows(**TRUTH)
    flow = swr.simulate(truth, rain, noise=noise, phi=phi, seed=seed + 1)
    return xr.Dataset({"rain": rain, "flow": flow})
