"""The optimizer interface: a problem in, the best point and how the search ended out."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import optimize

from swrframe._support.arrays import Floats
from swrframe.components.base import Component

ROUGH_DESCENT = 1e-6
"""A tolerance for starts near an optimum: about 0.01 in ln L on a record of thirty years."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimise: −ln L, up to a constant, over scaled shape parameters.

    Attributes
    ----------
    bounds
        Array (parameter, 2) of lower and upper bounds.
    starts
        Array (start, parameter) of promising points, screened against the data, best first.
    values
        From an array (point, parameter) to the value of each point.
    value_and_gradient
        From one point to its value and gradient.
    sample
        From a count and a Generator to that many points, drawn from the parameters' plausible
        values without a look at the data.
    report
        To be called with the number of each finished round, which is shown as progress.
    """

    bounds: Floats
    starts: Floats
    values: Callable[[Floats], Floats]
    value_and_gradient: Callable[[Floats], tuple[float, Floats]]
    sample: Callable[[int, np.random.Generator], Floats]
    report: Callable[[int], None] = lambda rounds: None

    def descend(self, start: Floats, tolerance: float = 1e-9) -> Outcome:
        """Quasi-Newton descent (L-BFGS-B), until a step gains under `tolerance` of the value."""
        result = optimize.minimize(
            self.value_and_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=self.bounds,
            options={"ftol": tolerance, "gtol": 1e-2, "maxiter": 500, "maxcor": 20},
        )
        # A line search that finds nothing lower has reached the rounding error: only the limit on
        # iterations means that the descent is unfinished.
        return Outcome(result.x, float(result.fun), converged=result.status != 1)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best point found, its value, and whether the optimizer's stopping rule was met.

    A `message` on how the search ended is passed to the fit's progress callback.
    """

    point: Floats
    value: float
    converged: bool
    message: str = ""


class Optimizer(Component):
    """Searches for the window shapes. Define `minimize`."""

    group: ClassVar[str] = "optimizers"

    @abstractmethod
    def minimize(self, problem: Problem, rng: np.random.Generator) -> Outcome:
        """Find the lowest point within the bounds.

        Draw every random number from `rng`, and let KeyboardInterrupt pass.
        """
