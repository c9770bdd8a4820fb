"""How windows pass water on: as filters of series, and as responses over the lag."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft

from swrframe._support.arrays import Floats

_NEGLIGIBLE = 1e-12  # of a filter's total: less than the tail that a kernel cuts by default
_LONGEST_DIRECT = 80  # lags, beyond which the FFT is faster than the compiled loop


class Responses(NamedTuple):
    """What windows do with one unit of water. Leading axes, if any, are for several estimates.

    Past the last lag of its `weights` (…, window, lag), each window falls by its `decays`
    (…, window) at every step; with that tail, the weights sum to 1. All other windows then pass
    through the `outlet`, if there is one.
    """

    weights: Floats
    decays: Floats
    outlet: int | None = None

    @property
    def remember(self) -> bool:
        """Whether water can arrive later than the last lag of the weights."""
        return self.outlet is not None or bool(self.decays.any())

    def over(self, lags: int) -> Floats:
        """Array (…, window, lag): the part of each path's water that arrives at each lag."""
        weights = self.weights[..., :lags]
        if lags > weights.shape[-1]:
            fallen = self.decays[..., None] ** np.arange(1, lags - weights.shape[-1] + 1)
            weights = np.concatenate([weights, weights[..., -1:] * fallen], axis=-1)
        if self.outlet is None:
            return weights
        outlet, length = weights[..., [self.outlet], :], fft.next_fast_len(2 * lags, real=True)
        routed = fft.irfft(fft.rfft(weights, length) * fft.rfft(outlet, length), length)[..., :lags]
        routed[..., self.outlet, :] = outlet[..., 0, :]
        without_rounding: Floats = np.where(routed < 1e-15, 0.0, routed)
        return without_rounding

    def mean_and_spread(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each path's lag, with the whole tail."""
        lags = np.arange(self.weights.shape[-1])
        tail = self.weights[..., -1] * self.decays / (1 - self.decays)
        tail_mean = lags[-1] + 1 / (1 - self.decays)  # of a geometric distribution
        mean = self.weights @ lags + tail * tail_mean
        variance = np.sum(self.weights * (lags - mean[..., None]) ** 2, axis=-1)
        variance += tail * ((tail_mean - mean) ** 2 + self.decays / (1 - self.decays) ** 2)
        if self.outlet is not None:  # the means and variances of lags in series add up
            upstream = np.arange(mean.shape[-1]) != self.outlet
            mean = mean + upstream * mean[..., [self.outlet]]
            variance = variance + upstream * variance[..., [self.outlet]]
        return mean, np.sqrt(np.maximum(variance, 0))


class Filter(NamedTuple):
    """outflow(t) = Σ taps(s) · inflow(t − s) + decay · outflow(t − 1), from rest.

    A reservoir has two taps, however long it remembers.
    """

    taps: Floats
    decay: float

    @classmethod
    def of(cls, weights: Floats, decay: float) -> Filter:
        """The filter that gives these weights, and then falls by `decay` at every step."""
        taps = weights - decay * np.concatenate([[0.0], weights[:-1]])
        left = np.cumsum(np.abs(taps[::-1]))[::-1]
        return cls(taps[: max(1, np.count_nonzero(left > _NEGLIGIBLE * left[0]))], decay)

    def add(self, inflows: Floats, outflows: Floats, compiled: bool = True) -> None:
        """Add the outflow of each row of `inflows` to that row of `outflows`.

        Unless the window decays, `compiled=False` spares the second that importing numba takes.
        """
        taps, steps = self.taps, inflows.shape[1]
        if len(taps) > _LONGEST_DIRECT or not (compiled or self.decay):
            length = fft.next_fast_len(steps + len(taps), real=True)
            spectra = fft.rfft(inflows, length) * fft.rfft(taps, length)
            inflows, taps = fft.irfft(spectra, length)[:, :steps], np.ones(1)
            if not self.decay:
                outflows += inflows
                return
        from swrframe.estimation import _loops

        inflows = np.require(inflows, np.float64, ["C", "W"])
        _loops.add_filtered(np.array(taps), float(self.decay), inflows, outflows)


def mean_lags(weights: Floats) -> Floats:
    """The mean lag under normalised weights, along the last axis."""
    return weights @ np.arange(weights.shape[-1])
