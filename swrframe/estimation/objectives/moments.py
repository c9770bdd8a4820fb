"""Sums of products of lagged input and flow, from which any response's error follows."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from swrframe._support.arrays import Floats, Integers

# A record is summed in pieces, so that memory does not grow with its length or with its gaps.
_ROWS_AT_ONCE = 1 << 14
_EDGES_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Moments:
    """X'X, X'y, X'1, y'y, y'1 and n, where a row of X holds the input at lags 0…max_lag.

    Each has a leading axis, for the parts or the resamples of a record.
    """

    xx: Floats
    xy: Floats
    x: Floats
    yy: Floats
    y: Floats
    n: Floats

    def weighted(self, counts: Floats) -> Moments:
        """Moments add: a row of `counts` says how often one resample takes each part."""
        return Moments(*(np.tensordot(counts, getattr(self, f.name), 1) for f in fields(self)))

    @cached_property
    def centred(self) -> Moments:
        """The moments that are left once an intercept is projected out."""
        mean = self.x / self.n[:, None]
        xx = self.xx - mean[:, :, None] * self.x[:, None, :]
        xy = self.xy - mean * self.y[:, None]
        return Moments(xx, xy, self.x, self.yy - self.y**2 / self.n, self.y, self.n)


def lagged_moments(
    series: Floats, target: Floats, max_lag: int, edges: Integers | None = None
) -> Moments:
    """The moments of the rows from `max_lag` on where `target` is not NaN.

    With `edges`, there is a part for the rows between each edge and the next.
    """
    bounds = [max_lag, len(target)] if edges is None else edges.tolist()
    count, size = len(bounds) - 1, max_lag + 1
    moments = Moments(
        np.zeros((count, size, size)), *np.zeros((2, count, size)), *np.zeros((3, count))
    )
    for part in range(count):
        growth = np.zeros((max_lag, max_lag))
        for start in range(bounds[part], bounds[part + 1], _ROWS_AT_ONCE):
            stop = min(start + _ROWS_AT_ONCE, bounds[part + 1])
            _add_rows(moments, part, growth, series[start - max_lag : stop], target[start:stop])
        xx = moments.xx[part]
        xx[:, 0] = xx[0]
        for lag in range(max_lag):
            np.add(xx[lag, :-1], growth[lag], out=xx[lag + 1, 1:])
    return moments


def _add_rows(moments: Moments, part: int, growth: Floats, series: Floats, target: Floats) -> None:
    """Add rows to all but X'X, to the first row of X'X, and to its growth along the diagonals.

    On a run of rows a…b, (X'X)[i+1, j+1] − (X'X)[i, j] = x(a−1−i) x(a−1−j) − x(b−i) x(b−j).
    """
    max_lag = len(growth)
    used = np.isfinite(target)
    ones, target = used.astype(float), np.where(used, target, 0.0)
    moments.xx[part, 0] += np.correlate(series, series[max_lag:] * ones)[::-1]
    moments.xy[part] += np.correlate(series, target)[::-1]
    moments.x[part] += np.correlate(series, ones)[::-1]
    moments.yy[part] += target @ target
    moments.y[part] += target.sum()
    moments.n[part] += ones.sum()

    before = sliding_window_view(series, max_lag)[:, ::-1]  # row t: x(t−1), …, x(t−max_lag)
    changes = np.diff(ones, prepend=0.0, append=0.0)
    for sign, operation in ((1, np.add), (-1, np.subtract)):
        rows = np.flatnonzero(changes == sign)
        for first in range(0, len(rows), _EDGES_AT_ONCE):
            edge = np.ascontiguousarray(before[rows[first : first + _EDGES_AT_ONCE]])
            operation(growth, edge.T @ edge, out=growth)
