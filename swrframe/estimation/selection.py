"""Choosing among input models by blocked cross-validation inside the training period."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swrframe.arrays import Floats
from swrframe.error_models.iid import IID
from swrframe.estimation.joint import search_jointly
from swrframe.estimation.polish import polish
from swrframe.estimation.regression import Regression
from swrframe.estimation.training import Plan, Resampling, Training
from swrframe.input_models.base import InputModel
from swrframe.optimizers.multistart import Multistart
from swrframe.progress import silent

_FOLDS = 5


class Trial(NamedTuple):
    """An input model's name, and its NSE on the blocks that were held out in turn."""

    name: str
    nse: float


def select_inputs(
    training: Training, inputs: InputModel, plan: Plan
) -> tuple[InputModel, list[Trial]]:
    """The prepared input model to use, and the trials behind the choice if there was one.

    The simplest candidate within one standard error of the best is taken.
    """
    forcing = training.forcing
    candidates = [candidate.prepare(forcing) for candidate in inputs.candidates(forcing)]
    if len(candidates) == 1:
        return candidates[0], []
    quick = replace(plan, counts=(max(plan.counts),), optimizer=Multistart(1), progress=silent)
    losses = []
    for done, candidate in enumerate(candidates):
        plan.progress("Choosing an input model", done, len(candidates))
        losses.append(_held_out_losses(Regression(training, candidate, IID()), quick))
    totals = np.sum(losses, axis=1)
    behind = np.array(losses) - losses[np.argmin(totals)]
    close = behind.mean(axis=1) <= behind.std(axis=1, ddof=1) / np.sqrt(_FOLDS)
    flow = training.flow[training.max_lag :]
    variation = np.nansum((flow - np.nanmean(flow)) ** 2)
    trials = [
        Trial(c.name, float(1 - t / variation)) for c, t in zip(candidates, totals, strict=True)
    ]
    return candidates[int(np.argmax(close))], trials


def _held_out_losses(regression: Regression, plan: Plan) -> Floats:
    """The sum of squared errors on each block, refitted without that block."""
    (found,) = search_jointly(regression, plan, {})
    used = np.flatnonzero(regression.used)
    edges = np.append(used[len(used) * np.arange(_FOLDS) // _FOLDS], used[-1] + 1)
    folds = np.arange(_FOLDS)
    objective = regression.on_series(found.shapes, False, Resampling(edges, 1 - np.eye(_FOLDS)))
    points, _ = polish(objective, np.tile(found.points[0], (_FOLDS, 1)), folds, tolerance=0.5)
    linear = objective.solve(points, folds)
    losses = np.empty(_FOLDS)
    for fold, point in enumerate(points):
        responses = linear.beta[fold].T @ found.shapes.weights(point[None], cut=False)[0]
        rows = slice(edges[fold] - regression.max_lag, edges[fold + 1])
        channels = regression.channels(point[found.shapes.size :])[:, rows]
        flow = sum(np.convolve(*pair, "valid") for pair in zip(channels, responses, strict=True))
        errors = regression.target[edges[fold] : edges[fold + 1]] - flow - linear.intercept[fold]
        losses[fold] = np.nansum(errors**2)
    return losses
