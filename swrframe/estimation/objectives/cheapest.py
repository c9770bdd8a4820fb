"""Choosing the cheapest objective that is exact for a model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.error_models.base import has_heavy_tails, has_scale
from swrframe.estimation.objectives.base import Objective
from swrframe.estimation.objectives.full_objective import FullObjective
from swrframe.estimation.objectives.moment_objective import MomentObjective
from swrframe.estimation.objectives.point_layout import PointLayout
from swrframe.estimation.objectives.series_objective import SeriesObjective
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression, is_one_fixed_channel
from swrframe.estimation.solution import Solution
from swrframe.estimation.training import Resampling
from swrframe.kernels.base import Kernel


def objective_of(
    regression: Regression, shapes: Shapes, cut: bool, resampling: Resampling | None = None
) -> Objective:
    """On moments if they will do, else with β solved for, else with everything in the point."""
    if not is_least_squares(regression, shapes):
        return FullObjective(PointLayout(regression, shapes), cut, resampling)
    if resampling is None and has_moments(regression, shapes):
        return MomentObjective.of(regression, regression.own_moments, shapes, cut)
    return SeriesObjective(regression, shapes, cut, resampling)


def is_least_squares(regression: Regression, shapes: Shapes) -> bool:
    """Whether the fit minimises a plain sum of squares that is linear in a free β."""
    training, errors = regression.training, regression.errors
    return not (
        has_scale(errors)
        or has_heavy_tails(errors)
        or training.weights is not None
        or training.paths
        or training.score
        or has_priors(regression, shapes.kernels)
    )


def has_priors(regression: Regression, kernels: Sequence[Kernel]) -> bool:
    """Whether any parameter has a prior. Parts that add up have one of their own."""
    paths, parts = regression.training.paths, (*kernels, regression.inputs)
    chosen = any(parameter.prior for part in parts for parameter in part._chosen_parameters())
    return chosen or bool(paths and paths.add_up)


def has_moments(regression: Regression, shapes: Shapes) -> bool:
    """Whether one set of lagged moments gives the sum of squares at every point."""
    finite = not shapes.outlast_max_lag
    return (
        finite and is_one_fixed_channel(regression.inputs) and is_least_squares(regression, shapes)
    )


def locate(regression: Regression, solution: Solution) -> tuple[Shapes, Floats]:
    """The shapes of a solution, and its point for `objective_of`."""
    shapes = Shapes([window.kernel for window in solution.windows], regression.max_lag)
    if not is_least_squares(regression, shapes):
        return shapes, PointLayout(regression, shapes).point_of(solution)
    scale = regression.input_scale
    inputs = np.array([solution.input_parameters[p.name] for p in scale.parameters], dtype=float)
    shape_point = shapes.point([window.parameters for window in solution.windows])
    return shapes, np.concatenate([shape_point, scale.points(inputs)])
