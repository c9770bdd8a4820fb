"""From optima of the smooth likelihood to the optimum with the kernels' tails cut."""

from __future__ import annotations

import numpy as np

from swrframe.arrays import Floats
from swrframe.estimation.objective import Objective
from swrframe.estimation.polish import polish

_SCATTERED = 5
_RADIUS = 4.0  # in standard errors
_CLOSE = 6.0
_HAIR = 1e-9


def finish(cut: Objective, points: Floats) -> Floats:
    """The best point of the cut objective near any of `points`, as a batch of one.

    The objective jumps where a support gains or loses a lag, and its optimum tends to lie at such
    an edge, out of reach of a gradient. So points are also scattered over the region in which the
    smooth likelihood is high, and polished.
    """
    local = cut.linearize(points)
    first, size = np.argmin(local.value.round(3)), points.shape[1]
    sizes, axes = np.linalg.eigh(local.curvature[first])
    root = axes / np.sqrt(np.maximum(sizes, 0.0) + 400) @ axes.T
    offsets = (
        np.random.default_rng(0).normal(size=(_SCATTERED, size)) @ root * _RADIUS / np.sqrt(size)
    )
    close = points[local.value < local.value[first] + _CLOSE]
    trials = np.vstack([close, points[first] + offsets, points[first] - offsets]).clip(0, 1)
    points, values = polish(cut, trials, rounds=4, race=True)
    points, values = polish(cut, points[[np.argmin(values.round(3))]], rounds=30)
    # A bound may itself be an edge, as δ + 3σ = 150 is, so that a hair's breadth gains a lag.
    off_bounds = points.clip(_HAIR, 1)
    if np.any(off_bounds != points) and cut.values(off_bounds)[0] < values[0] - 0.1:
        return off_bounds
    return points
