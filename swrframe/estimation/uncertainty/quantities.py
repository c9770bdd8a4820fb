"""The quantities that get intervals, for a batch of alternative estimates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from swrframe._support.arrays import Flags, Floats
from swrframe.estimation.conclusion import channels_per_rain
from swrframe.estimation.objectives.base import Estimates
from swrframe.estimation.objectives.shapes import Shapes
from swrframe.estimation.regression import Regression
from swrframe.estimation.signatures import SIGNATURES, signatures
from swrframe.estimation.solution import shares
from swrframe.metrics import overlap_table


class Quantities(NamedTuple):
    """Names, values (case, quantity) with the signatures last, and responses (case, row, lag).

    The rows are the sum, each window, and then each source if the inputs are `Sources`.
    """

    names: list[str]
    values: Floats
    responses: Floats


def quantities(
    regression: Regression, shapes: Shapes, estimates: Estimates, cut: bool | Flags, factor: float
) -> Quantities:
    """Gain; each window's β, parameters, share and lags; sources; intercept; inputs; signatures.

    `factor` is the solution's correction of the volume.
    """
    points, betas = estimates.points, factor * estimates.betas
    input_points, channel_names = points[:, shapes.size :], regression.inputs.channel_names
    distinct, which = np.unique(input_points, axis=0, return_inverse=True)
    per_rain = np.array([channels_per_rain(regression, regression.channels(p)) for p in distinct])
    per_rain = np.broadcast_to(per_rain[which.ravel()], (len(points), 3, len(channel_names)))
    by_condition = per_rain @ betas.mT
    beta = by_condition[:, 0]
    responses = shapes.responses(points, cut)._replace(outlet=regression.outlet)
    weights, (mean, spread) = responses.over(shapes.max_lag + 1), responses.mean_and_spread()
    derived = {
        "share": shares(beta),
        "peak_lag": _peak(weights),
        "mean_lag": mean,
        "spread": spread,
    }
    values = shapes.scale.values(points[:, : shapes.size])
    named = {"gain": beta.sum(axis=1)}
    connected, paths = regression.connected(shapes.count), regression.training.paths
    for window, columns in enumerate(shapes.columns):
        names = [parameter.name for parameter in shapes.kernels[window].parameters]
        own = {"beta": beta[:, window], **dict(zip(names, values[:, columns].T, strict=False))}
        own |= {name: column[:, window] for name, column in derived.items()}
        named |= {f"{name}[{window + 1}]": column for name, column in own.items()}
        if len(channel_names) > 1 and not (paths and paths.add_up):
            for channel in np.flatnonzero(connected[window]):
                named[f"beta[{window + 1}, {channel_names[channel]}]"] = betas[:, window, channel]
    rows = [beta[:, None], beta[:, None] * np.eye(shapes.count)]
    if regression.inputs._sources():
        by_source = (betas * per_rain[:, :1]).mT
        rows.append(betas.mT)
        for name, share, carried in zip(
            channel_names, shares(by_source.sum(axis=2)).T, by_source.swapaxes(0, 1), strict=True
        ):
            named[f"share[{name}]"] = share
            named[f"mean_lag[{name}]"] = np.sum(shares(carried) * mean, axis=1)
    if regression.training.intercept:
        named["intercept"] = factor * estimates.intercepts
    scale = regression.input_scale
    named |= dict(
        zip((p.name for p in scale.parameters), scale.values(input_points).T, strict=True)
    )
    arrivals = signatures(responses, by_condition, regression.training.forcing.step_days)
    table = np.column_stack([*named.values(), arrivals])
    return Quantities([*named, *SIGNATURES], table, np.concatenate(rows, axis=1) @ weights)


def matched(shapes: Shapes, estimates: Estimates, reference: Floats) -> Estimates:
    """Reorder each case's windows to overlap most with the `reference`, kernel for kernel."""
    points, betas = estimates.points.copy(), estimates.betas.copy()
    for point, beta, weights in zip(points, betas, shapes.weights(points, cut=True), strict=True):
        cost = shapes.count * ~shapes.alike - overlap_table(reference, weights)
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
