"""The objective of any model: a loss and the priors, with the amounts of water in the point too."""

from __future__ import annotations

import numpy as np

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe.estimation.objectives.base import Estimates, Local, Objective
from swrframe.estimation.objectives.losses import Likelihood, Loss, ScoreLoss
from swrframe.estimation.objectives.point_layout import PointLayout
from swrframe.estimation.objectives.simulator import Simulator
from swrframe.estimation.training import Resampling


class FullObjective(Objective):
    """loss / error_memory + ½ Σ z², with z each parameter's distance from its prior.

    Unless the inputs `vary`, the loss is not differentiated by them, which saves most of the work.
    """

    def __init__(
        self,
        layout: PointLayout,
        cut: bool | Flags,
        resampling: Resampling | None = None,
        vary_inputs: bool = True,
    ) -> None:
        regression = layout.regression
        self.layout, self._resampling, self._vary_inputs = layout, resampling, vary_inputs
        self.simulator = Simulator(regression, layout.shapes, cut)
        self.loss: Loss = (ScoreLoss if regression.training.score else Likelihood)(regression)
        self._memory = regression.training.error_memory
        self._latest: tuple[bytes, Floats, Floats, Integers] | None = None

    def flow(self, point: Floats) -> Floats:
        """The prediction at a point, which holds from row max_lag on."""
        betas, intercept = self.layout.amounts.values(point[self.layout.first_amount :])
        return self.simulator.run(point).flow(betas) + intercept

    def values(self, points: Floats, cases: Integers | None = None) -> Floats:
        """The value of each point."""
        values = []
        for index, point in enumerate(np.atleast_2d(points)):
            case = None if cases is None else cases[index]
            scores, _ = self._prior_scores(point, case)
            loss = self.loss.value(self.flow(point), self._counts(case))
            values.append(loss / self._memory + scores @ scores / 2)
        return np.array(values)

    def linearize(self, points: Floats, cases: Integers | None = None) -> Local:
        """Expand the objective around each point."""
        count, size = points.shape
        local = Local(np.empty(count), np.empty((count, size)), np.empty((count, size, size)))
        for index, point in enumerate(points):
            case = None if cases is None else cases[index]
            series, slopes, coordinates = self._on_rows(point)
            loss, gradient, curvature = self.loss.expand(series, slopes, self._counts(case))
            scores, score_slopes = self._prior_scores(point, case)
            local.value[index] = loss / self._memory + scores @ scores / 2
            local.gradient[index] = scores * score_slopes
            local.gradient[index, coordinates] += gradient / self._memory
            local.curvature[index] = np.diag(score_slopes**2)
            local.curvature[index][np.ix_(coordinates, coordinates)] += curvature / self._memory
        return local

    def estimates(self, points: Floats, cases: Integers | None = None) -> Estimates:
        """Each point with its β and its intercept."""
        return self.layout.estimates(points)

    def _on_rows(self, point: Floats) -> tuple[Floats, Floats, Integers]:
        """What the loss needs at a point. A bootstrap's cases share it at their start."""
        if self._latest is None or self._latest[0] != point.tobytes():
            self._latest = None  # frees its memory first
            amounts, first = self.layout.amounts, self.layout.first_amount
            run = self.simulator.run(point, input_slopes=self._vary_inputs)
            beta_slopes, intercept_slopes = amounts.slopes(point[first:])
            slopes = run.slopes(amounts.values(point[first:])[0], beta_slopes)
            if amounts.has_intercept:
                slopes[-1] += intercept_slopes[-1]
            flow = self.flow(point)
            on_rows = self.loss.series(flow), self.loss.series_slopes(flow, slopes)
            self._latest = point.tobytes(), *on_rows, run.coordinates(first, amounts.size)
        return self._latest[1:]

    def _counts(self, case: int | None) -> Floats:
        if case is None or self._resampling is None:
            return np.ones(len(self.loss.used))
        return self._resampling.of_rows(case, self.loss.used)

    def _prior_scores(self, point: Floats, case: int | None) -> tuple[Floats, Floats]:
        scores, slopes = self.layout.prior_scores(point)
        shifts = self._resampling.prior_shifts if self._resampling else None
        if case is not None and shifts is not None:
            scores = scores - shifts[case, : len(scores)] * (slopes != 0)
        return scores, slopes
