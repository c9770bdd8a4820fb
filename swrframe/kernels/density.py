"""From a kernel's density to its cdf, by adaptive quadrature of many windows at once.

scipy's integrators take one interval at a time, or refine all of them alike. A search needs a
million intervals, of which only the few at a peak, a jump or a pole need refining.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe.exceptions import ComponentError

# Lobatto's rule of four points and Kronrod's extension of it to seven, on 0…1. Their difference
# bounds the error. Both include the ends, so that a jump next to an end cannot hide.
_NODES = (1 + np.array([-1, -((2 / 3) ** 0.5), -(0.2**0.5), 0, 0.2**0.5, (2 / 3) ** 0.5, 1])) / 2
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 12

_TOLERANCE = 1e-9  # of a window's water, for each interval: small enough to take differences of
_PARTS, _MOST_SPLITS = 4, 22  # 4²² parts of one step are as fine as floating point resolves
_PARTS_TO_FIND_A_SPIKE = 64  # finds a bell with a standard deviation of 0.0001 steps
_INTERVALS_AT_ONCE = 8192  # keeps the scratch arrays in the processor's cache
_MOST_INTERVALS = 1 << 18  # a density that needs more is noise, which no splitting would resolve
_SINGLE_STEPS_UP_TO = 5000  # beyond the longest max_lag, intervals grow

# Intervals are integrated over ln(lag), in which a pole at lag 0 and a heavy tail are both smooth.
_NEAR_ZERO = np.array([1e-300, 1e-100, 1e-30, 1e-10, 1e-4, 1e-2, 0.1])
_TAIL = np.array([1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e5, 1e10, 1e30])  # times the last lag
_BEFORE_ZERO = np.array([-1e-9, -0.25, -0.5, -5.0, -1e6])


class Density:
    """A kernel's `pdf` for several windows, whose parameters are arrays of one value each."""

    def __init__(
        self, name: str, pdf: Callable[..., Any], values: Mapping[str, Floats], whole: set[str]
    ) -> None:
        self._name, self._pdf, self._values, self._whole = name, pdf, values, whole
        self._count = max(map(len, values.values()), default=1)

    def cdf(self, lags: Floats) -> Floats:
        """Array (window, lag): the share of the density's area that lies from −½ to each lag."""
        lags = np.clip(lags, -0.5, 1e100)
        last = max(lags.max(), 0.5)
        steps = np.arange(0.5, min(last, _SINGLE_STEPS_UP_TO))
        long_steps = np.geomspace(_SINGLE_STEPS_UP_TO, max(last, _SINGLE_STEPS_UP_TO), 100)
        inner = np.concatenate([_NEAR_ZERO, steps, long_steps[long_steps < last], lags[lags != 0]])
        edges = np.unique([-0.5, _BEFORE_ZERO[0], *inner, last, *(last * _TAIL)])
        at_once = max(1, _INTERVALS_AT_ONCE // len(edges))
        arrived = np.zeros((self._count, len(edges)))
        with np.errstate(all="ignore"):
            for first in range(0, self._count, at_once):
                windows = np.arange(first, min(first + at_once, self._count))
                arrived[windows, 1:] = self._areas(windows, edges, last).cumsum(axis=1)
            shares: Floats = arrived[:, edges.searchsorted(lags)] / arrived[:, -1:].clip(1e-300)
        return shares

    def _areas(self, windows: Integers, edges: Floats, last: float) -> Floats:
        """Array (window, interval) of the areas between the edges."""
        counted = np.tile(edges[:-1] > 0, (len(windows), 1))
        counted[self._reach_before_zero(windows)] |= edges[1:] < 0
        areas = self._integrate(windows, edges, counted, last, 1)
        if (empty := areas.sum(axis=1) == 0).any():
            areas[empty] = self._integrate(
                windows[empty], edges, counted[empty], last, _PARTS_TO_FIND_A_SPIKE
            )
        return areas

    def _reach_before_zero(self, windows: Integers) -> Flags:
        """Which densities fall away before lag 0, as a bell does, and so count from −½.

        The others are formulas for positive lags, such as exp(−lag / τ), and count from 0.
        """
        heights = self._heights(windows, np.tile(_BEFORE_ZERO, (len(windows), 1)))
        heights[~np.isfinite(heights[:, -1]), -1] = 0.0  # so far out, a formula may overflow
        falling = (np.diff(heights) <= 0).all(axis=1) & (heights[:, -1] >= 0)
        return np.asarray(falling & (heights[:, -1] < heights[:, -2].clip(1e-300)))

    def _integrate(
        self, windows: Integers, edges: Floats, counted: Flags, last: float, parts: int
    ) -> Floats:
        """Split each counted interval into `parts`, and then again wherever the rules disagree."""
        areas = np.zeros(counted.shape)
        row, interval = np.nonzero(counted)
        logs = np.log(np.abs(edges))
        start, width = logs[interval], np.diff(logs)[interval]
        in_tail = edges[:-1] >= last
        for splits in range(_MOST_SPLITS + 1):
            row, interval, width = (np.repeat(each, parts) for each in (row, interval, width))
            width = width / parts
            start = (start[:, None] + width.reshape(-1, parts) * np.arange(parts)).ravel()
            sizes = np.exp(start[:, None] + width[:, None] * _NODES)
            lags = sizes * np.sign(edges[interval, None])
            heights = self._usable(self._heights(windows[row], lags), lags, windows[row], splits)
            heights *= sizes * np.abs(width[:, None])
            pieces, error = heights @ _KRONROD, np.abs(heights @ (_KRONROD - _LOBATTO))
            so_far = areas.copy()
            np.add.at(so_far, (row, interval), pieces)
            # The weights must be right among themselves even if most water lies in the tail.
            whole, before_tail = so_far.sum(axis=1), so_far[:, ~in_tail].sum(axis=1)
            water = np.where(in_tail[interval], whole[row], (before_tail + 1e-12 * whole)[row])
            inexact = error > _TOLERANCE * water
            if not 0 < np.count_nonzero(inexact) < _MOST_INTERVALS:
                break
            np.add.at(areas, (row[~inexact], interval[~inexact]), pieces[~inexact])
            row, interval, start, width = (
                row[inexact],
                interval[inexact],
                start[inexact],
                width[inexact],
            )
            parts = _PARTS
        return so_far

    def _usable(self, heights: Floats, lags: Floats, windows: Integers, splits: int) -> Floats:
        """The heights, with 0 where the formula is undefined, as it may be before a delay."""
        finite = np.isfinite(heights)
        usable = np.where(finite, heights, 0.0)
        if splits or (finite.all() and heights.min() >= 0):
            return usable.clip(0)
        amounts, peaks = np.abs(usable * lags).max(axis=1), np.zeros(self._count)
        np.maximum.at(peaks, windows, amounts)
        matters = amounts > _TOLERANCE * peaks[windows]
        # One infinite value is a pole. Several, next to water that matters, are an overflow.
        overflows = (np.isinf(heights).sum(axis=1) > 1) & (lags[:, 0] > _NEAR_ZERO[-1])
        for fault, found in (
            ("is negative", matters & (usable.min(axis=1) < -1e-6 * usable.max(axis=1))),
            ("overflows", overflows & np.roll(matters, 1)),
            ("is not finite", ~np.isin(windows, windows[finite.any(axis=1) & (lags[:, 0] > 0.1)])),
        ):
            if found.any():
                where = found.argmax()
                raise ComponentError(
                    f"The {self._name} kernel's pdf {fault} near lag {lags[where, 3]:.3g}, with "
                    f"{self._plain_values(windows[where])}."
                )
        return usable.clip(0)

    def _heights(self, windows: Integers, lags: Floats) -> Floats:
        """The density of each of the windows at its row of lags, by the fastest call that works."""
        with suppress(TypeError, ValueError, IndexError, ArithmeticError):
            columns = {name: values[windows, None] for name, values in self._values.items()}
            heights = np.array(self._pdf(lags, **columns), dtype=float)
            if heights.shape == lags.shape:
                return heights
        heights = np.empty(lags.shape)
        for window in np.unique(windows):
            own = windows == window
            pdf = partial(self._pdf, **self._plain_values(window))
            heights[own] = self._of_one_window(pdf, lags[own].ravel()).reshape(-1, lags.shape[1])
        return heights

    def _of_one_window(self, pdf: Callable[[Any], Any], lags: Floats) -> Floats:
        with suppress(TypeError, ValueError, IndexError, ArithmeticError):
            heights = np.array(pdf(lags), dtype=float)
            if heights.shape == lags.shape:
                return heights
        one_by_one, refusals = [], []  # it is written with `math` or an `if`
        for lag in lags.tolist():
            try:
                one_by_one.append(float(pdf(lag)))
            except OverflowError:
                one_by_one.append(math.inf)
            except (TypeError, ValueError, ZeroDivisionError) as error:
                one_by_one.append(math.nan)
                refusals.append(error)
        if len(refusals) == len(lags) and lags.max() > 1e20:  # it refused the whole range
            raise ComponentError(
                f"The {self._name} kernel's pdf must take {', '.join(['lag', *self._values])}, "
                f"and return the density at that lag: {refusals[len(lags) // 2]}"
            ) from refusals[len(lags) // 2]
        return np.array(one_by_one)

    def _plain_values(self, window: int) -> dict[str, float]:
        return {
            name: (round if name in self._whole else float)(values[window])
            for name, values in self._values.items()
        }
