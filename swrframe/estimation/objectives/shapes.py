"""The shapes of a set of windows, for many points of the search at once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe.components.choices import parameters_of, spelled
from swrframe.components.parameter import Scale
from swrframe.estimation.routing import Responses
from swrframe.exceptions import ComponentError
from swrframe.kernels.base import Kernel, outlasts_max_lag
from swrframe.kernels.batches import PLACEHOLDER, batched


class Shapes:
    """Maps points, which hold each window's scaled parameters in turn, to weights.

    `cut` says whether tails are cut, as in the final model, or left whole, which keeps the
    likelihood smooth. It may also be a fixed support (window, lag).
    """

    def __init__(self, kernels: Sequence[Kernel], max_lag: int) -> None:
        self.kernels, self.max_lag = tuple(kernels), max_lag
        own = [parameters_of(kernel, max_lag) or [PLACEHOLDER] for kernel in kernels]
        self.scale = Scale([parameter for parameters in own for parameter in parameters])
        sizes = [len(parameters) for parameters in own]
        self.outlast_max_lag = any(map(outlasts_max_lag, kernels))
        self.count, self.size = len(sizes), sum(sizes)
        self.owner = np.repeat(np.arange(self.count), sizes)
        self.columns = [np.flatnonzero(self.owner == window) for window in range(self.count)]
        self._groups = []  # windows of one kernel are evaluated in one call
        for first, kernel in enumerate(self.kernels):  # which need not be hashable
            windows = [i for i, other in enumerate(kernels) if other is kernel or other == kernel]
            if windows[0] != first:
                continue
            by_parameter = np.array([self.columns[i] for i in windows]).T
            self._groups.append((batched(kernel), np.array(windows), by_parameter))

    @cached_property
    def alike(self) -> Flags:
        """Array (window, window): whether two have the same kernel, and so could trade places."""
        kinds = [(type(kernel), spelled(kernel)) for kernel in self.kernels]
        return np.array([[first == second for second in kinds] for first in kinds])

    @property
    def have_edges(self) -> bool:
        """Whether a kernel cuts more than a negligible tail, so that the likelihood jumps."""
        return any(type(kernel).support is not Kernel.support for kernel in self.kernels)

    def parameters(self, point: Floats) -> list[dict[str, float]]:
        """Each window's parameters by name."""
        values = self.scale.values(point[: self.size]).tolist()
        return [
            {
                p.name: round(values[column]) if p.whole else values[column]
                for p, column in zip(kernel.parameters, columns, strict=False)
            }
            for kernel, columns in zip(self.kernels, self.columns, strict=True)
        ]

    def point(self, parameters: Sequence[Mapping[str, float]]) -> Floats:
        """The inverse of `parameters`."""
        pairs = zip(self.owner.tolist(), self.scale.parameters, strict=True)
        values = [0.0 if p is PLACEHOLDER else parameters[window][p.name] for window, p in pairs]
        return self.scale.points(np.array(values, dtype=float))

    def responses(self, points: Floats, cut: bool | Flags) -> Responses:
        """The weights with the tails that follow them, which `weights` leaves out."""
        weights, decays = self.weights(points, cut), self._decays(points)
        if self.outlast_max_lag:
            weights /= (1 + weights[..., -1] * decays / (1 - decays))[..., None]
        return Responses(weights, decays)

    def decay_slopes(self, point: Floats) -> Floats:
        """By each coordinate of a point, the derivative of its window's decay."""
        step = 1e-5 * np.eye(self.size)
        ahead, behind = (point + step).clip(0, 1), (point - step).clip(0, 1)
        change = (self._decays(ahead) - self._decays(behind))[np.arange(self.size), self.owner]
        slopes: Floats = change / np.diag(ahead - behind) * ~self.scale.whole
        return slopes

    def _decays(self, points: Floats) -> Floats:
        decays = np.zeros((len(points), self.count))
        if self.outlast_max_lag:
            values = self.scale.values(points[:, : self.size])
            for kernel, windows, by_parameter in self._groups:
                columns = _columns(kernel, values, by_parameter)
                each = np.ravel(kernel.decay(**columns))  # one number, if it is the same for all
                decays[:, windows] = np.resize(each, (len(points), len(windows)))
        return decays

    def weights(self, points: Floats, cut: bool | Flags, *, short: bool = False) -> Floats:
        """Array (point, window, lag). If `short`, it may end where all of these windows have."""
        return self._evaluate(points, cut, short, slopes=False)

    def basis(self, points: Floats, cut: bool | Flags, *, short: bool = False) -> Floats:
        """Array (point, window + parameter, lag): the weights, then a derivative per parameter.

        The derivatives hold the support fixed. They leave out the change in the normalising sum,
        which only rescales a window and which β therefore absorbs.
        """
        return self._evaluate(points, cut, short, slopes=True)

    def _evaluate(self, points: Floats, cut: bool | Flags, short: bool, slopes: bool) -> Floats:
        values = self.scale.values(points[:, : self.size])
        groups = [(group, _columns(group[0], values, group[2])) for group in self._groups]
        last = self.max_lag
        if short and isinstance(cut, bool):
            last = max(group[0]._last_lag(last, cut, columns) for group, columns in groups)
        rows = np.empty((len(points), self.count + self.size * slopes, last + 1))
        per_coordinate = self.scale.slopes(values) if slopes else values
        for (kernel, windows, by_parameter), columns in groups:
            shape = (len(points), len(windows), -1)
            if slopes:
                masses, derivatives = kernel.slopes(last, **columns)
            else:
                masses, derivatives = kernel.masses(last, **columns), []
            if cut is not False:
                kept = kernel.support(masses, **columns) if cut is True else cut[windows]
                kept = kept if cut is True else np.tile(kept, (len(points), 1))
                masses, derivatives = masses * kept, [d * kept for d in derivatives]
            total = masses.sum(axis=1)
            if not math.isfinite(total.sum()):
                worst = {
                    name: float(v[np.argmax(~np.isfinite(total)), 0]) for name, v in columns.items()
                }
                raise ComponentError(f"The {kernel.name} kernel is not finite at {worst}.")
            inverse = 1 / np.maximum(total, 1e-100).reshape(shape)
            rows[:, windows] = masses.reshape(shape) * inverse
            for where, derivative in zip(by_parameter, derivatives, strict=False):
                factor = inverse * per_coordinate[:, where, None]
                rows[:, self.count + where] = derivative.reshape(shape) * factor
        return rows


def _columns(kernel: Kernel, values: Floats, by_parameter: Integers) -> dict[str, Floats]:
    """Each of a kernel's parameters as a column, with a row for each window at each point."""
    pairs = zip(kernel.parameters, by_parameter, strict=True)
    return {parameter.name: values[:, where].reshape(-1, 1) for parameter, where in pairs}
