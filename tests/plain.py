"""The model written the slow and obvious way, as the oracle for the fast one."""

import math

import numpy as np


def gaussian_weights(max_lag, delta, sigma):
    def cdf(lag):
        return 0.5 * (1 + math.erf((lag - delta) / (sigma * math.sqrt(2))))

    first, last = math.floor(delta - 3 * sigma), math.ceil(delta + 3 * sigma)
    weights = [(cdf(s + 0.5) - cdf(s - 0.5)) * (first <= s <= last) for s in range(max_lag + 1)]
    return np.array(weights) / sum(weights)


def lagged(series, max_lag):
    """A row per step and a column per lag; NaN before the start."""
    matrix = np.full((len(series), max_lag + 1), np.nan)
    for lag in range(max_lag + 1):
        matrix[lag:, lag] = series[: len(series) - lag]
    return matrix


def whiten(series, phi):
    return series - np.nan_to_num(lagged(series, len(phi))[:, 1:], nan=0) @ phi if phi else series


def negative_log_likelihood(residuals):
    residuals = residuals[~np.isnan(residuals)]
    return len(residuals) / 2 * (math.log(2 * math.pi * np.mean(residuals**2)) + 1)


def response(windows, max_lag):
    """The summed response of a table of Gaussian windows."""
    return sum(w.beta * gaussian_weights(max_lag, w.delta, w.sigma) for w in windows.itertuples())
