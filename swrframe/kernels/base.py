"""The kernel interface: from a distribution of lags to the weights of a window."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from swrframe._support.arguments import whole_number
from swrframe._support.arrays import Flags, Floats
from swrframe.components.base import resolve
from swrframe.components.choices import Adjustable
from swrframe.components.parameter import Parameter
from swrframe.exceptions import ComponentError, SettingsError

NEGLIGIBLE_TAIL = 1e-10
_TAKEN = {
    "beta",
    "share",
    "gain",
    "peak_lag",
    "mean_lag",
    "spread",
    "kernel",
    "lag",
    "max_lag",
    "path",
}


class Kernel(Adjustable):
    """The shape of a window. Define `parameters` and `cdf`; the rest follows.

    `masses`, `support` and `slopes` may be overridden for speed or to follow a convention. They
    get each parameter as a column, with a row per window, so that many windows cost one call.

    Examples
    --------
    >>> class Box(Kernel):
    ...     parameters = (Parameter("width", 1, 100, lag=True, log=True),)
    ...
    ...     def cdf(self, lag, width):
    ...         return np.clip((lag + 0.5) / width, 0, 1)
    >>> Box().weights(5, width=4)
    array([0.25, 0.25, 0.25, 0.25, 0.  , 0.  ])
    """

    group: ClassVar[str] = "kernels"
    parameters: tuple[Parameter, ...] = ()

    @abstractmethod
    def cdf(self, lag: Floats, *args: Any, **parameters: Any) -> Floats:
        """The share of the window's water that has arrived by `lag`, an array from −½ upward."""

    def masses(self, max_lag: int, **columns: Floats) -> Floats:
        """F(s + ½) − F(s − ½) for s = 0…max_lag: an array (window, lag), uncut and unnormalised."""
        edges = bin_edges(max_lag)
        with np.errstate(all="ignore"):
            arrived = self._cdf_by_row(edges, columns)
        # A formula written for positive lags may not be defined at −½, where nothing has arrived.
        arrived[:, 0] = np.fmax(arrived[:, 0], 0.0)
        masses = arrived[:, 1:] - arrived[:, :-1]
        if masses.min() < -1e-6:
            raise ComponentError(
                f"The {self.name} kernel's cdf falls as the lag grows. Is it a density instead?"
            )
        return np.maximum(masses, 0.0)

    def support(self, masses: Floats, **columns: Floats) -> Flags:
        """Which lags each window keeps. By default a tail is cut where less than 1e-10 is left."""
        if outlasts_max_lag(self):
            return np.ones(masses.shape, dtype=bool)
        left = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
        return left >= NEGLIGIBLE_TAIL * left[:, :1]

    def decay(self, **columns: Floats) -> Floats:
        """The ratio of each weight past `max_lag` to the one before. By default 0: the window ends.

        A kernel that defines it remembers without limit, and is run as a recursion.
        """
        return np.zeros((_count(columns), 1))

    def slopes(self, max_lag: int, **columns: Floats) -> tuple[Floats, list[Floats]]:
        """The masses, and their derivative by each parameter in turn."""
        masses = self.masses(max_lag, **columns)
        return masses, [self._difference(max_lag, masses, p, columns) for p in self.parameters]

    def weights(self, max_lag: int, **parameters: float) -> Floats:
        """The `max_lag + 1` weights of one window, lag 0 first: cut, and normalised to sum to 1.

        With a `decay`, they sum to 1 together with the tail that follows them.
        """
        columns = self._columns(parameters)
        masses = self.masses(whole_number("max_lag", max_lag, 0), **columns)
        kept = (masses * self.support(masses, **columns))[0]
        if not np.all(np.isfinite(masses)):
            raise ComponentError(f"The {self.name} kernel is not finite at {parameters}.")
        if not kept.sum() > 0:  # all of it lies beyond max_lag, whose end is then the nearest lag
            kept[-1] = 1.0
        decay = decay_of(self, parameters)
        weights: Floats = kept / (kept.sum() + kept[-1] * decay / (1 - decay))
        return weights

    def mass_beyond(self, max_lag: int, **parameters: float) -> float:
        """The share of the window that lies past `max_lag`, before it is renormalised."""
        with np.errstate(all="ignore"):
            edges = np.array([-0.5, max_lag + 0.5])
            before, within = self._cdf_by_row(edges, self._columns(parameters))[0]
        return float((1 - within) / max(1 - np.fmax(before, 0.0), 1e-300))

    def _columns(self, parameters: dict[str, float]) -> dict[str, Floats]:
        names = [parameter.name for parameter in self.parameters]
        if set(parameters) != set(names):
            raise SettingsError(
                f"The {self.name} kernel takes {', '.join(names)}; "
                f"it was given {', '.join(parameters) or 'nothing'}."
            )
        for parameter in self.parameters:
            value = parameters[parameter.name]
            if not np.isfinite(value) or (parameter.log and value <= 0):
                kind = "positive" if parameter.log else "finite"
                raise SettingsError(f"{parameter.name} must be {kind}, not {value}.")
        return {name: np.full((1, 1), parameters[name], dtype=float) for name in names}

    def _cdf_by_row(self, edges: Floats, columns: dict[str, Floats]) -> Floats:
        count = _count(columns)
        try:
            arrived = np.array(self.cdf(edges, **columns), dtype=float)
            if arrived.shape == (count, len(edges)):
                return arrived
        except (TypeError, ValueError, IndexError):
            pass  # written for one window at a time, with `math` or an `if`
        try:
            arrived = by_row(self, lambda **values: self.cdf(edges, **values), columns)
            return arrived.reshape(count, len(edges))
        except (TypeError, ValueError) as error:
            raise ComponentError(
                f"The {self.name} kernel's cdf must take an array of lags and "
                f"{', '.join(columns)}, and return an array like the lags: {error}"
            ) from error

    def _difference(
        self, max_lag: int, masses: Floats, parameter: Parameter, columns: dict[str, Floats]
    ) -> Floats:
        """A one-sided difference that stays inside the bounds, where the cdf is known to hold."""
        if parameter.whole:
            return np.zeros_like(masses)
        value = columns[parameter.name]
        step = 1e-7 * (value if parameter.log else np.abs(value) + 1)
        step = np.where(value + step > parameter.upper, -step, step)
        return (self.masses(max_lag, **{**columns, parameter.name: value + step}) - masses) / step


def resolve_kernel(given: object) -> Kernel:
    """The kernel that a name, a class or an instance stands for, with usable parameters."""
    kernel = resolve(Kernel, given)
    declared = kernel.parameters
    listed = isinstance(declared, tuple | list) and all(isinstance(p, Parameter) for p in declared)
    if not listed:
        raise ComponentError(f"The {kernel.name} kernel needs `parameters`, a tuple of Parameter.")
    names = [parameter.name for parameter in declared]
    if clashes := [name for name in names if name in _TAKEN or names.count(name) > 1]:
        raise ComponentError(
            f"The {kernel.name} kernel's parameter {clashes[0]!r} needs another name: results "
            "already have a column of that one."
        )
    return kernel


def bin_edges(max_lag: int) -> Floats:
    """−½, ½, …, max_lag + ½."""
    return np.arange(-0.5, max_lag + 1, dtype=float)


def outlasts_max_lag(kernel: Kernel) -> bool:
    """Whether the kernel's windows go on past `max_lag`."""
    return type(kernel).decay is not Kernel.decay


def lost_beyond(kernel: Kernel, max_lag: int, parameters: Mapping[str, float]) -> float:
    """The share of a window that is cut off at `max_lag`."""
    return 0.0 if outlasts_max_lag(kernel) else kernel.mass_beyond(max_lag, **parameters)


def decay_of(kernel: Kernel, parameters: Mapping[str, float]) -> float:
    """The `decay` of one window."""
    if not outlasts_max_lag(kernel):
        return 0.0
    decay = float(np.ravel(kernel.decay(**kernel._columns(dict(parameters))))[0])
    if not 0 <= decay < 1:
        raise ComponentError(
            f"The {kernel.name} kernel's decay must be from 0 to below 1, not {decay} at "
            f"{parameters}."
        )
    return decay


def by_row(kernel: Kernel, function: Callable[..., Floats], columns: dict[str, Floats]) -> Floats:
    """Call a function of the kernel's parameters, as plain numbers, for each row of the columns."""
    whole = {parameter.name for parameter in kernel.parameters if parameter.whole}
    rows = [
        {name: (round if name in whole else float)(v[row, 0]) for name, v in columns.items()}
        for row in range(_count(columns))
    ]
    return np.array([function(**values) for values in rows], dtype=float)


def _count(columns: dict[str, Floats]) -> int:
    """The number of windows: one for a kernel without parameters."""
    return len(next(iter(columns.values()), [None]))
