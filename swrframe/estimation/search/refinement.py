"""What follows any search: the user's own start, jumps across kinks, and steps of whole numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.parameter import Scale
from swrframe.estimation.objectives.base import Objective
from swrframe.estimation.objectives.cheapest import has_moments, objective_of
from swrframe.estimation.objectives.full_objective import FullObjective
from swrframe.estimation.regression import Regression
from swrframe.estimation.search.full import with_amounts
from swrframe.estimation.search.kinks import across_kinks, has_kinks
from swrframe.estimation.search.polish import polish
from swrframe.estimation.search.windows import Optimum
from swrframe.estimation.solution import Solution
from swrframe.estimation.training import Plan

_WORTH_TAKING = 0.01  # in ln L


def refined(regression: Regression, optimum: Optimum, plan: Plan) -> Optimum:
    """The optimum, or a better one: from the plan's start, past a kink, or a whole number away."""
    shapes, start = optimum.shapes, plan.start
    scale = Scale([*shapes.scale.parameters, *regression.input_scale.parameters])
    has_start = start is not None and len(start.windows) == shapes.count
    # The search on moments has crossed the kinks already; any other model moves them a little.
    kinks_remain = has_kinks(shapes) and not has_moments(regression, shapes)
    if not (has_start or kinks_remain or scale.whole.any()):
        return optimum
    objective, point = objective_of(regression, shapes, cut=True), optimum.points[0]
    if start is not None and has_start:
        point = _best(objective, point, [_point_of(start, objective, optimum, scale)])
    if kinks_remain:
        point, _, settled = across_kinks(objective, shapes, point)
        optimum = optimum._replace(converged=optimum.converged and settled)
    while neighbours := list(_whole_neighbours(scale, point)):
        point, before = _best(objective, point, neighbours), point
        if point is before:
            break
    return optimum._replace(points=point[None])


def _best(objective: Objective, point: Floats, starts: list[Floats]) -> Floats:
    points, values = polish(objective, np.array(starts))
    better = values.min() < objective.values(point[None])[0] - _WORTH_TAKING
    best: Floats = points[np.argmin(values)] if better else point
    return best


def _point_of(start: Solution, objective: Objective, optimum: Optimum, scale: Scale) -> Floats:
    """The earlier fit's values; for a parameter that it does not have, the optimum's."""
    shapes, size = optimum.shapes, len(scale.parameters)
    unused = list(start.windows)
    earlier = []
    for kernel in shapes.kernels:  # a fit lists its windows by lag, and a model as they were given
        index = next((i for i, w in enumerate(unused) if type(w.kernel) is type(kernel)), 0)
        earlier.append(unused.pop(index).parameters)
    owners = [*(earlier[window] for window in shapes.owner), *[start.input_parameters] * size]
    present = scale.values(optimum.points[0, :size])
    values = [
        own.get(p.name, now) for own, p, now in zip(owners, scale.parameters, present, strict=False)
    ]
    place = scale.points(np.array(values, dtype=float))
    if not isinstance(objective, FullObjective):
        return place
    amounts, factor = objective.layout.amounts, start.volume_factor
    in_order = earlier == [window.parameters for window in start.windows]
    if in_order and start.betas.shape == amounts.connected.shape:
        return np.concatenate(
            [place, amounts.point(start.betas / factor, start.intercept / factor)]
        )
    return with_amounts(objective, place)


def _whole_neighbours(scale: Scale, point: Floats) -> Iterator[Floats]:
    """The point with one whole number a step lower or higher, where no slope would lead."""
    size = len(scale.parameters)
    values = scale.values(point[:size])
    for column in np.flatnonzero(scale.whole):
        for value in (values[column] - 1, values[column] + 1):
            if scale.lower[column] <= value <= scale.upper[column]:
                moved = np.where(np.arange(size) == column, value, values)
                yield np.concatenate([scale.points(moved), point[size:]])
