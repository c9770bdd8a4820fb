"""The block bootstrap: refits on resampled water years."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from swrframe._support.arrays import Floats, Integers
from swrframe._support.progress import Progress
from swrframe.estimation.objectives.base import Estimates, Objective
from swrframe.estimation.objectives.cheapest import has_moments, locate, objective_of
from swrframe.estimation.objectives.full_objective import FullObjective
from swrframe.estimation.objectives.moment_objective import MomentObjective
from swrframe.estimation.objectives.point_layout import PointLayout
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.search.polish import polish
from swrframe.estimation.solution import Solution, penalty
from swrframe.estimation.training import Resampling
from swrframe.estimation.uncertainty.curvature import ChordObjective, missing_curvature

Maker: TypeAlias = Callable[[Shapes, bool], Objective]

# A refit stops when a step promises less than this part of what it has gained. On moments that
# saves a third of the time, and lowered no standard error on three records by over 6%. On whole
# series, where a step costs far more, it saves half and lowers the median one by about 3%.
_CLOSE_ENOUGH, _CLOSE_ENOUGH_ON_SERIES = 0.002, 0.02
_CHORD_STEPS = 6  # more change no standard error by as much as its own sampling error
_FEWEST_YEARS = 10
_SHORT_BLOCKS = 20
_BATCH_BYTES = 2**24  # of the moments of the resamples that are refitted together
_STORE_BYTES = 2**29  # of the moments of all blocks; beyond it the series are used


class Blocks(NamedTuple):
    """The first row of each block and the end of the last, and whether they are water years."""

    edges: Integers
    years: bool


def blocks_of(regression: Regression) -> Blocks:
    """Water years where there are ten or more, and else twenty blocks of equally many rows.

    A water year starts with the month of least flow, so that in either hemisphere little water is
    carried from one block to the next.
    """
    used, season = np.flatnonzero(regression.used), regression.training.forcing.season
    if season is not None:
        month = (12 * season[used]).astype(int) % 12
        rows = np.bincount(month, minlength=12)
        totals = np.bincount(month, regression.training.flow[used], minlength=12)
        driest = np.argmin(np.where(rows > 0, totals / np.maximum(rows, 1), np.inf))
        year = np.cumsum(np.diff((season - driest / 12) % 1, prepend=0.0) < 0)[used]
        _, first, sizes = np.unique(year, return_index=True, return_counts=True)
        first = first[sizes >= np.median(sizes) / 2]  # a stub joins its neighbour
        if len(first) >= _FEWEST_YEARS and np.median(sizes) > 1:
            return Blocks(np.concatenate([used[:1], used[first[1:]], used[-1:] + 1]), True)
    return Blocks(regression.equal_blocks(min(_SHORT_BLOCKS, len(used))), False)


def bootstrap(
    regression: Regression,
    solutions: Sequence[Solution],
    edges: Integers,
    replicates: int,
    criterion: str,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Estimates, Integers]:
    """The first solution refitted on each resample, and which of the solutions each one prefers.

    Each refit starts from the solution. The errors' filter stays as it was estimated: resampling
    whole blocks accounts for whatever dependence it leaves. The centre of each prior is drawn from
    that prior, since one that was held still would pass for knowledge.
    """
    count = len(edges) - 1
    counts = rng.multinomial(count, np.full(count, 1 / count), replicates).astype(float)
    # A resample without any flow, from a river that is dry in most years, has nothing to fit.
    flow = np.where(regression.used, regression.training.flow, 0.0)
    counts[counts @ np.add.reduceat(flow**2, edges[:-1]) == 0] = 1.0
    rows = counts @ np.add.reduceat(regression.used.astype(float), edges[:-1])
    costs = np.array([penalty(criterion, n) for n in rows]) / regression.training.error_memory
    located = [locate(regression, solution) for solution in solutions]
    (shapes, point), *rivals = located
    shifts = rng.standard_normal((replicates, max(len(each) for _, each in located)))
    resampling = Resampling(edges, counts, shifts)
    if not rivals and _all_have_priors(regression, shapes):
        estimates = _by_chords(PointLayout(regression, shapes), point, resampling, progress)
        return estimates, np.zeros(replicates, int)
    on_moments = all(has_moments(regression, each) for each, _ in located)
    batches, chosen = [], []
    for cases, objective in _objectives(regression, resampling, on_moments):
        progress("Bootstrap", int(cases[0]), replicates)
        within = cases - cases[0]
        refit = partial(_refit, objective, _CLOSE_ENOUGH if on_moments else _CLOSE_ENOUGH_ON_SERIES)
        points, cut = refit(shapes, point, within), objective(shapes, True)
        batches.append(cut.estimates(points, within))
        if not rivals:
            chosen.append(np.zeros_like(cases))
            continue
        best = cut.values(points, within)
        gained = _start_values(objective, shapes, point, within) - best
        scores = [2 * best + costs[cases] * solutions[0].n_parameters]
        for solution, (rival, start) in zip(solutions[1:], rivals, strict=True):
            cost = costs[cases] * solution.n_parameters
            values = _start_values(objective, rival, start, within)
            # A rival that would trail even if it gained three times as much is not refitted.
            hopeful = within[2 * (values - 3 * gained - 5) + cost < scores[0]]
            if len(hopeful):
                values[hopeful] = objective(rival, True).values(
                    refit(rival, start, hopeful), hopeful
                )
            scores.append(2 * values + cost)
        chosen.append(np.argmin(scores, axis=0))
    progress("Bootstrap", replicates, replicates)
    return Estimates(*map(np.concatenate, zip(*batches, strict=True))), np.concatenate(chosen)


def _all_have_priors(regression: Regression, shapes: Shapes) -> bool:
    paths = regression.training.paths
    parameters = (*shapes.scale.parameters, *regression.input_scale.parameters)
    return bool(paths and paths.add_up) and all(p.prior or p.lower == p.upper for p in parameters)


def _by_chords(
    layout: PointLayout, point: Floats, resampling: Resampling, progress: Progress
) -> Estimates:
    missing = missing_curvature(FullObjective(layout, cut=False), point)
    objective, replicates = (
        ChordObjective(layout, point, missing, resampling),
        len(resampling.counts),
    )
    points = np.tile(point, (replicates, 1))
    for cases in np.array_split(np.arange(replicates), 1 + replicates // 25):
        progress("Bootstrap", int(cases[0]), replicates)
        points[cases], _ = polish(
            objective,
            points[cases],
            cases,
            tolerance=0.01,
            relative=_CLOSE_ENOUGH_ON_SERIES,
            rounds=_CHORD_STEPS,
            caution=0.0,
        )
    progress("Bootstrap", replicates, replicates)
    return objective.estimates(points)


def _start_values(objective: Maker, shapes: Shapes, point: Floats, cases: Integers) -> Floats:
    return objective(shapes, True).values(np.tile(point, (len(cases), 1)), cases)


def _refit(
    objective: Maker, close_enough: float, shapes: Shapes, point: Floats, cases: Integers
) -> Floats:
    smooth, starts = objective(shapes, False), np.tile(point, (len(cases), 1))
    return polish(smooth, starts, cases, tolerance=0.01, relative=close_enough, rounds=40)[0]


def _objectives(
    regression: Regression, resampling: Resampling, on_moments: bool
) -> Iterator[tuple[Integers, Maker]]:
    """Batches of cases, each with a way to make its objective: from summed moments if they fit."""
    edges, counts, _ = resampling
    size = 8 * (regression.max_lag + 1) ** 2
    summed = on_moments and size * len(edges) <= _STORE_BYTES
    batch = max(1, min(64, _BATCH_BYTES // size)) if summed else 20
    parts = regression.moments(regression.channels(np.zeros(0))[0], edges) if summed else None
    for first in range(0, len(counts), batch):
        cases = np.arange(first, min(first + batch, len(counts)))
        if parts is None:
            yield cases, partial(objective_of, regression, resampling=resampling.of_cases(cases))
        else:
            yield cases, partial(MomentObjective.of, regression, parts.weighted(counts[cases]))
