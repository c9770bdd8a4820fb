"""A model with numbers in it: windows, their β, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.kernels.base import Kernel


@dataclass(frozen=True)
class Window:
    """One flow path: a kernel, its parameters, and a β for each input channel."""

    kernel: Kernel
    parameters: Mapping[str, float]
    betas: tuple[float, ...]


@dataclass(frozen=True)
class Solution:
    """The estimates for one number of windows.

    `yields` holds each channel's mean per unit of mean rain over the training rows.
    """

    windows: tuple[Window, ...]
    max_lag: int
    intercept: float = 0.0
    input_parameters: Mapping[str, float] = field(default_factory=dict)
    yields: tuple[float, ...] = (1.0,)
    log_likelihood: float = field(default=math.nan, compare=False)  # NaN equals nothing
    n_observations: int = 0
    n_parameters: int = 0
    converged: bool = True

    @cached_property
    def weights(self) -> Floats:
        """Array (window, lag) of normalised weights."""
        return np.array([w.kernel.weights(self.max_lag, **w.parameters) for w in self.windows])

    @property
    def betas(self) -> Floats:
        """Array (window, channel)."""
        return np.array([window.betas for window in self.windows])

    @property
    def beta(self) -> Floats:
        """Flow through each window per unit of rain, in the long run."""
        beta: Floats = self.betas @ self.yields
        return beta

    @property
    def reach(self) -> int:
        """The longest lag that any window gives weight to."""
        return int(np.flatnonzero(self.weights.any(axis=0))[-1])

    def fastest_first(self) -> Solution:
        """The same, with the windows in order of mean lag."""
        order = np.argsort(mean_and_spread(self.weights)[0], kind="stable")
        return replace(self, windows=tuple(self.windows[i] for i in order))

    def criterion(self, name: str) -> float:
        """AIC or BIC."""
        return -2 * self.log_likelihood + penalty(name, self.n_observations) * self.n_parameters

    def paths(self, channels: Floats) -> Floats:
        """Array (window, time) of flow, taking the input before the start as 0."""
        paths = np.empty((len(self.windows), channels.shape[1]))
        for path, weights, betas in zip(paths, self.weights, self.betas, strict=True):
            path[:] = np.convolve(betas @ channels, np.trim_zeros(weights, "b"))[: len(path)]
        return paths

    def flow(self, channels: Floats) -> Floats:
        """The sum of the paths and the intercept, without holding each path."""
        flow = np.full(channels.shape[1], self.intercept)
        for channel, response in zip(channels, self.betas.T @ self.weights, strict=True):
            flow += np.convolve(channel, response[: self.reach + 1])[: len(flow)]
        return flow


def log_likelihood(rss: float, rows: int) -> float:
    """Gaussian ln L of white residuals with this sum of squares, at their own variance."""
    return -rows / 2 * (math.log(max(math.tau * rss / rows, math.ulp(0))) + 1)


def penalty(criterion: str, rows: float) -> float:
    """What one parameter costs under "aic" or "bic"."""
    return 2.0 if criterion == "aic" else math.log(max(rows, 1))


def mean_and_spread(weights: Floats) -> tuple[Floats, Floats]:
    """Mean and standard deviation of the lag under normalised weights, along the last axis."""
    lags = np.arange(weights.shape[-1])
    mean = weights @ lags
    return mean, np.sqrt(np.maximum(np.sum(weights * (lags - mean[..., None]) ** 2, axis=-1), 0))


def shares(beta: Floats) -> Floats:
    """Each window's part of the gain, along the last axis; 0 where there is no gain."""
    gain = beta.sum(axis=-1, keepdims=True)
    parts: Floats = beta / np.where(gain == 0, np.inf, gain)
    return parts
