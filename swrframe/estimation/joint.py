"""The search for windows together with an input model's channels and parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from swrframe.arrays import Floats
from swrframe.estimation.polish import polish
from swrframe.estimation.regression import Regression
from swrframe.estimation.search import Optimum, sample, search_windows
from swrframe.estimation.shapes import Shapes
from swrframe.estimation.training import Plan
from swrframe.optimizers.multistart import Multistart

_INPUT_STARTS = 24


def search_jointly(
    regression: Regression, plan: Plan, known: Mapping[int, Floats]
) -> list[Optimum]:
    """Optima over shapes and input parameters, with tails cut, for each of the plan's counts.

    Shapes are searched globally on moments, with the channels held fixed and merged into one; then
    everything is polished together.
    """
    shapes = Shapes(plan.kernels[: max(plan.counts)], regression.max_lag)
    point = known[shapes.count] if known else _first_point(regression, plan, shapes)
    point = polish(regression.on_series(shapes, cut=False), point[None], tolerance=0.1)[0][0]
    input_point = point[shapes.size :]
    amounts = regression.on_series(shapes, cut=False).solve(point[None]).beta[0].sum(axis=0)
    merged = (amounts if amounts.any() else amounts + 1) @ regression.channels(input_point)
    moments = regression.centred(regression.moments(merged))
    optima = []
    for found in search_windows(regression, moments, plan, {shapes.count: point}):
        starts = [np.concatenate([found.points[0], input_point])]
        starts += [point] if found.shapes.count == shapes.count else []
        smooth = regression.on_series(found.shapes, cut=False)
        points, values = polish(smooth, np.array(starts), tolerance=0.01, race=True)
        cut = regression.on_series(found.shapes, cut=True)
        best = polish(cut, points[[np.argmin(values)]], tolerance=0.01, rounds=5)[0]
        optima.append(found._replace(points=best))
    return optima


def _first_point(regression: Regression, plan: Plan, shapes: Shapes) -> Floats:
    """Windows for a middling input model, then the input parameters that suit them best."""
    scale = regression.input_scale
    trials = sample(scale, _INPUT_STARTS if scale.parameters else 1, np.random.default_rng(0))
    moments = regression.moments(regression.channels(np.median(trials, axis=0)).sum(axis=0))
    rough = replace(plan, counts=(shapes.count,), optimizer=Multistart(starts=1))
    (found,) = search_windows(regression, regression.centred(moments), rough, {})
    points = np.hstack([np.tile(found.points[0], (len(trials), 1)), trials])
    best: Floats = points[np.argmin(regression.on_series(shapes, cut=False).values(points))]
    return best
