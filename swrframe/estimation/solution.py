"""A model with numbers in it: windows, their β, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.paths import Paths, outlet_of
from swrframe.estimation.routing import Filter, Responses
from swrframe.kernels.base import Kernel, decay_of, weights_of


@dataclass(frozen=True)
class Window:
    """One flow path: a kernel, its parameters, and a β for each input channel."""

    kernel: Kernel
    parameters: Mapping[str, float]
    betas: tuple[float, ...]


@dataclass(frozen=True)
class Solution:
    """The estimates for one number of windows.

    Attributes
    ----------
    channel_per_rain
        Each channel's mean per unit of `mean_rain`, over the training rows.
    dry_and_wet
        The same over the steps that follow the lowest third of the flows, and the highest third.
        Empty where there is one channel, or the fit was saved without them.
    mean_rain
        Taken to have fallen at every step before a record starts, by windows that remember so long.
    volume_factor
        The β and the intercept are those of the fit on the errors' scale, times this.
    unclosed
        Where an optional path was closed, the solution in which it was open.
    """

    windows: tuple[Window, ...]
    max_lag: int
    intercept: float = 0.0
    input_parameters: Mapping[str, float] = field(default_factory=dict)
    channel_per_rain: tuple[float, ...] = (1.0,)
    log_likelihood: float = field(default=math.nan, compare=False)  # NaN equals nothing
    n_observations: int = 0
    n_parameters: int = 0
    converged: bool = True
    paths: Paths | None = None
    dry_and_wet: tuple[tuple[float, ...], ...] = ()
    mean_rain: float | None = None
    volume_factor: float = 1.0
    unclosed: Solution | None = None

    @cached_property
    def responses(self) -> Responses:
        """What each window does with a unit of water."""
        weights = [weights_of(w.kernel, self.max_lag, w.parameters) for w in self.windows]
        decays = [decay_of(window.kernel, window.parameters) for window in self.windows]
        return Responses(np.array(weights), np.array(decays), outlet_of(self.paths))

    @cached_property
    def weights(self) -> Floats:
        """Array (window, lag): the part of each path's water that arrives at lags 0…max_lag."""
        return self.responses.over(self.max_lag + 1)

    @property
    def betas(self) -> Floats:
        """Array (window, channel)."""
        return np.array([window.betas for window in self.windows])

    @property
    def beta(self) -> Floats:
        """Flow through each window per unit of rain, in the long run."""
        beta: Floats = self.betas @ self.channel_per_rain
        return beta

    @property
    def reach(self) -> int:
        """The longest lag that any window gives weight to, up to `max_lag`."""
        if self.responses.remember:
            return self.max_lag
        return int(np.flatnonzero(self.weights.any(axis=0))[-1])

    def fastest_first(self) -> Solution:
        """The same with the windows in order of mean lag, unless they are named paths."""
        if self.paths:
            return self
        order = np.argsort(self.responses.mean_and_spread()[0], kind="stable")
        return replace(self, windows=tuple(self.windows[i] for i in order))

    def criterion(self, name: str) -> float:
        """AIC or BIC."""
        return -2 * self.log_likelihood + penalty(name, self.n_observations) * self.n_parameters

    def path_flows(self, channels: Floats) -> Floats:
        """Array (window, time) of flow, which holds from the row `reach` on."""
        if self.responses.remember:
            return self._remembering_path_flows(channels)
        flows = np.empty((len(self.windows), channels.shape[1]))
        for flow, weights, betas in zip(flows, self.weights, self.betas, strict=True):
            flow[:] = np.convolve(betas @ channels, np.trim_zeros(weights, "b"))[: len(flow)]
        return flows

    def flow(self, channels: Floats) -> Floats:
        """The sum of the paths and the intercept."""
        flow = np.full(channels.shape[1], self.intercept)
        if self.responses.remember:
            flow += self._remembering_path_flows(channels).sum(axis=0)
            return flow
        for channel, response in zip(channels, self.betas.T @ self.weights, strict=True):
            flow += np.convolve(channel, response[: self.reach + 1])[: len(flow)]
        return flow

    def _remembering_path_flows(self, channels: Floats) -> Floats:
        """Each path starts in balance with its mean inflow, and filters the departures."""
        inflows = self.betas @ channels
        if self.mean_rain is None:  # a model made by hand has only the history that it is given
            means = inflows[:, : self.max_lag].mean(axis=1, keepdims=True)
        else:
            means = self.beta[:, None] * self.mean_rain
        weights, decays, outlet = self.responses
        filters = [Filter.of(*pair) for pair in zip(weights, decays, strict=True)]
        flows = np.empty_like(inflows)
        for window, departure in enumerate((inflows - means)[:, None]):
            for passed in dict.fromkeys([window, window if outlet is None else outlet]):
                inflow, departure = departure, np.zeros_like(departure)
                filters[passed].add(inflow, departure)
            flows[window] = departure + means[window]
        if inflows.min() >= 0:  # rounding must not take a dry river below 0
            np.maximum(flows, 0.0, out=flows)
        return flows


def penalty(criterion: str, rows: float) -> float:
    """What one parameter costs under "aic" or "bic"."""
    return 2.0 if criterion == "aic" else math.log(max(rows, 1))


def shares(beta: Floats) -> Floats:
    """Each window's part of the gain, along the last axis; 0 where there is no gain."""
    gain = beta.sum(axis=-1, keepdims=True)
    parts: Floats = beta / np.where(gain == 0, np.inf, gain)
    return parts
