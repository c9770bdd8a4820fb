"""From optima of the smooth likelihood to the optimum with the kernels' tails cut."""

from __future__ import annotations

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.estimation.objectives.base import Objective
from swrframe.estimation.search.polish import polish

_DIRECTIONS = 6
_RADII = (-8, -4, -2, -1, 1, 2, 4, 8)  # in standard errors
_WIDEST = 0.05  # standard error on the unit cube
_POLISHED = 4
_CLOSE = 6.0
_HARMLESS = 0.1
_HAIR = 1e-9


def finish(cut: Objective, points: Floats, smooth: float) -> Floats:
    """The best point of the cut objective near any of `points`, as a batch of one.

    The objective jumps where a support gains or loses a lag, and its optimum tends to lie at such
    an edge, out of reach of a gradient. So the region in which the smooth likelihood is high is
    probed along several lines, and the best probes are polished. They need not be if none is better
    and the cut hardly moves the first point from its `smooth` value.
    """
    local = cut.linearize(points)
    first = np.argmin(local.value.round(3))
    centre = points[first]
    close = points[local.value < local.value[first] + _CLOSE]
    sizes, axes = np.linalg.eigh(local.curvature[first])
    root = axes / np.sqrt(np.maximum(sizes, 0.0) + _WIDEST**-2) @ axes.T
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, len(centre)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    probes = (centre + np.multiply.outer(_RADII, directions @ root)).reshape(-1, len(centre))
    probes = probes.clip(0, 1)
    probed = cut.values(probes)
    if abs(local.value[0] - smooth) < _HARMLESS and probed.min() > local.value[first] - _HARMLESS:
        return _best(*polish(cut, close, tolerance=0.01, rounds=5, race=True))
    order = np.argsort(probed.round(3), kind="stable")
    best = _best(*polish(cut, np.vstack([close, probes[order[:_POLISHED]]]), rounds=3, race=True))
    # The edge of the best support lies between its point and the smooth optimum.
    line = best + np.linspace(0, 1, 12, endpoint=False)[:, None] * (centre - best)
    best, values = polish(cut, _best(line, cut.values(line)), rounds=30)
    # A bound may itself be an edge, as δ + 3σ = 150 is, so that a hair's breadth gains a lag.
    off_bounds = best.clip(_HAIR, 1)
    if np.any(off_bounds != best) and cut.values(off_bounds)[0] < values[0] - 0.1:
        return off_bounds
    return best


def _best(points: Floats, values: Floats) -> Floats:
    """Rounded, so that the last bits of the data never decide between equal values."""
    return points[[np.argmin(values.round(3))]]
