"""The objective from lagged moments, at a cost that is independent of the record's length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swrframe._support.arrays import Floats, Integers
from swrframe.estimation.objectives.base import Local
from swrframe.estimation.objectives.moments import Moments
from swrframe.estimation.objectives.projected import (
    Linear,
    ProjectedObjective,
    expansion,
    free_expansion,
    least_squares,
    misfit,
)
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression

_WORTH_TRIMMING = 300  # lags, below which finding the unused ones costs more than it saves
_QUICK_LAGS = 40  # on daily records, all but the slowest window have ended by then
_WORTH_SPLITTING = 500_000  # multiplications, which take as long as splitting the rows does


@dataclass(frozen=True, eq=False)
class MomentObjective(ProjectedObjective):
    """RSS(h) = y'y − 2h'X'y + h'X'Xh for one fixed input channel.

    With an intercept, the moments are centred, and `whitened_constant` is not None.
    """

    moments: Moments
    shapes: Shapes
    cut: bool
    nonnegative: bool
    whitened_constant: float | None

    @classmethod
    def of(
        cls, regression: Regression, moments: Moments, shapes: Shapes, cut: bool
    ) -> MomentObjective:
        """The objective for these moments of a channel, in the form that the regression has."""
        nonnegative = regression.training.nonnegative
        if not regression.training.intercept:
            return cls(moments, shapes, cut, nonnegative, None)
        return cls(moments.centred, shapes, cut, nonnegative, regression.whitened_constant)

    def solve(self, points: Floats, cases: Integers | None = None) -> Linear:
        """Solve for β at each point."""
        moments, case = self.moments, _cases(points, cases)
        weights = self.shapes.weights(points, self.cut, short=True)
        gram, cross = self._products(weights, case)
        beta = least_squares(gram, cross, self.nonnegative)
        rss = misfit(gram, cross, beta, moments.yy[case])
        intercept = np.zeros(len(points))
        if self.whitened_constant is not None:
            sums = moments.x[case, : weights.shape[2]]
            explained = np.einsum("bw,bwl,bl->b", beta, weights, sums)
            intercept = (moments.y[case] - explained) / moments.n[case] / self.whitened_constant
        value = moments.n[case] / 2 * np.log(rss / moments.yy[case])
        return Linear(value, rss, beta[..., None], intercept)

    def linearize(self, points: Floats, cases: Integers | None = None) -> Local:
        """Expand the objective around each point."""
        k, case = self.shapes.count, _cases(points, cases)
        gram, cross = self._products(self.shapes.basis(points, self.cut, short=True), case)
        yy, n = self.moments.yy[case], self.moments.n[case]
        beta, local = free_expansion(gram, cross, self.shapes.owner, yy, n)
        if not self.nonnegative or beta.min() >= 0:
            return local
        beta = least_squares(gram[:, :k, :k], cross[:, :k], self.nonnegative)
        rss = misfit(gram[:, :k, :k], cross[:, :k], beta, yy)
        # The prediction's derivative by a shape parameter is that of its window, times β.
        factor = np.concatenate([np.ones_like(beta), beta[:, self.shapes.owner]], axis=1)
        slope = (cross[:, k:] - (gram[:, k:, :k] @ beta[..., None])[..., 0]) * factor[:, k:]
        gram *= factor[:, :, None] * factor[:, None, :]
        return expansion(gram, slope, beta != 0, rss, yy, n)

    def _products(self, rows: Floats, cases: Integers) -> tuple[Floats, Floats]:
        """V X'X V' and V X'y for each point's rows V."""
        xx, xy = self.moments.xx, self.moments.xy
        reach = rows.shape[2]
        if reach > _WORTH_TRIMMING or len(xx) > 1:
            # Lags that no window reaches add nothing, and cost their square.
            weighted = np.flatnonzero(rows[:, : self.shapes.count].any(axis=(0, 1)))
            reach = int(weighted.max(initial=0)) + 1
            rows = rows[:, :, :reach]
        if len(xx) == 1:
            spread = _times(rows.reshape(-1, reach), xx[0, :reach, :reach]).reshape(rows.shape)
        else:
            spread = np.empty_like(rows)
            for row, case, out in zip(rows, cases, spread, strict=True):
                np.matmul(row, xx[case, :reach, :reach], out=out)
        return spread @ rows.transpose(0, 2, 1), (rows @ xy[cases, :reach, None])[..., 0]


def _times(rows: Floats, xx: Floats) -> Floats:
    """rows @ xx, without the work on the late lags of windows that end early."""
    if len(xx) < 2 * _QUICK_LAGS or rows.size * len(xx) < _WORTH_SPLITTING:
        return rows @ xx
    slow = np.flatnonzero(rows[:, _QUICK_LAGS:].any(axis=1))
    if len(slow) > 0.8 * len(rows):
        return rows @ xx
    product = rows[:, :_QUICK_LAGS] @ xx[:_QUICK_LAGS]
    product[slow] += rows[slow, _QUICK_LAGS:] @ xx[_QUICK_LAGS:]
    return product


def _cases(points: Floats, cases: Integers | None) -> Integers:
    return np.zeros(len(points), dtype=int) if cases is None else cases
