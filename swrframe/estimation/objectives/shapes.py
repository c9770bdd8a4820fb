"""The shapes of a set of windows, for many points of the search at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from swrframe._support.arrays import Flags, Floats
from swrframe.components.parameter import Scale
from swrframe.exceptions import ComponentError
from swrframe.kernels.base import Kernel, by_row


class Shapes:
    """Maps points, which hold each window's scaled parameters in turn, to weights.

    `cut` says whether tails are cut, as in the final model, or left whole, which keeps the
    likelihood smooth. It may also be a fixed support (window, lag).
    """

    def __init__(self, kernels: Sequence[Kernel], max_lag: int) -> None:
        self.kernels, self.max_lag = tuple(kernels), max_lag
        self.scale = Scale([p.scaled_to(max_lag) for kernel in kernels for p in kernel.parameters])
        sizes = [len(kernel.parameters) for kernel in kernels]
        self.count, self.size = len(sizes), sum(sizes)
        self.owner = np.repeat(np.arange(self.count), sizes)
        self.columns = [np.flatnonzero(self.owner == window) for window in range(self.count)]
        self._groups = []  # windows of one kernel are evaluated in one call
        for kernel in dict.fromkeys(self.kernels):
            windows = [i for i, other in enumerate(kernels) if other is kernel or other == kernel]
            by_parameter = np.array([self.columns[i] for i in windows]).T
            self._groups.append((_batched(kernel), np.array(windows), by_parameter))

    def parameters(self, point: Floats) -> list[dict[str, float]]:
        """Each window's parameters by name."""
        values = self.scale.values(point[: self.size])
        return [
            {self.scale.parameters[i].name: float(values[i]) for i in columns}
            for columns in self.columns
        ]

    def point(self, parameters: Sequence[dict[str, float]]) -> Floats:
        """The inverse of `parameters`."""
        pairs = zip(self.owner.tolist(), self.scale.parameters, strict=True)
        return self.scale.points(np.array([parameters[window][p.name] for window, p in pairs]))

    def weights(self, points: Floats, cut: bool | Flags) -> Floats:
        """Array (point, window, lag)."""
        return self._evaluate(points, cut, slopes=False)

    def basis(self, points: Floats, cut: bool | Flags) -> Floats:
        """Array (point, window + parameter, lag): the weights, then a derivative per parameter.

        The derivatives hold the support fixed. They leave out the change in the normalising sum,
        which only rescales a window and which β therefore absorbs.
        """
        return self._evaluate(points, cut, slopes=True)

    def _evaluate(self, points: Floats, cut: bool | Flags, slopes: bool) -> Floats:
        values = self.scale.values(points[:, : self.size])
        chain = self.scale.slopes(values)
        rows = np.empty((len(points), self.count + self.size * slopes, self.max_lag + 1))
        for kernel, windows, by_parameter in self._groups:
            shape = (len(points), len(windows), -1)
            columns = {
                parameter.name: values[:, where].reshape(-1, 1)
                for parameter, where in zip(kernel.parameters, by_parameter, strict=True)
            }
            if slopes:
                masses, derivatives = kernel.slopes(self.max_lag, **columns)
            else:
                masses, derivatives = kernel.masses(self.max_lag, **columns), []
            if cut is not False:
                kept = kernel.support(masses, **columns) if cut is True else cut[windows]
                kept = kept if cut is True else np.tile(kept, (len(points), 1))
                masses, derivatives = masses * kept, [d * kept for d in derivatives]
            total = masses.sum(axis=1)
            if not np.isfinite(total.sum()):
                worst = {
                    name: float(v[np.argmax(~np.isfinite(total)), 0]) for name, v in columns.items()
                }
                raise ComponentError(
                    f"The {self.kernels[windows[0]].name} kernel is not finite at {worst}."
                )
            inverse = 1 / np.maximum(total, 1e-100).reshape(shape)
            rows[:, windows] = masses.reshape(shape) * inverse
            for where, derivative in zip(by_parameter, derivatives, strict=False):
                factor = inverse * chain[:, where, None]
                rows[:, self.count + where] = derivative.reshape(shape) * factor
        return rows


class _ByWeights(Kernel):
    """Stands in for a kernel that overrides `weights`, so that it is fitted as it predicts."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self.parameters = kernel, kernel.parameters

    def cdf(self, lag: Floats, **parameters: Floats) -> Floats:
        return self.kernel.cdf(lag, **parameters)

    def masses(self, max_lag: int, **columns: Floats) -> Floats:
        return by_row(partial(self.kernel.weights, max_lag), columns)

    def support(self, masses: Floats, **columns: Floats) -> Flags:
        return masses > 0


def _batched(kernel: Kernel) -> Kernel:
    return kernel if type(kernel).weights is Kernel.weights else _ByWeights(kernel)
