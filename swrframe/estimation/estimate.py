"""The whole estimation: input model, windows, their number, and the errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.paths import Paths, closing_optional
from swrframe.error_models.base import ErrorModel
from swrframe.error_models.chain import without_filter
from swrframe.estimation.conclusion import predicted_flow, sampled_flows, solution_at
from swrframe.estimation.objectives.base import EXACT
from swrframe.estimation.objectives.cheapest import is_least_squares, locate
from swrframe.estimation.objectives.full_objective import FullObjective
from swrframe.estimation.objectives.point_layout import PointLayout
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.search.full import search_in_full, with_amounts
from swrframe.estimation.search.joint import search_least_squares
from swrframe.estimation.search.refinement import refined
from swrframe.estimation.search.selection import Trial, select_inputs
from swrframe.estimation.search.windows import Optimum
from swrframe.estimation.solution import Solution, penalty, shares
from swrframe.estimation.training import Plan, Score, Training
from swrframe.input_models.base import InputModel
from swrframe.metrics import nse

# An optional path may be closed if it carries less than the first share, or less than the second in
# a fit with the NSE given. A poor fit may prefer to be without a real path, to offset other faults.
_SMALL_SHARE, _MODEST_SHARE, _GOOD_NSE = 0.1, 0.25, 0.85
_MOST_REVISIONS = 100  # of the errors; AR needs one for each order, or a few more to iterate


@dataclass(frozen=True, eq=False)
class Estimate:
    """A solution for each number of windows, the best of them, and the regression they solve."""

    regression: Regression
    solutions: list[Solution]
    best: Solution
    trials: tuple[Trial, ...] = ()


def estimate(training: Training, inputs: InputModel, errors: ErrorModel, plan: Plan) -> Estimate:
    """Choose the input model, maximise the likelihood, and from there minimise a score if asked."""
    by_likelihood = replace(training, score=None)
    inputs, trials = select_inputs(by_likelihood, inputs, plan)
    best = _maximise_likelihood(by_likelihood, inputs, errors.prepare(training.flow), plan)
    if training.paths and training.paths.optional and not training.score:
        best = _closed_unless_needed(best, training.paths, plan)
    if training.score:
        best = _minimise_score(training.score, best, plan)
    return replace(best, trials=tuple(trials))


def _maximise_likelihood(
    training: Training, inputs: InputModel, errors: ErrorModel, plan: Plan
) -> Estimate:
    """Fit; and while the error model asks for it, whiten and fit again, choosing k anew."""
    given = errors.coefficients is not None
    assumed = errors if given else None
    earlier_optima: dict[int, Floats] = {}
    for remaining in reversed(range(_MOST_REVISIONS)):
        regression = Regression(training, inputs, assumed or without_filter(errors))
        optima = _search(regression, plan, earlier_optima)
        earlier_optima = {optimum.shapes.count: optimum.points[0] for optimum in optima}
        estimated = 0 if given else len(regression.errors.coefficients or ())
        solutions = []
        for shapes, points, _, converged in optima:
            solution = solution_at(regression, shapes, points[0], converged and remaining > 0)
            solutions.append(replace(solution, n_parameters=solution.n_parameters + estimated))
        best = min(solutions, key=lambda solution: solution.criterion(plan.criterion))
        if given or (residuals := _residuals(regression, best)) is None:
            break
        if (assumed := errors.revise(assumed, residuals)) is None:
            break
    return Estimate(regression, solutions, best)


def _closed_unless_needed(opened: Estimate, paths: Paths, plan: Plan) -> Estimate:
    """The fit without the optional path, if that is small and the record does not need it."""
    before, solution = opened.regression, opened.best
    share = shares(solution.beta)[paths.names.index(str(paths.optional))]
    if share > _MODEST_SHARE or (
        share > _SMALL_SHARE and nse(*sampled_flows(before, solution)) < _GOOD_NSE
    ):
        return opened
    training = replace(before.training, paths=closing_optional(paths, before.inputs.channel_names))
    regression = Regression(training, before.inputs, before.errors)
    shapes, point = locate(before, solution)
    objective = FullObjective(PointLayout(regression, shapes), cut=False)
    start = with_amounts(objective, point[: objective.layout.first_amount])
    ((_, points, _, converged),) = search_in_full(regression, plan, {shapes.count: start})
    closed = solution_at(regression, shapes, points[0], converged)
    gain = (solution.log_likelihood - closed.log_likelihood) / training.error_memory
    # A small path must pay for its share and its lag, as any window does under the criterion.
    cost = penalty(plan.criterion, regression.rows / training.error_memory)
    if gain > (cost if share <= _SMALL_SHARE else 0.0):
        return opened
    closed = replace(closed, n_parameters=solution.n_parameters, unclosed=solution)
    return Estimate(regression, [closed], closed)


def _minimise_score(score: Score, likeliest: Estimate, plan: Plan) -> Estimate:
    """A score has no BIC, so the number of windows stays that of the likeliest fit."""
    before = likeliest.regression
    regression = Regression(replace(before.training, score=score), before.inputs, before.errors)
    shapes, point = locate(regression, likeliest.best)
    plan = replace(plan, kernels=shapes.kernels, counts=(shapes.count,))
    ((shapes, points, _, converged),) = _search(regression, plan, {shapes.count: point})
    solution = solution_at(regression, shapes, points[0], converged)
    return Estimate(regression, [solution], solution)


def _search(
    regression: Regression, plan: Plan, earlier_optima: Mapping[int, Floats]
) -> list[Optimum]:
    """An optimum for each number of windows. Under least squares, β need not be searched for."""
    least_squares = is_least_squares(regression, Shapes(plan.kernels, regression.max_lag))
    search = search_least_squares if least_squares else search_in_full
    return [refined(regression, each, plan) for each in search(regression, plan, earlier_optima)]


def _residuals(regression: Regression, solution: Solution) -> Floats | None:
    """On the errors' scale; None if they are rounding error, with no structure worth a model."""
    scale, predicted = regression.errors.transform, predicted_flow(regression, solution)
    observed = scale(regression.training.flow)
    residuals = observed - scale(predicted / solution.volume_factor)
    return None if np.nansum(residuals**2) < 1e3 * EXACT * np.nansum(observed**2) else residuals
