"""What an estimation works on, and what it is asked to do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from swrframe._support.arrays import Floats, Integers
from swrframe._support.progress import Progress
from swrframe.components.paths import Paths
from swrframe.estimation.solution import Solution
from swrframe.input_models.base import Forcing
from swrframe.kernels.base import Kernel
from swrframe.optimizers.base import Optimizer

Score: TypeAlias = str | Callable[[Floats, Floats], float]
"""What to minimise in place of −ln L: "kge", or a function of predicted and observed flow."""


@dataclass(frozen=True, eq=False)
class Training:
    """The series and the form of the regression.

    `flow` is NaN on rows to leave out. The first `max_lag` rows only supply history. Against the
    priors, `error_memory` rows count as one observation.
    """

    forcing: Forcing
    flow: Floats
    max_lag: int
    intercept: bool = False
    nonnegative: bool = True
    weights: Floats | None = None
    paths: Paths | None = None
    error_memory: float = 1.0
    score: Score | None = None


@dataclass(frozen=True)
class Plan:
    """How to search: a model of k windows takes the first k `kernels`, for each k in `counts`."""

    kernels: tuple[Kernel, ...]
    counts: tuple[int, ...]
    criterion: str
    optimizer: Optimizer
    seed: int
    progress: Progress
    start: Solution | None = None


class Resampling(NamedTuple):
    """Blocks of rows between `edges`, and how often each case (a row of `counts`) takes each.

    `prior_shifts` moves each case's priors, in their standard deviations, by coordinate of a point.
    """

    edges: Integers
    counts: Floats
    prior_shifts: Floats | None = None

    def of_rows(self, case: int, rows: Integers) -> Floats:
        """How often a case takes each of these rows, which are in rising order."""
        return np.repeat(self.counts[case], np.diff(np.searchsorted(rows, self.edges)))

    def of_cases(self, cases: Integers) -> Resampling:
        """Some of the cases."""
        shifts = None if self.prior_shifts is None else self.prior_shifts[cases]
        return Resampling(self.edges, self.counts[cases], shifts)
