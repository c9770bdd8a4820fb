"""From a point of the search to a Solution."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.error_models.base import has_heavy_tails, has_scale
from swrframe.estimation.objectives.cheapest import objective_of
from swrframe.estimation.objectives.full_objective import FullObjective
from swrframe.estimation.objectives.losses import log_likelihood, normal_log_likelihood
from swrframe.estimation.objectives.projected import ProjectedObjective
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.solution import Solution, Window
from swrframe.input_models.evaluation import channels_of

# Enough rows to describe the residuals by, taken in so many stretches of a very long record.
_SAMPLED_ROWS, _STRETCHES = 1 << 15, 32


def solution_at(
    regression: Regression, shapes: Shapes, point: Floats, converged: bool = True
) -> Solution:
    """The estimates at a point, with tails cut and the fastest window first."""
    objective, input_scale = objective_of(regression, shapes, cut=True), regression.input_scale
    (place,), (betas,), (intercept,) = objective.estimates(point[None])
    channels = regression.channels(place[shapes.size :])
    overall, *dry_and_wet = map(tuple, channels_per_rain(regression, channels).tolist())
    fitted_shapes = np.count_nonzero(~shapes.scale.fixed) + np.count_nonzero(~input_scale.fixed)
    amounts = betas.size + regression.training.intercept
    if isinstance(objective, FullObjective):
        amounts = objective.layout.amounts.size
    solution = Solution(
        windows=tuple(
            map(Window, shapes.kernels, shapes.parameters(place), map(tuple, betas.tolist()))
        ),
        max_lag=regression.max_lag,
        intercept=float(intercept),
        input_parameters=input_scale.named(input_scale.values(place[shapes.size :])),
        channel_per_rain=overall,
        n_observations=regression.rows,
        n_parameters=int(fitted_shapes + amounts),
        converged=converged,
        paths=regression.training.paths,
        dry_and_wet=tuple(dry_and_wet),
        mean_rain=float(regression.training.forcing.rain[regression.first_averaged :].mean()),
    ).fastest_first()
    if isinstance(objective, ProjectedObjective):  # which needs no series, and so no memory
        squares = float(objective.solve(point[None]).rss[0])
        return replace(solution, log_likelihood=normal_log_likelihood(squares, regression.rows))
    return _with_likelihood_and_volume(regression, solution, solution.flow(channels))


def channels_per_rain(regression: Regression, channels: Floats) -> Floats:
    """Array (condition, channel) of means per unit of mean rain: overall, when dry and when wet.

    With one channel there is only the first row, since the condition could change no share.
    """
    start, training = regression.first_averaged, regression.training
    rain = training.forcing.rain[start:].mean()
    means = [np.array([channel[start:].mean() for channel in channels])]
    if len(channels) > 1:
        means += [channels @ rows / rows.sum() for rows in regression.after_low_and_high_flow]
    per_rain: Floats = np.array(means) / rain
    return per_rain


def predicted_flow(regression: Regression, solution: Solution) -> Floats:
    """The flow over the training record, NaN on the rows that only supply history."""
    channels = channels_of(
        regression.inputs, regression.training.forcing, solution.input_parameters
    )
    flow = solution.flow(channels)
    flow[: regression.max_lag] = np.nan
    return flow


def sampled_flows(regression: Regression, solution: Solution) -> tuple[Floats, Floats]:
    """Observed and predicted flow; from a very long record, evenly spaced stretches of them.

    That keeps the memory of the paper's model from growing with the record.
    """
    flow, used, max_lag = regression.training.flow, regression.used, regression.max_lag
    if len(flow) <= _SAMPLED_ROWS + max_lag or solution.responses.remember:
        return flow, predicted_flow(regression, solution)
    channels = channels_of(
        regression.inputs, regression.training.forcing, solution.input_parameters
    )
    size = _SAMPLED_ROWS // _STRETCHES
    starts = [
        start + int(used[start : start + size].argmax())
        for start in range(max_lag, len(flow), size)
        if used[start : start + size].any()
    ]
    pair = np.full((2, min(len(starts), _STRETCHES), size + 1), np.nan)  # a gap after each
    for i, chosen in enumerate(np.linspace(0, len(starts) - 1, pair.shape[1]).astype(int)):
        start, stop = starts[chosen], min(starts[chosen] + size, len(flow))
        predicted = solution.flow(channels[:, start - max_lag : stop])[max_lag:]
        pair[:, i, : stop - start] = flow[start:stop], predicted
    return pair[0].ravel(), pair[1].ravel()


def _with_likelihood_and_volume(
    regression: Regression, solution: Solution, predicted: Floats
) -> Solution:
    """A fit on another scale aims at the median flow, which carries less water than the mean."""
    training, errors, used = regression.training, regression.errors, regression.used
    if training.score:
        return replace(solution, log_likelihood=math.nan)
    likelihood = log_likelihood(errors, training.flow, predicted, used, training.weights)
    weights = 1.0 if training.weights is None else training.weights[used]
    volumes = [float(np.sum(weights * flow[used])) for flow in (training.flow, predicted)]
    # A series around zero has no volume to speak of.
    has_volume = volumes[0] > np.sum(weights * np.abs(training.flow[used])) / 2 and volumes[1] > 0
    corrected = has_scale(errors) and not has_heavy_tails(errors) and has_volume
    factor = volumes[0] / volumes[1] if corrected else 1.0
    return replace(
        solution,
        windows=tuple(
            replace(window, betas=tuple(factor * beta for beta in window.betas))
            for window in solution.windows
        ),
        intercept=factor * solution.intercept,
        log_likelihood=likelihood,
        volume_factor=factor,
    )
