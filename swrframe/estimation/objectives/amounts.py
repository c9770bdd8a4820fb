"""The amounts of water, β and the intercept, as coordinates of the unit cube."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from swrframe._support.arrays import Floats
from swrframe.components.prior import Prior, score_and_slope
from swrframe.estimation.regression import Regression

# An amount is spread as sinh: evenly up to a twentieth of what would carry the whole flow, and by
# factors from there to a thousand times that, which only windows that cancel come near.
_EVEN_UP_TO, _MOST = 0.05, 1000.0
_STRETCH = math.asinh(_MOST / _EVEN_UP_TO)
_WIDEST_LOG_ODDS = 12.0  # a part of 0.0006%, which is none
_PART_SD = 1.5  # of the log odds of a part: 95% lie between 5% and 95%


class Amounts(ABC):
    """Maps the last coordinates of a point to β (window, channel) and the intercept.

    `sizes` holds the amount that would carry the whole flow, for β by channel.
    """

    def __init__(self, regression: Regression, windows: int) -> None:
        training = regression.training
        self.connected = regression.connected(windows)
        self.flow_size = math.sqrt(np.nanmean(training.flow**2))
        self.sizes = self.flow_size / regression.channel_sizes
        self.nonnegative, self.has_intercept = training.nonnegative, training.intercept
        self.size = self._count() + self.has_intercept

    def values(self, point: Floats) -> tuple[Floats, float]:
        """β and the intercept."""
        if not self.has_intercept:
            return self._betas(point), 0.0
        return self._betas(point[:-1]), float(_amount(point[-1:], self.flow_size, False)[0])

    def slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """The derivatives of β (coordinate, window, channel) and of the intercept (coordinate)."""
        step = 1e-6  # central differences of such smooth functions are exact to about 1e-10
        ahead, behind = (
            [self.values(moved) for moved in point + sign * step * np.eye(self.size)]
            for sign in (1, -1)
        )
        betas, intercepts = (
            np.array([a[part] - b[part] for a, b in zip(ahead, behind, strict=True)]) / (2 * step)
            for part in (0, 1)
        )
        return betas, intercepts

    def point(self, betas: Floats, intercept: float) -> Floats:
        """The coordinates that come nearest to these amounts."""
        last = _coordinate(np.array([intercept]), self.flow_size, False)
        return np.concatenate([self._point(betas), last[: self.has_intercept]]).clip(0, 1)

    def prior_scores(self, point: Floats) -> tuple[Floats, Floats]:
        """How many standard deviations each coordinate lies off its prior, and the derivative."""
        return np.zeros(self.size), np.zeros(self.size)

    @abstractmethod
    def widths(self, point: Floats) -> Floats:
        """The change of each coordinate that goes beyond anything that a river could show."""

    @abstractmethod
    def _count(self) -> int: ...

    @abstractmethod
    def _betas(self, point: Floats) -> Floats: ...

    @abstractmethod
    def _point(self, betas: Floats) -> Floats: ...


class FreeAmounts(Amounts):
    """A β of its own for each channel that feeds a window."""

    def widths(self, point: Floats) -> Floats:
        """Ten times the amount that would carry the whole flow."""
        betas, intercepts = self.slopes(point)
        widths: Floats = 10 / ((betas / self.sizes).sum(axis=(1, 2)) + intercepts / self.flow_size)
        return widths

    def _count(self) -> int:
        return int(self.connected.sum())

    def _betas(self, point: Floats) -> Floats:
        betas = np.zeros(self.connected.shape)
        betas[self.connected] = _amount(point, self._connected_sizes(), self.nonnegative)
        return betas

    def _point(self, betas: Floats) -> Floats:
        return _coordinate(betas[self.connected], self._connected_sizes(), self.nonnegative)

    def _connected_sizes(self) -> Floats:
        return self.sizes[np.nonzero(self.connected)[1]]


class AddingUp(Amounts):
    """The gains; then for each channel, the log odds that each window takes what is left of it.

    All channels share one gain, but for `Sources`: what a gauge stands for is not known beforehand.
    """

    def __init__(self, regression: Regression, windows: int, gain: Prior | None) -> None:
        sources, names = regression.inputs._sources(), regression.inputs.channel_names
        groups = [1 + sources.index(name) if name in sources else 0 for name in names]
        self._gain_of = np.unique(groups, return_inverse=True)[1]
        self._gains = int(self._gain_of.max()) + 1
        super().__init__(regression, windows)
        self._gain_prior = gain if self._gains == 1 else None
        self._usual_gains = self.flow_size / np.bincount(self._gain_of, regression.channel_sizes)
        self._fed = [np.flatnonzero(column) for column in self.connected.T]
        # The log odds at which a channel is divided evenly, which is the centre of their prior.
        self._even = -np.log([left for fed in self._fed for left in range(len(fed) - 1, 0, -1)])

    def prior_scores(self, point: Floats) -> tuple[Floats, Floats]:
        """The gain has the prior that it was given, and each part a weak one."""
        scores, slopes = super().prior_scores(point)
        if self._gain_prior:
            (gain,) = self._gain_values(point)
            scores[0], slope = score_and_slope(self._gain_prior, gain)
            slopes[0] = slope * gain * 2 * _STRETCH
        parts = slice(self._gains, self._gains + len(self._even))
        scores[parts] = _WIDEST_LOG_ODDS * (2 * point[parts] - 1) / _PART_SD
        slopes[parts] = 2 * _WIDEST_LOG_ODDS / _PART_SD
        return scores, slopes

    def widths(self, point: Floats) -> Floats:
        """The whole range."""
        return np.ones(self.size)

    def _count(self) -> int:
        return self._gains + int(np.maximum(self.connected.sum(axis=0) - 1, 0).sum())

    def _gain_values(self, point: Floats) -> Floats:
        gains: Floats = self._usual_gains * np.exp(_STRETCH * (2 * point[: self._gains] - 1))
        return gains

    def _betas(self, point: Floats) -> Floats:
        taken = iter(special.expit(self._even + _WIDEST_LOG_ODDS * (2 * point[self._gains :] - 1)))
        betas, gains = np.zeros(self.connected.shape), self._gain_values(point)[self._gain_of]
        for channel, (fed, left) in enumerate(zip(self._fed, gains.tolist(), strict=True)):
            for window in fed:
                betas[window, channel] = left if window == fed[-1] else left * next(taken)
                left -= betas[window, channel]
        return betas

    def _point(self, betas: Floats) -> Floats:
        betas = np.maximum(betas, 1e-12 * self._usual_gains[self._gain_of])
        feeding = np.bincount(self._gain_of, self.connected.any(axis=0)).clip(1)
        gains = np.bincount(self._gain_of, betas.sum(axis=0)) / feeding
        odds = [
            betas[fed[i], channel] / betas[fed[i + 1 :], channel].sum()
            for channel, fed in enumerate(self._fed)
            for i in range(len(fed) - 1)
        ]
        parts = (np.log(odds) - self._even) / _WIDEST_LOG_ODDS
        centred: Floats = np.concatenate([np.log(gains / self._usual_gains) / _STRETCH, parts])
        return (centred + 1) / 2


def _amount(point: Floats, size: Floats | float, nonnegative: bool) -> Floats:
    return _EVEN_UP_TO * size * np.sinh(_STRETCH * (point if nonnegative else 2 * point - 1))


def _coordinate(amount: Floats, size: Floats | float, nonnegative: bool) -> Floats:
    stretched: Floats = np.arcsinh(amount / (_EVEN_UP_TO * size)) / _STRETCH
    return stretched if nonnegative else (stretched + 1) / 2
