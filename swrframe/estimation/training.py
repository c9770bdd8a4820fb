"""What an estimation works on, and what it is asked to do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from swrframe._support.arrays import Floats, Integers
from swrframe._support.progress import Progress
from swrframe.input_models.base import Forcing
from swrframe.kernels.base import Kernel
from swrframe.optimizers.base import Optimizer


@dataclass(frozen=True, eq=False)
class Training:
    """The series and the form of the regression.

    `flow` is NaN on rows to leave out. The first `max_lag` rows only supply history.
    """

    forcing: Forcing
    flow: Floats
    max_lag: int
    intercept: bool = False
    nonnegative: bool = True


@dataclass(frozen=True)
class Plan:
    """How to search: a model of k windows takes the first k `kernels`, for each k in `counts`."""

    kernels: tuple[Kernel, ...]
    counts: tuple[int, ...]
    criterion: str
    optimizer: Optimizer
    seed: int
    progress: Progress


class Resampling(NamedTuple):
    """Blocks of rows between `edges`, and how often each case (a row of `counts`) takes each."""

    edges: Integers
    counts: Floats
