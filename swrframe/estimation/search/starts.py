"""Starting points for k windows: grown from the best with k − 1, then re-screened."""

from __future__ import annotations

from functools import partial
from itertools import combinations

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.estimation.objectives.moment_objective import MomentObjective
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.routing import mean_lags
from swrframe.estimation.search.polish import descend, ranked
from swrframe.estimation.search.screen import Screen

_MOST_SWEEPS = 4  # through the windows; on real rivers a second one seldom gains
_WORTH_ANOTHER_SWEEP = 0.5  # in ln L
_SAME_OPTIMUM = 0.05  # in ln L: what two rough descents to one optimum may differ by
_PAIRS_PER_SWEEP = 6  # all pairs of up to four windows; of more, the nearest neighbours
_PARENTS = 2  # optima with a window less that are grown, since the second best may grow better
_GROWN, _SWAPPED = 3, 2  # choices taken from a screening that adds a window, or replaces one

# Starts are polished to a fifth of a standard error, or for as many rounds as nine in ten need.
# Two that come within 4% of each parameter's range are on their way to the same optimum.
_roughly = partial(descend, tolerance=0.02, rounds=11, race=True, merge=0.04)


def find_starts(
    screen: Screen,
    objective: MomentObjective,
    fewer: Floats | None,
    earlier_optima: Floats,
    swept_before: bool,
) -> tuple[Floats, Floats, bool]:
    """Distinct local optima, best first; their values; and whether the best has come to rest.

    `fewer` holds the best points with one window less. `swept_before` says that the earlier optima
    come from such a search of the same channel.
    """
    shapes = objective.shapes
    reached = _roughly(objective, np.vstack([earlier_optima, *_grown(screen, shapes, fewer)]))
    optima, values = ranked(reached.points, reached.values)
    # Two windows were screened as a pair already. Three need no sweep if their optimum from
    # the last search still leads, as it mostly does when only the order of the errors has changed.
    still_leads = np.any(reached.values[: len(earlier_optima)] < values[0] + _SAME_OPTIMUM)
    screened = shapes.count <= 2 or (shapes.count == 3 and swept_before and still_leads)
    for _ in range(0 if screened else _MOST_SWEEPS):
        best = values[0]
        reached = _roughly(objective, np.vstack([optima[0], *_swapped(screen, shapes, optima[0])]))
        optima, values = ranked(
            np.vstack([optima, reached.points]), np.concatenate([values, reached.values])
        )
        if values[0] > best - _WORTH_ANOTHER_SWEEP:
            break
    return optima, values, not reached.unfinished[np.argmin(reached.values.round(3))]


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
