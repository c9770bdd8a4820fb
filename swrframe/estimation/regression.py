"""One training record under one input model and one error model."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from swrframe._support.arrays import Floats, Integers
from swrframe.components.parameter import Scale
from swrframe.error_models.base import ErrorModel
from swrframe.estimation.objectives.base import Objective
from swrframe.estimation.objectives.moment_objective import MomentObjective
from swrframe.estimation.objectives.moments import Moments, lagged_moments
from swrframe.estimation.objectives.series_objective import SeriesObjective
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.solution import Solution, Window, log_likelihood
from swrframe.estimation.training import Resampling, Training
from swrframe.exceptions import ComponentError, DataError
from swrframe.input_models.base import Forcing, InputModel

_EXCERPT, _STRETCHES = 1 << 15, 32


class Regression:
    """Makes objectives from whitened series, and turns their points into solutions.

    A point holds the scaled shape parameters, then the scaled parameters of the input model.
    """

    def __init__(self, training: Training, inputs: InputModel, errors: ErrorModel) -> None:
        self.training, self.inputs, self.errors = training, inputs, errors
        self.max_lag = training.max_lag
        self.input_scale = Scale([p.scaled_to(self.max_lag) for p in inputs.parameters])
        self.target = errors.whiten(training.flow)
        self.used = np.isfinite(self.target)
        self.used[: self.max_lag] = False
        self.rows = int(np.count_nonzero(self.used))
        if not np.any(self.target, where=self.used):
            raise DataError(
                f"Gaps in the flow leave nothing to fit under {errors!r}, which needs runs of "
                'consecutive values. Use errors="iid".'
            )

    @cached_property
    def linear(self) -> bool:
        """Whether the input is one fixed channel, so that one set of moments serves throughout."""
        return is_one_fixed_channel(self.inputs)

    def equal_blocks(self, count: int) -> Integers:
        """The edges of so many blocks with equally many used rows."""
        used = np.flatnonzero(self.used)
        return np.append(used[len(used) * np.arange(count) // count], used[-1] + 1)

    def input_parameters(self, input_point: Floats) -> dict[str, float]:
        """The input model's parameters by name."""
        values = self.input_scale.values(input_point).tolist()
        return {p.name: value for p, value in zip(self.inputs.parameters, values, strict=True)}

    def channels(self, input_point: Floats) -> Floats:
        """Array (channel, time), not whitened."""
        return channels_of(self.inputs, self.training.forcing, self.input_parameters(input_point))

    def whitened(self, input_point: Floats) -> Floats:
        """Array (channel, time) after the errors' filter."""
        return np.array([self.errors.whiten(row) for row in self.channels(input_point)])

    def moments(self, series: Floats, resampling: Resampling | None = None) -> Moments:
        """The moments of one channel, whitened here, for each case of the resampling."""
        edges = resampling.edges if resampling else None
        return lagged_moments(self.errors.whiten(series), self.target, self.max_lag, edges)

    def on_moments(self, moments: Moments, shapes: Shapes, cut: bool) -> MomentObjective:
        """The objective over shapes alone, for moments that `centred` has passed."""
        training = self.training
        return MomentObjective(moments, shapes, cut, training.nonnegative, training.intercept)

    def centred(self, moments: Moments) -> Moments:
        """The moments with the intercept projected out, if the model has one."""
        return moments.centred() if self.training.intercept else moments

    @cached_property
    def whole(self) -> Moments:
        """The moments of a linear regression over the whole record."""
        return self.centred(self.moments(self.channels(np.zeros(0))[0]))

    def objective(self, shapes: Shapes, cut: bool) -> Objective:
        """The objective over the whole record, by moments where they can be reused."""
        if self.linear:
            return self.on_moments(self.whole, shapes, cut)
        return self.on_series(shapes, cut)

    def on_series(
        self, shapes: Shapes, cut: bool, resampling: Resampling | None = None
    ) -> SeriesObjective:
        """The objective that convolves afresh, and so lets the channels change."""
        return SeriesObjective(self.training, self.target, self.whitened, shapes, cut, resampling)

    @cached_property
    def level(self) -> float:
        """What the whitening makes of a constant 1, and so of the intercept."""
        return float(self.errors.whiten(np.ones(self.max_lag + 1000))[-1])

    def yields(self, channels: Floats) -> Floats:
        """Each channel's mean per unit of mean rain, past the rows that only supply history."""
        rain = self.training.forcing.rain
        start = self.max_lag if rain[self.max_lag :].any() else 0
        totals: Floats = np.array([row[start:].sum() for row in channels]) / rain[start:].sum()
        return totals

    def solution(self, shapes: Shapes, point: Floats, converged: bool = True) -> Solution:
        """The estimates at a point, with tails cut and the fastest window first."""
        linear = self.objective(shapes, cut=True).solve(point[None])
        beta, input_point = linear.beta[0], point[shapes.size :]
        windows = [
            Window(kernel, parameters, tuple(betas))
            for kernel, parameters, betas in zip(
                shapes.kernels, shapes.parameters(point), beta.tolist(), strict=True
            )
        ]
        return Solution(
            windows=tuple(windows),
            max_lag=self.max_lag,
            intercept=float(linear.intercept[0]) / self.level,
            input_parameters=self.input_parameters(input_point),
            yields=tuple(self.yields(self.channels(input_point)).tolist()),
            log_likelihood=log_likelihood(float(linear.rss[0]), self.rows),
            n_observations=self.rows,
            n_parameters=beta.size + len(point) + self.training.intercept,
            converged=converged,
        ).fastest_first()

    def locate(self, solution: Solution) -> tuple[Shapes, Floats]:
        """The shapes and the point of a solution."""
        shapes = Shapes([window.kernel for window in solution.windows], self.max_lag)
        values = np.array([solution.input_parameters[p.name] for p in self.inputs.parameters])
        point = shapes.point([dict(window.parameters) for window in solution.windows])
        return shapes, np.concatenate([point, self.input_scale.points(values)])

    def predicted(self, solution: Solution) -> Floats:
        """Flow on the original scale, NaN on the rows that only supply history."""
        forcing = self.training.forcing
        flow = solution.flow(channels_of(self.inputs, forcing, dict(solution.input_parameters)))
        flow[: self.max_lag] = np.nan
        return flow

    def excerpt(self, solution: Solution) -> tuple[Floats, Floats]:
        """Observed and predicted flow; from a very long record, evenly spaced stretches of them.

        That is plenty to describe the residuals by, and keeps memory from growing with the record.
        """
        flow, size = self.training.flow, _EXCERPT // _STRETCHES
        if len(flow) <= _EXCERPT + self.max_lag:
            return flow, self.predicted(solution)
        forcing = self.training.forcing
        channels = channels_of(self.inputs, forcing, dict(solution.input_parameters))
        starts = [
            start + int(self.used[start : start + size].argmax())
            for start in range(self.max_lag, len(flow), size)
            if self.used[start : start + size].any()
        ]
        pair = np.full((2, min(len(starts), _STRETCHES), size + 1), np.nan)  # a gap after each
        for i, chosen in enumerate(np.linspace(0, len(starts) - 1, pair.shape[1]).astype(int)):
            start, stop = starts[chosen], min(starts[chosen] + size, len(flow))
            predicted = solution.flow(channels[:, start - self.max_lag : stop])[self.max_lag :]
            pair[:, i, : stop - start] = flow[start:stop], predicted
        return pair[0].ravel(), pair[1].ravel()


def is_one_fixed_channel(inputs: InputModel) -> bool:
    """Whether the model is linear in its input, as the paper's is."""
    return not inputs.parameters and len(inputs.channel_names) == 1


def channels_of(inputs: InputModel, forcing: Forcing, parameters: dict[str, float]) -> Floats:
    """An input model's channels as an array (channel, time), checked."""
    channels = np.atleast_2d(np.asarray(inputs.channels(forcing, **parameters), dtype=float))
    expected = (len(inputs.channel_names), len(forcing.rain))
    if channels.shape != expected:
        raise ComponentError(
            f"The {inputs.name} input model gave channels of shape {channels.shape}; its "
            f"channel_names and the record call for {expected}."
        )
    if not np.isfinite(channels.sum()):
        raise ComponentError(f"The {inputs.name} input model is not finite at {parameters}.")
    return channels
