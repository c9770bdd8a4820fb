"""Variable projection: the likelihood as a function of shapes alone, with β solved for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import optimize

from swrframe.arrays import Flags, Floats, Integers

EXACT = 1e-13
"""The share of y'y below which a sum of squares is rounding error, left by cancellation."""

_RIDGE = 1e-15


class Linear(NamedTuple):
    """The best linear coefficients at each of a batch of points.

    `value` is (n / 2) ln(RSS / y'y): −ln L up to a constant, and free of the units of flow.
    """

    value: Floats
    rss: Floats
    beta: Floats  # (point, window, channel)
    intercept: Floats  # of the whitened series


class Local(NamedTuple):
    """Value, gradient and Gauss-Newton curvature at each of a batch of points."""

    value: Floats
    gradient: Floats
    curvature: Floats


class Objective(ABC):
    """−ln L over points of the unit cube: shape parameters, then those of the input model.

    An objective may hold several resamples of a record; `cases` picks one for each point.
    """

    @abstractmethod
    def solve(self, points: Floats, cases: Integers | None = None) -> Linear:
        """Solve for β at each point."""

    @abstractmethod
    def linearize(self, points: Floats, cases: Integers | None = None) -> Local:
        """Expand the objective around each point."""

    def values(self, points: Floats) -> Floats:
        """The value of each point."""
        return self.solve(np.atleast_2d(points)).value

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The value and the gradient at one point."""
        local = self.linearize(point[None])
        return float(local.value[0]), local.gradient[0]


def least_squares(gram: Floats, cross: Floats, nonnegative: bool) -> Floats:
    """Minimise β'Aβ − 2β'b for a batch of A (`gram`) and b (`cross`)."""
    scale, gram = _equilibrated(gram)
    cross = cross * scale
    beta = np.linalg.solve(gram, cross[..., None])[..., 0]
    if nonnegative and len(negative := np.flatnonzero((beta < 0).any(axis=1))):
        # With A = R'R, the problem is ‖Rβ − R'⁻¹b‖². Eigenvectors give an R even if A is singular.
        sizes, vectors = np.linalg.eigh(gram[negative])
        roots = np.sqrt(np.maximum(sizes, _RIDGE))
        factors = (vectors * roots[:, None, :]).transpose(0, 2, 1)
        targets = (cross[negative, None, :] @ vectors)[:, 0] / roots
        targets[sizes < 10 * _RIDGE] = 0.0
        for row, factor, target in zip(negative, factors, targets, strict=True):
            beta[row] = optimize.nnls(factor, target, maxiter=30 * len(target))[0]
    solved: Floats = beta * scale
    return solved


def misfit(gram: Floats, cross: Floats, beta: Floats, yy: Floats) -> Floats:
    """RSS = y'y − 2β'b + β'Aβ, kept above what cancellation can resolve."""
    fitted = (gram @ beta[..., None])[..., 0]
    rss = yy + np.sum(beta * (fitted - 2 * cross), axis=1)
    # Large coefficients of opposite sign cancel too, and must not pass for a better fit.
    magnitude = np.sum(beta * beta * np.diagonal(gram, axis1=1, axis2=2), axis=1)
    floored: Floats = np.maximum(rss, 0.0) + EXACT * (yy + magnitude) / 2
    return floored


def expansion(
    gram: Floats, slope: Floats, free: Flags, rss: Floats, yy: Floats, n: Floats
) -> Local:
    """Kaufman's expansion of the projected objective.

    `gram` holds the products of the regressors, then of the prediction's derivatives J, with each
    other. `slope` is J'r for the residuals r, and `free` marks the β that are not held at 0.
    """
    size = free.shape[1]
    scale, regressors = _equilibrated(gram[:, :size, :size] * (free[:, :, None] & free[:, None, :]))
    mixed = gram[:, :size, size:] * (scale * free)[:, :, None]
    absorbed = mixed.transpose(0, 2, 1) @ np.linalg.solve(regressors, mixed)
    precision = n / rss
    curvature = (gram[:, size:, size:] - absorbed) * precision[:, None, None]
    return Local(n / 2 * np.log(rss / yy), -slope * precision[:, None], curvature)


def _equilibrated(gram: Floats) -> tuple[Floats, Floats]:
    """Scales that give `gram` a unit diagonal, and the scaled matrix, which is never singular."""
    diagonal = np.diagonal(gram, axis1=1, axis2=2)
    alive = diagonal > 1e-24 * diagonal.max(axis=1, keepdims=True)
    scale = alive / np.sqrt(np.where(alive, diagonal, 1.0))
    scaled = gram * scale[:, :, None] * scale[:, None, :]
    np.einsum("bii->bi", scaled)[...] = 1 + 8 * _RIDGE
    return scale, scaled
