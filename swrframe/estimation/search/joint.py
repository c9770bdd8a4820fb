"""The search under least squares: for windows alone, or together with an input model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.estimation.objectives.cheapest import has_moments, objective_of
from swrframe.estimation.objectives.moments import Moments
from swrframe.estimation.objectives.series_objective import SeriesObjective
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.search.dictionary import dictionary
from swrframe.estimation.search.finish import finish
from swrframe.estimation.search.polish import polish
from swrframe.estimation.search.windows import Optimum, sample, search_windows
from swrframe.estimation.training import Plan
from swrframe.optimizers.multistart import Multistart

# A trial costs one run of the model and a start some fifty, so many are tried and few polished.
_INPUT_TRIALS, _INPUT_STARTS = 24, 2  # 24 holds most combinations of the stores' starting values
_ADDED_TRIALS, _ADDED_STARTS = 24, 1  # the first 24 shapes of a dictionary span its range evenly
_ROUGH_ROUNDS = 12  # enough to tell the starts apart; the best is polished further anyway


def search_least_squares(
    regression: Regression, plan: Plan, earlier_optima: Mapping[int, Floats]
) -> list[Optimum]:
    """Optima with tails cut, for each of the plan's counts; from moments alone if they will do."""
    if not has_moments(regression, Shapes(plan.kernels, regression.max_lag)):
        return search_jointly(regression, plan, earlier_optima)
    optima: list[Optimum] = []
    for smooth in search_windows(regression, regression.own_moments, plan, earlier_optima):
        points = smooth.points
        if optima:  # the best with a window less, so that another window never fits worse
            fewer = optima[-1].points[0]
            points = np.vstack([points, np.concatenate([fewer, points[0, len(fewer) :]])])
        cut = objective_of(regression, smooth.shapes, cut=True)
        optima.append(smooth._replace(points=finish(cut, points, smooth.value)))
    return optima


def search_jointly(
    regression: Regression, plan: Plan, earlier_optima: Mapping[int, Floats]
) -> list[Optimum]:
    """Optima over shapes and input parameters, with tails cut, for each of the plan's counts.

    The optimizer searches for shapes on moments, with the channels held fixed and merged into one;
    then everything is polished together. `earlier_optima` is by number of windows.
    """
    shapes = Shapes(plan.kernels[: max(plan.counts)], regression.max_lag)
    if earlier_optima:
        point = _best(
            regression, shapes, earlier_optima[shapes.count][None], rough_tolerance(regression)
        )
    else:
        point = rough_optimum(regression, plan, shapes)
    moments = _merged(regression, shapes, point)
    optima: list[Optimum] = []
    for windows in search_windows(regression, moments, plan, {shapes.count: point}):
        starts = [np.concatenate([windows.points[0], point[shapes.size :]])]
        if windows.shapes.count == shapes.count:
            starts.append(point)
        elif windows.shapes.count in earlier_optima:
            starts.append(earlier_optima[windows.shapes.count])
        if optima and not earlier_optima:
            starts.extend(_with_one_more(regression, windows.shapes, optima[-1]))
        best = _best(regression, windows.shapes, np.array(starts), rough_tolerance(regression))
        best = _best(regression, windows.shapes, best[None], 0.01)
        cut = SeriesObjective(regression, windows.shapes, cut=True)
        optima.append(windows._replace(points=polish(cut, best[None], tolerance=0.01, rounds=5)[0]))
    return optima


def rough_tolerance(regression: Regression) -> float:
    """The gain in ln L that lowers the sum of squares by 0.02%."""
    return 1e-4 * regression.rows


def rough_optimum(regression: Regression, plan: Plan, shapes: Shapes) -> Floats:
    """Windows for a middling input model, polished from the input parameters that suit them."""
    scale = regression.input_scale
    trials = sample(scale, _INPUT_TRIALS if scale.parameters else 1, np.random.default_rng(0))
    moments = regression.moments(regression.channels(np.median(trials, axis=0)).sum(axis=0))
    quick = replace(plan, counts=(shapes.count,), optimizer=Multistart(starts=1))
    (windows,) = search_windows(regression, moments, quick, {})
    trials = np.unique(trials, axis=0)
    points = np.hstack([np.tile(windows.points[0], (len(trials), 1)), trials])
    order = np.argsort(SeriesObjective(regression, shapes, cut=False).values(points))
    starts = points[order[:_INPUT_STARTS]]
    return _best(regression, shapes, starts, rough_tolerance(regression), _ROUGH_ROUNDS)


def _best(
    regression: Regression, shapes: Shapes, starts: Floats, tolerance: float, rounds: int = 100
) -> Floats:
    smooth = SeriesObjective(regression, shapes, cut=False)
    points, values = polish(smooth, starts, tolerance=tolerance, rounds=rounds, race=True)
    best: Floats = points[np.argmin(values)]
    return best


def _merged(regression: Regression, shapes: Shapes, point: Floats) -> Moments:
    """The moments of the sum of the channels, each weighed by its total β at the point."""
    amounts = SeriesObjective(regression, shapes, cut=False).solve(point[None]).beta[0].sum(axis=0)
    merged = (amounts if amounts.any() else amounts + 1) @ regression.channels(point[shapes.size :])
    return regression.moments(merged)


def _with_one_more(regression: Regression, shapes: Shapes, fewer: Optimum) -> Floats:
    """The best ways to add a window to an optimum, judged on all channels.

    The merged channel hides a window that feeds on one channel alone, such as a soil's drainage.
    """
    added = dictionary(shapes.kernels[-1], regression.max_lag).points[:_ADDED_TRIALS]
    before, after = np.split(np.tile(fewer.points[0], (len(added), 1)), [fewer.shapes.size], axis=1)
    points = np.hstack([before, added, after])
    return points[
        np.argsort(SeriesObjective(regression, shapes, cut=False).values(points))[:_ADDED_STARTS]
    ]
