"""Least squares on whole series, for channels that change or windows that remember."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from swrframe._support.arrays import Floats, Integers
from swrframe.error_models.base import whitened_rows
from swrframe.estimation.objectives.base import Local
from swrframe.estimation.objectives.projected import (
    Linear,
    ProjectedObjective,
    expansion,
    least_squares,
    misfit,
)
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.objectives.simulator import Simulator
from swrframe.estimation.regression import Regression
from swrframe.estimation.training import Resampling


class SeriesObjective(ProjectedObjective):
    """Builds the regressors κ ∗ channel anew at each point."""

    def __init__(
        self,
        regression: Regression,
        shapes: Shapes,
        cut: bool,
        resampling: Resampling | None = None,
    ) -> None:
        self._regression, self._shapes, self._resampling = regression, shapes, resampling
        self._simulator = Simulator(regression, shapes, cut)
        self._used = np.flatnonzero(regression.used)

    def solve(self, points: Floats, cases: Integers | None = None) -> Linear:
        """Solve for β at each point."""
        results = []
        for point, rows in zip(points, self._rows(len(points), cases), strict=True):
            regressors, means = self._on_rows(self._simulator.run(point).regressors, *rows)
            target, mean = self._target(*rows)
            beta, rss = self._regress(regressors, target)
            value = rows[1] @ rows[1] / 2 * np.log(rss / (target @ target))
            intercept = mean - means @ beta
            if intercept:
                intercept /= self._regression.whitened_constant
            results.append((value, rss, beta.reshape(self._shapes.count, -1), intercept))
        return Linear(*(np.array(column) for column in zip(*results, strict=True)))

    def linearize(self, points: Floats, cases: Integers | None = None) -> Local:
        """Expand the objective around each point."""
        pairs = zip(points, self._rows(len(points), cases), strict=True)
        results = [self._linearize(point, *rows) for point, rows in pairs]
        return Local(*(np.concatenate(column) for column in zip(*results, strict=True)))

    def flow(self, point: Floats, betas: Floats) -> Floats:
        """The sum of the paths for β (window, channel), which holds from row max_lag on."""
        return self._simulator.run(point).flow(betas)

    def _linearize(self, point: Floats, taken: Integers, roots: Floats) -> Local:
        run = self._simulator.run(point, input_slopes=True)
        regressors, _ = self._on_rows(run.regressors, taken, roots)
        target, _ = self._target(taken, roots)
        beta, rss = self._regress(regressors, target)
        betas = beta.reshape(self._shapes.count, -1)
        both = np.zeros((len(beta) + len(point), len(taken)))
        both[: len(beta)], jacobian = regressors, both[len(beta) :]
        slopes = run.slopes(betas, np.zeros((0, *betas.shape)))
        jacobian[run.coordinates(len(point), 0)] = self._on_rows(slopes, taken, roots)[0]
        slope = jacobian @ (target - beta @ regressors)
        sums = np.array([[rss], [target @ target], [roots @ roots]])
        return expansion((both @ both.T)[None], slope[None], beta[None] != 0, *sums)

    def _regress(self, regressors: Floats, target: Floats) -> tuple[Floats, float]:
        gram, cross = (regressors @ regressors.T)[None], (regressors @ target)[None]
        beta = least_squares(gram, cross, self._regression.training.nonnegative)
        return beta[0], float(misfit(gram, cross, beta, np.array([target @ target]))[0])

    def _rows(self, count: int, cases: Integers | None) -> Iterator[tuple[Integers, Floats]]:
        """For each point, its rows and the square root of how often each is taken."""
        for index in range(count):
            if cases is None or self._resampling is None:
                yield self._used, np.ones(len(self._used))
            else:
                counts = self._resampling.of_rows(cases[index], self._used)
                yield self._used[counts > 0], np.sqrt(counts[counts > 0])

    def _target(self, taken: Integers, roots: Floats) -> tuple[Floats, float]:
        (target,), (mean,) = self._weighted(self._regression.target[None], taken, roots)
        return target, mean

    def _on_rows(self, series: Floats, taken: Integers, roots: Floats) -> tuple[Floats, Floats]:
        return self._weighted(whitened_rows(self._regression.errors, series), taken, roots)

    def _weighted(self, series: Floats, taken: Integers, roots: Floats) -> tuple[Floats, Floats]:
        """Weighted series with the intercept projected out, and the means that this took away."""
        picked = series.take(taken, axis=1)
        means = np.zeros(len(series))
        if self._regression.training.intercept:
            means = np.average(picked, axis=1, weights=roots**2)
            picked -= means[:, None]
        picked *= roots
        return picked, means
