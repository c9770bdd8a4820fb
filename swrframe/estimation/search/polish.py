"""Levenberg-Marquardt steps for a whole batch of points at once.

scipy's solvers take one point at a time, and on a problem this small the cost of a Python call
exceeds that of the arithmetic. A batch pays it once for all starts or all resamples.
"""

from __future__ import annotations

import numpy as np

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe.estimation.objectives.base import Objective

_LONGEST_STEP = 0.25
_ROUNDING = 1e-12  # a step onto a bound may miss it by this, which must not change the next one
# What the damping is multiplied by, for a step that gains this much of what it promised.
_RATIOS, _DAMPING_FACTORS = np.array([-1, 0.2, 0.6]), np.array([15, 4, 1, 0.15])
_GRACE = 3  # rounds before a race drops anyone
_HOPE = 30  # times its next step's promise that a point may yet gain


def polish(
    objective: Objective,
    points: Floats,
    cases: Integers | None = None,
    *,
    tolerance: float = 1e-3,
    relative: float = 0.0,
    rounds: int = 100,
    race: bool = False,
    merge: float = 0.0,
    caution: float = 1e-3,
) -> tuple[Floats, Floats]:
    """Descend from each point within the unit cube; return the points reached and their values.

    A point stops when its next step promises less than `tolerance` plus `relative` times what it
    has gained so far. In a `race`, only the best matter, and a point also stops once it has no
    prospect of catching up with them. One that comes within `merge` of a better one drops out,
    with a value of infinity. `caution` is the first damping, as a part of the mean curvature.
    """
    points = np.array(points, dtype=float)
    value, gradient, curvature = objective.linearize(points, cases)
    damping = caution * curvature.trace(axis1=1, axis2=2) / points.shape[1] + 1.0
    moving, enough = np.arange(len(points)), np.full(len(points), tolerance)
    for done in range(rounds):
        step, promise = _step(points[moving], gradient[moving], curvature[moving], damping[moving])
        going = (promise > enough[moving]) | (promise < 0) | (done == 0)
        if race and done >= _GRACE:
            going &= value[moving] - _HOPE * np.abs(promise) < value.min() + 0.3
        if merge and done:
            following = _following(points, value, moving, merge)
            value[moving[following]] = np.inf
            going &= ~following
        if not going.any():
            break
        moving, promise = moving[going], promise[going]
        trial = points[moving] + step[going]
        there = objective.linearize(trial, None if cases is None else cases[moving])
        gain = value[moving] - there.value
        better = gain > 0
        ratio = gain / np.maximum(promise, 1e-100)
        damping[moving] *= _DAMPING_FACTORS[_RATIOS.searchsorted(ratio)]
        rows = moving[better]
        enough[rows] += relative * gain[better]
        points[rows], value[rows] = trial[better], there.value[better]
        gradient[rows], curvature[rows] = there.gradient[better], there.curvature[better]
    return points, value


def _following(points: Floats, value: Floats, moving: Integers, radius: float) -> Flags:
    """Which moving points lie close to a better one, whatever the order of their windows."""
    ordered = np.sort(points, axis=1)
    close = np.abs(ordered[moving, None] - ordered).max(axis=2) < radius
    return np.asarray((close & (value < value[moving, None])).any(axis=1))


def _step(
    points: Floats, gradient: Floats, curvature: Floats, damping: Floats
) -> tuple[Floats, Floats]:
    """The damped step within the bounds, and the decrease that the expansion predicts for it."""
    identity = np.eye(points.shape[1])
    floor = 1e-12 * np.abs(curvature.trace(axis1=1, axis2=2)) + 1e-3
    system = curvature + np.maximum(damping, floor)[:, None, None] * identity
    held = np.where(gradient > 0, points, 1 - points) < _ROUNDING
    inside = np.zeros_like(points)
    for _ in range(2):  # a parameter that would cross a bound stops on it, and the rest adapt
        reduced = np.where(held[:, :, None], identity, system)
        step = np.linalg.solve(reduced, np.where(held, inside, -gradient)[..., None])[..., 0]
        step *= _LONGEST_STEP / np.maximum(np.abs(step).max(axis=1, keepdims=True), _LONGEST_STEP)
        inside = np.minimum(np.maximum(step, -points), 1 - points)
        crossing = np.abs(inside - step) > _ROUNDING
        if not crossing.any():
            break
        held |= crossing
    return inside, -np.vecdot(inside, gradient + 0.5 * (curvature @ inside[..., None])[..., 0])


def ranked(points: Floats, values: Floats, apart: float = 0.05) -> tuple[Floats, Floats]:
    """The points from best to worst, less those whose value shows them to be the same optimum."""
    order = np.argsort(np.round(values, 3), kind="stable")
    order = order[: np.count_nonzero(values < np.inf)]
    order = order[np.diff(values[order], prepend=-np.inf) > apart]
    return points[order], values[order]
