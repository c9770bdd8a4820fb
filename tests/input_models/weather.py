"""Made-up weather, and flow from it by plain convolution."""

import numpy as np
import pandas as pd
from scipy import stats

from swrframe.input_models.base import Forcing


def weather(steps=2200, step="1D", seed=0, south=False):
    """Showers, with pet and temperature that peak in July, or in January in the south."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2001-01-01", periods=steps, freq=step, name="time")
    days = (index[1] - index[0]) / pd.Timedelta("1D")
    summer = np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 196) / 365.25)
    summer = -summer if south else summer
    wet = rng.random(steps) < min(0.4 * days**0.5, 1)
    rain = wet * rng.gamma(max(days / 2, 0.8), 1, steps)
    columns = {
        "rain": rain * 3.2 * days / rain.mean(),
        "pet": days * (2 + 1.8 * summer),
        "temperature": 5 + 11 * summer + rng.normal(0, 3, steps),
    }
    return pd.DataFrame(columns, index)


def forcing_of(table):
    days = (table.index[1] - table.index[0]) / pd.Timedelta("1D")
    season = (table.index.day_of_year.to_numpy() - 0.5) / 365.25
    series = {name: table[name].to_numpy() for name in table if name != "flow"}
    return Forcing(**series, season=season, step_days=days)


def routed(water, delta, sigma):
    weights = np.diff(stats.norm.cdf(np.arange(121) - 0.5, delta, sigma))
    return np.convolve(water, weights / weights.sum())[: len(water)]


def noisy(flow, level=0.1, seed=1):
    return flow + level * flow.std() * np.random.default_rng(seed).standard_normal(len(flow))


def starts(model):
    return {parameter.name: parameter.starts[0] for parameter in model.parameters}
