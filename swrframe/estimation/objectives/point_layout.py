"""A point that holds every parameter: the shapes, the input model's, and the amounts of water."""

from __future__ import annotations

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.parameter import Scale
from swrframe.components.prior import score_and_slope
from swrframe.estimation.objectives.amounts import AddingUp, Amounts, FreeAmounts
from swrframe.estimation.objectives.base import Estimates
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.solution import Solution


class PointLayout:
    """Where each parameter lies in a point, and what the priors say of it."""

    def __init__(self, regression: Regression, shapes: Shapes) -> None:
        self.regression, self.shapes = regression, shapes
        self.scale = Scale([*shapes.scale.parameters, *regression.input_scale.parameters])
        paths = regression.training.paths
        self.amounts: Amounts = (
            AddingUp(regression, shapes.count, paths.gain)
            if paths and paths.add_up
            else FreeAmounts(regression, shapes.count)
        )
        self.first_amount = len(self.scale.parameters)
        self.size = self.first_amount + self.amounts.size

    def estimates(self, points: Floats) -> Estimates:
        """Each point's shapes and inputs, and its β and intercept."""
        amounts = [self.amounts.values(point[self.first_amount :]) for point in points]
        betas, intercepts = map(np.array, zip(*amounts, strict=True))
        return Estimates(points[:, : self.first_amount], betas, intercepts)

    def point_of(self, solution: Solution) -> Floats:
        """The point of a solution whose windows have these kernels, in this order."""
        scale, factor = self.regression.input_scale, solution.volume_factor
        inputs = np.array(
            [solution.input_parameters[p.name] for p in scale.parameters], dtype=float
        )
        return np.concatenate(
            [
                self.shapes.point([window.parameters for window in solution.windows]),
                scale.points(inputs),
                self.amounts.point(solution.betas / factor, solution.intercept / factor),
            ]
        )

    def prior_scores(self, point: Floats) -> tuple[Floats, Floats]:
        """How many standard deviations each coordinate lies off its prior, and the derivative.

        Both are 0 where there is no prior.
        """
        values = self.scale.values(point[: self.first_amount])
        pairs = zip(self.scale.parameters, values.tolist(), strict=True)
        scored = [score_and_slope(p.prior, value) if p.prior else (0.0, 0.0) for p, value in pairs]
        scores, slopes = np.array(scored).T
        of_amounts = self.amounts.prior_scores(point[self.first_amount :])
        slopes = slopes * self.scale.slopes(values)
        return np.concatenate([scores, of_amounts[0]]), np.concatenate([slopes, of_amounts[1]])
