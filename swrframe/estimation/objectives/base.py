"""What every objective offers a search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from swrframe._support.arrays import Floats, Integers

EXACT = 1e-13
"""The share of y'y below which a sum of squares is rounding error, left by cancellation."""


class Local(NamedTuple):
    """Value, gradient and Gauss-Newton curvature at each of a batch of points."""

    value: Floats
    gradient: Floats
    curvature: Floats


class Estimates(NamedTuple):
    """Points of shapes and inputs (case, parameter), β (case, window, channel) and intercepts."""

    points: Floats
    betas: Floats
    intercepts: Floats


class Objective(ABC):
    """−ln L up to a constant, or what stands in for it, over points of the unit cube.

    A point holds the shape parameters, then those of the input model, and then, unless they are
    solved for, the amounts of water. An objective may hold several resamples of a record; `cases`
    picks one for each point.
    """

    @abstractmethod
    def values(self, points: Floats, cases: Integers | None = None) -> Floats:
        """The value of each point."""

    @abstractmethod
    def linearize(self, points: Floats, cases: Integers | None = None) -> Local:
        """Expand the objective around each point."""

    @abstractmethod
    def estimates(self, points: Floats, cases: Integers | None = None) -> Estimates:
        """Each point with its β and its intercept."""

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        """The value and the gradient at one point."""
        local = self.linearize(point[None])
        return float(local.value[0]), local.gradient[0]
