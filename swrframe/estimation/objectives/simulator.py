"""The flow at one point of a search, and its derivatives, carried forward through the model."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import blas

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.routing import Filter
from swrframe.input_models.evaluation import channels_and_slopes


class Simulator:
    """Makes a `Run` for each point. It keeps the latest, which the cases of a bootstrap share."""

    def __init__(self, regression: Regression, shapes: Shapes, cut: bool | Flags) -> None:
        self.regression, self.shapes, self.cut = regression, shapes, cut
        # Windows that remember start in balance with their mean inflow. They are then given only
        # the departures from it, as if they started at rest.
        self.remembers = shapes.outlast_max_lag or regression.outlet is not None
        self.compiled = self.remembers or bool(regression.inputs.parameters)
        self._inflows: tuple[bytes, Inflows] | None = None
        self._run: tuple[bytes, Run] | None = None

    def run(self, point: Floats, input_slopes: bool = False) -> Run:
        """The model at a point's shapes and inputs, with derivatives by the inputs if asked for."""
        first = self.shapes.size
        point = point[: first + len(self.regression.input_scale.parameters)]
        inflows = self._inflows
        if not inflows or inflows[0] != point[first:].tobytes() or input_slopes > inflows[1].vary:
            inflows = self._inflows = (
                point[first:].tobytes(),
                Inflows(self, point[first:], input_slopes),
            )
            self._run = None
        if not self._run or self._run[0] != point.tobytes():
            self._run = point.tobytes(), Run(self, point[:first], inflows[1])
        return self._run[1]


class Inflows:
    """The channels (channel, time) as `departures` from their `means`, and their derivatives.

    The derivatives are by the parameters at the indices `varied`; `per_coordinate` turns them into
    ones by the point.
    """

    def __init__(self, simulator: Simulator, input_point: Floats, vary: bool) -> None:
        regression, self.vary = simulator.regression, vary
        scale, forcing = regression.input_scale, regression.training.forcing
        values = scale.values(input_point)
        self.varied = np.flatnonzero(scale.slopes(values) * vary)
        self.per_coordinate = scale.slopes(values)[self.varied]
        if len(self.varied):
            parameters = [scale.parameters[index] for index in self.varied]
            no_change = np.zeros((0, len(forcing.rain)))
            channels, self._slopes = channels_and_slopes(
                regression.inputs, forcing, scale.named(values), parameters, no_change
            )
        else:
            channels = regression.channels(input_point)
        self._averaged = slice(regression.first_averaged, None) if simulator.remembers else None
        self.means = self._means(channels)
        self.departures = channels - self.means[:, None]

    def mixed_slopes(self, betas: Floats) -> tuple[Floats, Floats]:
        """The derivatives (parameter, time) of one window's inflow, as departures and means."""
        slopes = np.zeros((len(self.varied), self.departures.shape[1]))
        for beta, of_channel in zip(betas.tolist(), self._slopes, strict=True):
            if beta and len(of_channel):  # in place, since these are a fit's largest arrays
                blas.daxpy(of_channel.ravel(), slopes[: len(of_channel)].ravel(), a=beta)
        means = self._means(slopes)
        if self._averaged:
            slopes -= means[:, None]
        return slopes, means

    def _means(self, series: Floats) -> Floats:
        return series[:, self._averaged].mean(axis=1) if self._averaged else np.zeros(len(series))


class Run:
    """The model at given shapes and inputs, for any β. Its series hold from row max_lag on."""

    def __init__(self, simulator: Simulator, shape_point: Floats, inflows: Inflows) -> None:
        self._shapes, self._cut, self._point = simulator.shapes, simulator.cut, shape_point[None]
        self._inflows, self._compiled = inflows, simulator.compiled
        self._outlet, self._steps = simulator.regression.outlet, inflows.departures.shape[1]
        responses = self._shapes.responses(self._point, self._cut)
        self._weights, self._decays = responses.weights[0], responses.decays[0]
        self._filters = [*map(Filter.of, self._weights, self._decays)]

    def flow(self, betas: Floats) -> Floats:
        """The sum of the paths, for β (window, channel)."""
        inflows = betas @ self._inflows.departures
        total = np.zeros((1, self._steps))
        for window, inflow in enumerate(inflows):
            self._add(window, inflow[None], total)
        flow: Floats = self._through_outlet(total)[0] + betas.sum(axis=0) @ self._inflows.means
        return flow

    @cached_property
    def regressors(self) -> Floats:
        """Array (window × channel, time): the flow for each β at 1 and the others at 0."""
        channels = self._inflows.departures
        flows = np.zeros((self._shapes.count, *channels.shape))
        for window, flow in enumerate(flows):
            self._add(window, channels, flow)
        means = np.tile(self._inflows.means, self._shapes.count)[:, None]
        return self._through_outlet(flows.reshape(-1, self._steps)) + means

    def slopes(self, betas: Floats, beta_slopes: Floats) -> Floats:
        """Array (coordinate, time) of the flow's derivatives.

        They are by the shapes' coordinates, by those of the inputs if the run was asked for them,
        and by whatever changes β as the rows of `beta_slopes` (coordinate, window, channel) say.
        """
        shapes, given = self._shapes, self._inflows
        inputs = slice(shapes.size, shapes.size + len(given.varied))
        # Each row is what reaches the outlet, or the gauge where there is no outlet.
        slopes = np.zeros((inputs.stop + len(beta_slopes), self._steps))
        steady = np.concatenate([np.zeros(inputs.stop), beta_slopes.sum(axis=1) @ given.means])
        inflows, reaching = betas @ given.departures, np.zeros((1, self._steps))
        for window, inflow in enumerate(inflows[:, None]):
            if len(given.varied) and betas[window].any():
                departures, means = given.mixed_slopes(betas[window])
                self._add(window, departures, slopes[inputs])
                steady[inputs] += means
            for row in np.flatnonzero(beta_slopes[:, window].any(axis=1)):
                change = beta_slopes[row, window] @ given.departures
                self._add(window, change[None], slopes[inputs.stop + row][None])
            if self._outlet is not None:
                self._add(window, inflow, reaching)
            if window != self._outlet:
                self._add_shape_slopes(window, inflow, slopes)
        slopes = self._through_outlet(slopes)
        if self._outlet is not None:
            self._add_shape_slopes(self._outlet, reaching, slopes)
        if steady.any():
            slopes += steady[:, None]
        slopes[inputs] *= given.per_coordinate[:, None]
        return slopes

    def coordinates(self, first_amount: int, amounts: int) -> Integers:
        """The coordinates of a point to which the rows of `slopes` belong."""
        first = self._shapes.size
        inputs = first + self._inflows.varied
        return np.concatenate([np.arange(first), inputs, first_amount + np.arange(amounts)])

    def _add(self, window: int, inflows: Floats, totals: Floats) -> None:
        """Add a window's outflow to what reaches the outlet, whose own inflow is there already."""
        if window == self._outlet:
            totals += inflows
        else:
            self._filters[window].add(inflows, totals, self._compiled)

    def _through_outlet(self, reaching: Floats) -> Floats:
        if self._outlet is None:
            return reaching
        outflows = np.zeros_like(reaching)
        self._filters[self._outlet].add(reaching, outflows)
        return outflows

    def _add_shape_slopes(self, window: int, inflow: Floats, slopes: Floats) -> None:
        """y = b ∗ x + ρ y(t − 1) gives dy = db ∗ x + dρ y(t − 1) + ρ dy(t − 1), for taps b."""
        (taps, decay), weights = self._filters[window], self._weights[window]
        weight_slopes, decay_slopes = self._shape_slopes
        earlier = np.zeros_like(inflow)
        if decay:
            self._filters[window].add(np.pad(inflow[:, :-1], ((0, 0), (1, 0))), earlier)
        for column in self._shapes.columns[window]:
            change, by_decay = weight_slopes[column], decay_slopes[column]
            tap_slopes = change[: len(taps)].copy()
            tap_slopes[1:] -= (decay * change + by_decay * weights)[: len(taps) - 1]
            # A window passes on all its water, so the taps keep their sum of 1 − decay.
            tap_slopes -= taps * ((tap_slopes.sum() + by_decay) / (1 - decay))
            Filter(tap_slopes, decay).add(inflow, slopes[column][None], self._compiled)
            if by_decay:
                Filter(np.array([by_decay]), decay).add(earlier, slopes[column][None])

    @cached_property
    def _shape_slopes(self) -> tuple[Floats, Floats]:
        """By each coordinate, the derivatives of its window's unscaled weights and its decay."""
        shapes = self._shapes
        basis = shapes.basis(self._point, self._cut)[0]
        within_max_lag = self._weights.sum(axis=1)[shapes.owner, None]
        return basis[shapes.count :] * within_max_lag, shapes.decay_slopes(self._point[0])
