"""The quantities that get intervals, for a batch of alternative estimates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from swrframe._support.arrays import Floats
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.solution import mean_and_spread, shares
from swrframe.metrics import overlap_table


class Estimates(NamedTuple):
    """Points (case, parameter), β (case, window, channel) and intercepts (case,)."""

    points: Floats
    betas: Floats
    intercepts: Floats


class Quantities(NamedTuple):
    """Names, values (case, quantity), and responses (case, 1 + window, lag) with the sum first."""

    names: list[str]
    values: Floats
    responses: Floats


def quantities(
    regression: Regression, shapes: Shapes, estimates: Estimates, weights: Floats
) -> Quantities:
    """Gain; each window's β, parameters, share and lags; intercept; the input's parameters."""
    points, betas, intercepts = estimates
    input_points = points[:, shapes.size :]
    distinct, which = np.unique(input_points, axis=0, return_inverse=True)
    yields = np.array([regression.yields(regression.channels(point)) for point in distinct])
    beta = (betas @ yields[which.ravel(), :, None])[..., 0]
    values = shapes.scale.values(points[:, : shapes.size])
    mean, spread = mean_and_spread(weights)
    derived = {
        "share": shares(beta),
        "peak_lag": _peak(weights),
        "mean_lag": mean,
        "spread": spread,
    }
    found = {"gain": beta.sum(axis=1)}
    for window, columns in enumerate(shapes.columns):
        own = {"beta": beta[:, window]}
        own |= {shapes.scale.parameters[column].name: values[:, column] for column in columns}
        own |= {name: column[:, window] for name, column in derived.items()}
        found |= {f"{name}[{window + 1}]": column for name, column in own.items()}
        if betas.shape[2] > 1:
            channels = zip(regression.inputs.channel_names, betas[:, window].T, strict=True)
            found |= {f"beta[{window + 1}, {name}]": column for name, column in channels}
    if regression.training.intercept:
        found["intercept"] = intercepts
    inputs = zip(
        regression.inputs.parameters, regression.input_scale.values(input_points).T, strict=True
    )
    found |= {parameter.name: column for parameter, column in inputs}
    responses = beta[..., None] * weights
    responses = np.concatenate([responses.sum(axis=1, keepdims=True), responses], axis=1)
    return Quantities(list(found), np.column_stack(list(found.values())), responses)


def matched(shapes: Shapes, estimates: Estimates, reference: Floats) -> Estimates:
    """Reorder each case's windows to overlap most with the `reference`, kernel for kernel."""
    points, betas = estimates.points.copy(), estimates.betas.copy()
    unlike = np.array([[a != b for b in shapes.kernels] for a in shapes.kernels])
    for point, beta, weights in zip(points, betas, shapes.weights(points, cut=True), strict=True):
        cost = shapes.count * unlike - overlap_table(reference, weights)
        order = optimize.linear_sum_assignment(cost)[1]
        point[: shapes.size] = point[np.concatenate([shapes.columns[i] for i in order])]
        beta[:] = beta[order]
    return Estimates(points, betas, estimates.intercepts)


def _peak(weights: Floats) -> Floats:
    """The top of a parabola through the weights at the peak: a smooth stand-in for argmax."""
    padded = np.pad(weights, ((0, 0), (0, 0), (1, 1)), mode="reflect")
    top = weights.argmax(axis=-1)[..., None]
    before, at, after = (np.take_along_axis(padded, top + i, axis=-1) for i in range(3))
    peak: Floats = top + 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-300)
    return peak[..., 0]
