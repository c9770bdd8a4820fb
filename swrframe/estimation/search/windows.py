"""The search for window shapes on one fixed channel, for each number of windows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from swrframe._support import text
from swrframe._support.arrays import Floats
from swrframe.components.parameter import Scale
from swrframe.estimation.objectives.moment_objective import MomentObjective
from swrframe.estimation.objectives.moments import Moments
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.search.kinks import across_kinks, has_kinks
from swrframe.estimation.search.polish import ranked
from swrframe.estimation.search.screen import Screen
from swrframe.estimation.search.starts import find_starts
from swrframe.estimation.training import Plan
from swrframe.exceptions import ComponentError
from swrframe.optimizers.base import ROUGH_DESCENT, Outcome, Problem

_RIVAL = 2.0  # in ln L: a start that is further behind the best is not worth an optimizer's time
_DISTINCT = 0.1  # in ln L: a start that is closer to the optimizer's point is the same optimum
_RUNNERS_UP = 2  # cutting the tails moves an optimum too little for a fourth to become the best


class Optimum(NamedTuple):
    """The optimizer's point for one number of windows, followed by some runners-up."""

    shapes: Shapes
    points: Floats
    value: float  # of the first point, on the smooth likelihood
    converged: bool


def search_windows(
    regression: Regression, moments: Moments, plan: Plan, earlier_optima: Mapping[int, Floats]
) -> Iterator[Optimum]:
    """Optima of the smooth, uncut likelihood, for each of the plan's counts.

    `earlier_optima` holds, by number of windows, a point to start from as well.
    """
    training = regression.training
    starts, screen = (
        None,
        Screen(moments.centred if training.intercept else moments, training.nonnegative),
    )
    # A refit under other errors hands over every optimum; a search with an input model only one.
    swept_before = len(earlier_optima) > 1
    for count in range(1, max(plan.counts) + 1):
        shapes = Shapes(plan.kernels[:count], regression.max_lag)
        objective = MomentObjective.of(regression, moments, shapes, cut=False)
        earlier = earlier_optima.get(count, np.zeros(0))[: shapes.size].reshape(-1, shapes.size)
        starts, values, at_rest = find_starts(screen, objective, starts, earlier, swept_before)
        settled = True
        if has_kinks(shapes):
            rng = np.random.default_rng([plan.seed, count])
            point, value, settled = across_kinks(objective, shapes, starts[0], rng)
            starts, values = ranked(np.vstack([point, starts]), np.append(value, values))
        if count in plan.counts:
            optimum = _optimum(objective, starts, values, at_rest, plan)
            yield optimum._replace(converged=optimum.converged and settled)


def _optimum(
    objective: MomentObjective, starts: Floats, values: Floats, at_rest: bool, plan: Plan
) -> Optimum:
    shapes = objective.shapes
    outcome = optimize(
        plan,
        shapes.count,
        starts=starts[values < values[0] + _RIVAL],
        start_values=values if at_rest else (),
        values=objective.values,
        value_and_gradient=objective.value_and_gradient,
        sample=partial(sample, shapes.scale),
    )
    # Cutting the tails can reorder close optima. Only those that the optimizer's own point beats
    # are kept, so that a comparison of optimizers stays a fair one.
    beaten = starts[values > outcome.value + _DISTINCT]
    return Optimum(
        shapes, np.vstack([outcome.point, beaten[:_RUNNERS_UP]]), outcome.value, outcome.converged
    )


@dataclass(frozen=True, eq=False)
class _PolishedProblem(Problem):
    """A problem that knows the values of those starts that are local optima already."""

    optima: Sequence[tuple[Floats, float]] = ()

    def descend(self, start: Floats, tolerance: float = 1e-9) -> Outcome:
        """As for any problem; but a rough descent from a local optimum would end where it began."""
        for point, value in self.optima:
            if tolerance >= ROUGH_DESCENT and np.array_equal(point, start):
                return Outcome(point.copy(), value, converged=True)
        return super().descend(start, tolerance)


def optimize(
    plan: Plan,
    windows: int,
    starts: Floats,
    start_values: Iterable[float] = (),
    **functions: Callable[..., Any],
) -> Outcome:
    """Hand the plan's optimizer a Problem with these functions, and check what it returns.

    `start_values` are given if the starts have been polished.
    """
    task, size = f"Fitting {text.count(windows, 'window')}", starts.shape[1]
    plan.progress(task, 0, None)
    problem = _PolishedProblem(
        optima=list(zip(starts, map(float, start_values), strict=False)),
        bounds=np.tile([0.0, 1.0], (size, 1)),
        starts=starts.copy(),
        report=lambda rounds: plan.progress(task, rounds, None),
        **functions,
    )
    outcome = plan.optimizer.minimize(problem, np.random.default_rng([plan.seed, windows]))
    point = np.asarray(getattr(outcome, "point", None), dtype=float)
    if point.shape != (size,) or not np.all(np.isfinite(point)):
        raise ComponentError(
            f"The {plan.optimizer.name} optimizer must return an Outcome whose point holds "
            f"{size} finite numbers, not {outcome!r}."
        )
    if outcome.message:
        plan.progress(f"{task}: {outcome.message}", 1, 1)
    return Outcome(point.clip(0, 1), float(outcome.value), bool(outcome.converged))


def sample(scale: Scale, count: int, rng: np.random.Generator) -> Floats:
    """A population as in the paper's Algorithm 1: each parameter's starts, repeated and permuted.

    The first window keeps its starts in order. A parameter without starts is drawn uniformly.
    """
    points = rng.random((count, len(scale.parameters)))
    values = scale.values(points)
    seen = set()
    for column, parameter in enumerate(scale.parameters):
        if parameter.starts:
            repeated = np.resize(parameter.starts, count)
            values[:, column] = rng.permutation(repeated) if parameter in seen else repeated
            seen.add(parameter)
    return scale.points(values)
