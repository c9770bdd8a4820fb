"""One training record under one input model and one error model."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe.components.choices import parameters_of
from swrframe.components.parameter import Scale
from swrframe.components.paths import connections, outlet_of
from swrframe.error_models.base import ErrorModel, has_scale
from swrframe.estimation.objectives.moments import Moments, lagged_moments
from swrframe.estimation.training import Training
from swrframe.exceptions import ComponentError, DataError
from swrframe.input_models.base import InputModel
from swrframe.input_models.evaluation import channels_of, typical_values


class Regression:
    """The rows that count, the `target` on them, and the channels that should explain it.

    The target is the flow on the errors' scale, after their filter.
    """

    def __init__(self, training: Training, inputs: InputModel, errors: ErrorModel) -> None:
        self.training, self.inputs, self.errors = training, inputs, errors
        self.max_lag, self.outlet = training.max_lag, outlet_of(training.paths)
        self.input_scale = Scale(parameters_of(inputs, self.max_lag))
        # A score is of the flow as it is, and so loses no rows to the filter.
        self.target = training.flow if training.score else errors.whiten(self._scaled_flow())
        self.used = np.isfinite(self.target)
        self.used[: self.max_lag] = False
        self.rows = int(np.count_nonzero(self.used))
        if not np.any(self.target, where=self.used):
            raise DataError(
                f"Gaps in the flow leave nothing to fit under {errors!r}, which needs runs of "
                'consecutive values. Use errors="iid".'
            )

    def channels(self, input_point: Floats) -> Floats:
        """Array (channel, time) at the input model's part of a point."""
        values = self.input_scale.named(self.input_scale.values(input_point))
        return channels_of(self.inputs, self.training.forcing, values)

    @cached_property
    def typical_input_point(self) -> Floats:
        """The input model's part of a point, at the centres of its priors or its first starts."""
        typical = typical_values(self.input_scale.parameters)
        return self.input_scale.points(np.array([*typical.values()], dtype=float))

    @cached_property
    def channel_sizes(self) -> Floats:
        """The root mean square of each channel at typical parameters; never 0."""
        sizes = np.sqrt(np.mean(self.channels(self.typical_input_point) ** 2, axis=1))
        floored: Floats = np.maximum(sizes, 1e-6 * sizes.max() or 1.0)
        return floored

    def connected(self, windows: int) -> Flags:
        """Array (window, channel): whether the channel feeds the window."""
        paths, channels = self.training.paths, self.inputs.channel_names
        return connections(paths, channels) if paths else np.ones((windows, len(channels)), bool)

    @cached_property
    def first_averaged(self) -> int:
        """The row from which channels are averaged: past the history, if it rains then."""
        return self.max_lag if self.training.forcing.rain[self.max_lag :].any() else 0

    @cached_property
    def after_low_and_high_flow(self) -> tuple[Flags, Flags]:
        """The steps that follow the lowest third of the observed flows, and the highest third."""
        before = np.concatenate(
            [np.full(self.max_lag, np.nan), self.training.flow[self.max_lag - 1 : -1]]
        )
        low, high = np.nanquantile(before, [1 / 3, 2 / 3])
        return before <= low, (before >= high) & ((before > low) | (low == np.nanmax(before)))

    @cached_property
    def whitened_constant(self) -> float:
        """What the errors' filter makes of a constant 1, and so of the intercept."""
        return float(self.errors.whiten(np.ones(self.max_lag + 1000))[-1])

    def equal_blocks(self, count: int) -> Integers:
        """The edges of so many blocks with equally many used rows."""
        used = np.flatnonzero(self.used)
        return np.append(used[len(used) * np.arange(count) // count], used[-1] + 1)

    def moments(self, channel: Floats, edges: Integers | None = None) -> Moments:
        """The moments of one channel, whitened here; with `edges`, of each block between them."""
        return lagged_moments(self.errors.whiten(channel), self.target, self.max_lag, edges)

    @cached_property
    def own_moments(self) -> Moments:
        """The moments of the whole record, where the input is one fixed channel."""
        return self.moments(self.channels(np.zeros(0))[0])

    def _scaled_flow(self) -> Floats:
        flow, errors = self.training.flow, self.errors
        if not has_scale(errors):
            return flow
        with np.errstate(all="ignore"):
            scaled, slopes = errors.transform(flow), errors.transform_slope(flow)
        sound = np.isfinite(scaled) & np.isfinite(slopes) & (slopes > 0)
        if (faulty := np.isfinite(flow) & ~sound).any():
            raise ComponentError(
                f"The {errors.name} error model's `transform` must be finite and rising at every "
                f"observed flow, and is not at {flow[faulty][0]:g}. An offset lets flow be 0."
            )
        return scaled


def is_one_fixed_channel(inputs: InputModel) -> bool:
    """Whether the model is linear in its input, as the paper's is."""
    return not inputs.parameters and len(inputs.channel_names) == 1
