"""From optima of the smooth likelihood to the optimum with the kernels' tails cut."""

from __future__ import annotations

import numpy as np

from swrframe.arrays import Floats
from swrframe.estimation.objective import Objective
from swrframe.estimation.polish import polish, ranked

CFG = dict(n=8, r=4.0, rounds=6, top=3, within=6)


def finish(cut: Objective, points: Floats) -> Floats:
    """The best point of the cut objective near any of `points`.

    The objective jumps where a support gains or loses a lag, and its optimum tends to lie at such
    an edge, out of reach of a gradient. So points are also scattered over the region in which the
    smooth likelihood is high, and polished.
    """
    points, values = ranked(points, cut.values(points))
    points = points[values < values[0] + CFG["within"]][: CFG["top"]]
    points, values = polish(cut, points, rounds=CFG["rounds"], race=True)
    best = points[np.argmin(values.round(3))]
    local = cut.linearize(best[None])
    root = np.linalg.cholesky(np.linalg.inv(local.curvature[0] + 400 * np.eye(len(best))))
    offsets = (
        np.random.default_rng(0).normal(size=(CFG["n"], len(best)))
        @ root.T
        * CFG["r"]
        / np.sqrt(len(best))
    )
    trials = np.clip(np.vstack([best, best + offsets, best - offsets]), 0, 1)
    points, values = polish(cut, trials, rounds=CFG["rounds"], race=True)
    return polish(cut, points[np.argmin(values.round(3))][None], rounds=20)[0]
