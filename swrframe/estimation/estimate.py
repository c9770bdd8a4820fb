"""The whole estimation: input model, windows, their number, and the errors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.error_models.base import ErrorModel
from swrframe.error_models.iid import IID
from swrframe.estimation.objectives.base import EXACT
from swrframe.estimation.regression import Regression
from swrframe.estimation.search.finish import finish
from swrframe.estimation.search.joint import search_jointly
from swrframe.estimation.search.selection import Trial, select_inputs
from swrframe.estimation.search.windows import Optimum, search_windows
from swrframe.estimation.solution import Solution
from swrframe.estimation.training import Plan, Training
from swrframe.input_models.base import InputModel

_MOST_REVISIONS = 100


@dataclass(frozen=True, eq=False)
class Estimate:
    """A solution for each number of windows, the best of them, and the regression they solve."""

    regression: Regression
    solutions: list[Solution]
    best: Solution
    trials: list[Trial]


def estimate(training: Training, inputs: InputModel, errors: ErrorModel, plan: Plan) -> Estimate:
    """Fit; and while the error model asks for it, whiten and fit again, choosing k anew."""
    inputs, trials = select_inputs(training, inputs, plan)
    given = errors.coefficients is not None
    current = errors if given else None
    known: dict[int, Floats] = {}
    for remaining in reversed(range(_MOST_REVISIONS)):
        regression = Regression(training, inputs, current or IID())
        optima = _search(regression, plan, known)
        known = {optimum.shapes.count: optimum.points[0] for optimum in optima}
        estimated = 0 if given else len(regression.errors.coefficients or ())
        solutions = []
        for shapes, points, _, converged in optima:
            solution = regression.solution(shapes, points[0], converged and remaining > 0)
            solutions.append(replace(solution, n_parameters=solution.n_parameters + estimated))
        best = min(solutions, key=lambda solution: solution.criterion(plan.criterion))
        if given:
            break
        residuals = training.flow - regression.predicted(best)
        if np.nansum(residuals**2) < 1e3 * EXACT * np.nansum(training.flow**2):
            break  # what is left is rounding error, with no structure worth a model
        if (current := errors.revise(current, residuals)) is None:
            break
    return Estimate(regression, solutions, best, trials)


def _search(regression: Regression, plan: Plan, known: Mapping[int, Floats]) -> list[Optimum]:
    if not regression.linear:
        return search_jointly(regression, plan, known)
    optima: list[Optimum] = []
    for found in search_windows(regression, regression.whole, plan, known):
        points = found.points
        if optima:  # the best with a window less, so that another window never fits worse
            fewer = optima[-1].points[0]
            points = np.vstack([points, np.concatenate([fewer, points[0, len(fewer) :]])])
        cut = regression.objective(found.shapes, cut=True)
        optima.append(found._replace(points=finish(cut, points, found.value)))
    return optima
