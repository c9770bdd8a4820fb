"""The search for a model that is not plain least squares: every parameter at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from swrframe._support.arrays import Floats
from swrframe._support.progress import silent
from swrframe.error_models.iid import IID
from swrframe.estimation.objectives.full_objective import FullObjective
from swrframe.estimation.objectives.losses import ScoreLoss
from swrframe.estimation.objectives.point_layout import PointLayout
from swrframe.estimation.objectives.projected import least_squares
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.routing import mean_lags
from swrframe.estimation.search.dictionary import dictionary
from swrframe.estimation.search.finish import finish
from swrframe.estimation.search.joint import search_jointly
from swrframe.estimation.search.polish import polish
from swrframe.estimation.search.windows import Optimum, optimize, sample, search_windows
from swrframe.estimation.training import Plan
from swrframe.input_models.evaluation import typical_values
from swrframe.kernels.base import Kernel
from swrframe.optimizers.multistart import Multistart

_TOLERANCE = 0.005  # in ln L: a tenth of a standard error
_CAUTION = 1e-4  # more would hold back the parameters that only a weak prior steers
_ADDED_TRIALS, _ADDED_STARTS = 32, 2  # shapes tried for one more window, and those then polished
_LADDER_DAYS = (1.0, 60.0)  # mean lags of a typical quick path and a typical slow one


def search_in_full(
    regression: Regression, plan: Plan, earlier_optima: Mapping[int, Floats]
) -> list[Optimum]:
    """Optima over shapes, inputs and amounts, with tails cut, for each of the plan's counts.

    Several starts are polished. The optimizer then searches the shapes and amounts with the inputs
    held, and what it finds is polished together with them.
    """
    least_squares_optima = {} if earlier_optima else _least_squares_optima(regression, plan)
    optima: list[Optimum] = []
    for count in plan.counts:
        layout = PointLayout(regression, Shapes(plan.kernels[:count], regression.max_lag))
        smooth = FullObjective(layout, cut=False)
        if count in earlier_optima:
            starts = [earlier_optima[count]]
        else:
            places = [*least_squares_optima.get(count, []), _plausible_place(layout)]
            starts = [with_amounts(smooth, place) for place in places]
        if optima:
            starts.extend(_with_one_more(smooth, optima[-1]))
        if isinstance(smooth.loss, ScoreLoss):
            smooth.loss.check(smooth.flow(starts[0]))
        points, values = polish(
            smooth, np.array(starts), tolerance=_TOLERANCE, race=True, caution=_CAUTION
        )
        optima.append(_optimized(smooth, points[np.argmin(values)], float(values.min()), plan))
    return optima


def with_amounts(objective: FullObjective, place: Floats) -> Floats:
    """A whole point from shapes and inputs, by least squares weighted for the errors' scale."""
    regression, amounts = objective.layout.regression, objective.layout.amounts
    training, used, connected = regression.training, objective.loss.used, amounts.connected
    flow = training.flow[used]
    regressors = objective.simulator.run(place).regressors[:, used]
    betas = np.zeros(connected.shape)
    if training.paths and training.paths.add_up:
        betas[:] = connected / np.maximum(connected.sum(axis=0), 1)
        betas *= abs(flow.mean()) / (betas.ravel() @ regressors.mean(axis=1) or 1.0)
    else:
        # Halfway to the mean, so that a few days of next to no flow do not get all the weight.
        weights = regression.errors.transform_slope((flow + flow.mean()) / 2)
        weights = weights if training.weights is None else weights * np.sqrt(training.weights[used])
        rows = regressors[connected.ravel()] * weights
        gram, cross = (rows @ rows.T)[None], (rows @ (flow * weights))[None]
        betas[connected] = least_squares(gram, cross, nonnegative=True)[0]
        # A window without water would have no slope to follow.
        betas = np.maximum(betas, 1e-3 * amounts.sizes * connected)
    return np.concatenate([place, amounts.point(betas, 0.0)])


def _least_squares_optima(regression: Regression, plan: Plan) -> dict[int, Floats]:
    """Shapes and inputs from the global search of least squares, unless priors place them all."""
    shapes, input_scale = Shapes(plan.kernels, regression.max_lag), regression.input_scale
    placed_shapes, placed_inputs = (
        all(p.prior or p.lower == p.upper for p in scale.parameters)
        for scale in (shapes.scale, input_scale)
    )
    if placed_shapes and placed_inputs:
        return {}
    plain = Regression(replace(regression.training, paths=None), regression.inputs, IID())
    quick = replace(plan, optimizer=Multistart(starts=1), progress=silent)
    if placed_inputs:
        typical = regression.typical_input_point
        moments = plain.moments(plain.channels(typical).sum(axis=0))
        optima = [
            each._replace(points=np.array([[*point, *typical] for point in each.points]))
            for each in search_windows(plain, moments, quick, {})
        ]
    else:
        optima = search_jointly(plain, quick, {})
    return {each.shapes.count: _fastest_first(each) for each in optima}


def _fastest_first(optimum: Optimum) -> Floats:
    """The points with their windows in order of mean lag, as paths are, if all have one kernel."""
    shapes, points = optimum.shapes, optimum.points.copy()
    if shapes.alike.all():
        for point, weights in zip(points, shapes.weights(points, cut=False), strict=True):
            order = np.argsort(mean_lags(weights))
            point[: shapes.size] = point[np.concatenate([shapes.columns[i] for i in order])]
    return points


def _plausible_place(layout: PointLayout) -> Floats:
    """Shapes and inputs at the centres of their priors; other windows evenly from quick to slow."""
    shapes, regression = layout.shapes, layout.regression
    lags = np.geomspace(*_LADDER_DAYS, shapes.count) / regression.training.forcing.step_days
    point = shapes.scale.points(
        np.array([v for p in shapes.scale.parameters for v in typical_values([p]).values()], float)
    )
    for kernel, columns, lag in zip(shapes.kernels, shapes.columns, lags, strict=True):
        if unplaced := [i for i, c in enumerate(columns) if not shapes.scale.parameters[c].prior]:
            point[columns[unplaced]] = _like_a_reservoir(kernel, lag, shapes.max_lag)[unplaced]
    return np.concatenate([point, regression.typical_input_point])


def _like_a_reservoir(kernel: Kernel, lag: float, max_lag: int) -> Floats:
    """The scaled parameters that make the kernel most like a reservoir of this mean lag."""
    shapes = dictionary(kernel, max_lag)
    point: Floats = shapes.points[
        np.argmax(shapes.roots @ np.exp(-np.arange(max_lag + 1) / lag / 2))
    ]
    return point


def _with_one_more(objective: FullObjective, fewer: Optimum) -> Iterator[Floats]:
    """The best ways to add a window to an optimum, and one that leaves it as good as it was."""
    layout = objective.layout
    smaller = PointLayout(layout.regression, fewer.shapes)
    (place,), (betas,), (intercept,) = smaller.estimates(fewer.points[:1])
    added = dictionary(layout.shapes.kernels[-1], layout.shapes.max_lag).points[:_ADDED_TRIALS]
    before, after = np.split(place, [fewer.shapes.size])
    places = [np.concatenate([before, shape, after]) for shape in added]
    points = np.array([with_amounts(objective, place) for place in places])
    order = np.argsort(objective.values(points))
    yield from points[order[:_ADDED_STARTS]]
    trickle = np.vstack([betas, 1e-4 * layout.amounts.sizes])
    yield np.concatenate([places[order[0]], layout.amounts.point(trickle, intercept)])


def _optimized(smooth: FullObjective, point: Floats, value: float, plan: Plan) -> Optimum:
    layout, shapes = smooth.layout, smooth.layout.shapes
    held = FullObjective(layout, cut=False, vary_inputs=False)
    searched = np.r_[: shapes.size, layout.first_amount : layout.size]

    def whole(points: Floats) -> Floats:
        filled = np.tile(point, (len(points), 1))
        filled[:, searched] = points
        return filled

    def value_and_gradient(part: Floats) -> tuple[float, Floats]:
        value, gradient = held.value_and_gradient(whole(part[None])[0])
        return value, gradient[searched]

    def population(count: int, rng: np.random.Generator) -> Floats:
        amounts = np.tile(point[layout.first_amount :], (count, 1))
        return np.hstack([sample(shapes.scale, count, rng), amounts])

    outcome = optimize(
        plan,
        shapes.count,
        starts=point[None, searched],
        values=lambda points: held.values(whole(np.atleast_2d(points))),
        value_and_gradient=value_and_gradient,
        sample=population,
    )
    if outcome.value < value - 2 * _TOLERANCE:
        (point,), (value,) = polish(smooth, whole(outcome.point[None]), tolerance=_TOLERANCE)
    elif outcome.value < value:  # too small a gain to polish the inputs again for, but a gain
        point, value = whole(outcome.point[None])[0], outcome.value
    points = point[None]
    if shapes.have_edges:
        points = finish(FullObjective(layout, cut=True), points, value)
    return Optimum(shapes, points, value, outcome.converged)
