"""Tests for autocorrelation in series with gaps. Time is never closed up around a gap."""

from typing import NamedTuple

import numpy as np
from scipy import special

from swrframe._support.arrays import Floats


class Verdict(NamedTuple):
    """A test statistic and its p-value."""

    statistic: float
    p_value: float


def durbin_watson(residuals: Floats) -> Verdict:
    """d = Σ (e(t) − e(t − 1))² / Σ e(t)², with its p-value.

    The test is two-sided, since a filter of too low an order overshoots, and takes the large-sample
    distribution d ~ N(2, 4 / n).
    """
    paired = np.isfinite(residuals[1:] + residuals[:-1])
    later, earlier = residuals[1:][paired], residuals[:-1][paired]
    if not (later.any() or earlier.any()):
        return Verdict(2.0, 1.0)
    # Σ e(t)² over the pairs alone, or a flood beside a gap would pass for autocorrelation.
    squares = (later @ later + earlier @ earlier + earlier[0] ** 2 + later[-1] ** 2) / 2
    statistic = float(np.sum((later - earlier) ** 2) / squares)
    z = abs(statistic - 2) * np.sqrt(len(later)) / 2
    return Verdict(statistic, float(2 * special.ndtr(-z)))


def autocorrelation(series: Floats, lags: int) -> Floats:
    """The sample autocorrelation at lags 0…`lags`, from the pairs that are present."""
    present = np.isfinite(series)
    centred = np.where(present, series - series[present].mean(), 0.0)
    sums = _lagged_products(centred, lags)
    pairs = _lagged_products(present.astype(float), lags)
    full = np.maximum(pairs[0] - np.arange(lags + 1), 0)  # as many pairs as without gaps
    correlation: Floats = sums / (sums[0] or 1.0) * full / np.maximum(pairs, 1)
    return correlation


def ljung_box(series: Floats, lags: int, fitted: int = 0) -> Verdict:
    """Q = n (n + 2) Σ r(s)² / (n − s), against χ² with `lags` − `fitted` degrees of freedom."""
    present = np.isfinite(series)
    count, pairs = int(present.sum()), _lagged_products(present.astype(float), lags)[1:]
    r = autocorrelation(series, lags)[1:]
    full = np.maximum(count - np.arange(1, lags + 1), 1)
    statistic = float(count * (count + 2) * np.sum(r**2 * pairs / full**2))
    return Verdict(statistic, float(special.chdtrc(max(lags - fitted, 1), statistic)))


def _lagged_products(series: Floats, lags: int) -> Floats:
    return np.correlate(np.concatenate([series, np.zeros(lags)]), series, "valid")
