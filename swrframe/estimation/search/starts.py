"""Starting points for k windows: grown from the best with k − 1, then re-screened."""

from __future__ import annotations

from functools import partial
from itertools import combinations

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.estimation.objectives.moment_objective import MomentObjective
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.routing import mean_lags
from swrframe.estimation.search.polish import polish, ranked
from swrframe.estimation.search.screen import Screen

_SWEEPS = 4
_PAIRS_PER_SWEEP = 6
_PARENTS = 2
_GROWN = 3  # choices taken from each screening
_SWAPPED = 2


def find_starts(
    screen: Screen, objective: MomentObjective, fewer: Floats | None, known: Floats
) -> tuple[Floats, Floats]:
    """Distinct local optima, roughly polished and best first, with their values.

    `fewer` holds the best points with one window less, and `known` any others worth a try.
    """
    shapes = objective.shapes
    roughly = partial(polish, objective, tolerance=0.02, rounds=11, race=True, merge=0.04)
    grown = np.vstack([known, *_grown(screen, shapes, fewer)])
    found, values = ranked(*roughly(grown))
    for _ in range(_SWEEPS if shapes.count > 2 else 0):  # two were screened as a pair already
        best = values[0]
        more, theirs = roughly(np.vstack([found[0], *_swapped(screen, shapes, found[0])]))
        found, values = ranked(np.vstack([found, more]), np.concatenate([values, theirs]))
        if values[0] > best - 0.5:
            break
    return found, values


def _grown(screen: Screen, shapes: Shapes, fewer: Floats | None) -> list[Floats]:
    """One window added to the best few points; or two put in the place of one."""
    if fewer is None:
        return [screen.replace(shapes, np.zeros(shapes.size), [0], _GROWN, new=False)]
    last = shapes.count - 1
    parents = np.pad(fewer[: min(last, _PARENTS)], ((0, 0), (0, shapes.size - fewer.shape[1])))
    added = [screen.replace(shapes, parent, [last], _GROWN, new=False) for parent in parents]
    split = [screen.replace(shapes, parents[0], [i, last], _GROWN, new=False) for i in range(last)]
    return added + split


def _swapped(screen: Screen, shapes: Shapes, point: Floats) -> list[Floats]:
    """Each window, and pairs of neighbouring windows, replaced given the others."""
    windows = range(shapes.count)
    rank = mean_lags(shapes.weights(point[None], cut=False)[0]).argsort().argsort()
    pairs = sorted(combinations(windows, 2), key=lambda pair: abs(rank[pair[0]] - rank[pair[1]]))
    replaced = [*combinations(windows, 1), *pairs[:_PAIRS_PER_SWEEP]]
    return [screen.replace(shapes, point, which, _SWAPPED, new=True) for which in replaced]
