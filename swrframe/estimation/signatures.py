"""What a response says whatever its kernels: when the water arrives."""

from __future__ import annotations

import math

import numpy as np

from swrframe._support.arrays import Floats, Integers
from swrframe.estimation.routing import Responses
from swrframe.estimation.solution import shares

_DAYS = (1, 3, 10, 30, 100)
_QUICK_DAYS = 3
_MOST_VALUES = 1 << 22  # of the responses that are held at once
SIGNATURES = (
    *(f"arrived_{days}d" for days in _DAYS),
    "median_response_days",
    "quick_share_dry",
    "quick_share_wet",
    "quick_share_rise",
)


def signatures(responses: Responses, betas: Floats, step_days: float) -> Floats:
    """Array (case, signature), for responses with one leading axis.

    `betas` is an array (case, condition, window) of the water that each path takes overall, in dry
    weather and in wet weather.
    """
    lags = max(math.ceil(_DAYS[-1] / step_days) + 2, responses.weights.shape[-1])
    cases, windows = responses.decays.shape
    parts = np.array_split(np.arange(cases), min(cases, 1 + cases * windows * lags // _MOST_VALUES))
    rows = []
    for part in parts:
        some, split = _some(responses, part), shares(betas[part])
        arrived = split @ some.over(lags).cumsum(axis=-1)
        overall = [_arrived_after(arrived[:, 0], days / step_days) for days in _DAYS]
        dry, wet = _arrived_after(arrived[:, 1:], _QUICK_DAYS / step_days).T
        median = _median_lag(some, split[:, 0], arrived[:, 0]) * step_days
        rows.append(np.column_stack([*overall, median, dry, wet, wet - dry]))
    return np.concatenate(rows)


def _some(responses: Responses, cases: Integers | int) -> Responses:
    return responses._replace(weights=responses.weights[cases], decays=responses.decays[cases])


def _arrived_after(arrived: Floats, lag: float) -> Floats:
    """Linear between whole lags; NaN for less than one step, which the record cannot show."""
    below, beyond = divmod(round(lag, 6), 1)
    if below < 1:
        return np.full(arrived.shape[:-1], np.nan)
    return (1 - beyond) * arrived[..., int(below)] + beyond * arrived[..., int(below) + 1]


def _median_lag(responses: Responses, split: Floats, arrived: Floats) -> Floats:
    """When half has arrived. The water of lag s comes from s − ½ to s + ½, and none before 0."""
    medians = np.full(len(arrived), np.nan)
    for case, by_lag in enumerate(arrived):
        while by_lag.max() < 0.5 and responses.remember and len(by_lag) < _MOST_VALUES // 16:
            by_lag = split[case] @ _some(responses, case).over(4 * len(by_lag)).cumsum(axis=-1)
        lag = int(np.argmax(by_lag >= 0.5))
        if by_lag[lag] >= 0.5:
            start, before = (lag - 0.5, by_lag[lag - 1]) if lag else (0.0, 0.0)
            medians[case] = start + (lag + 0.5 - start) * (0.5 - before) / (by_lag[lag] - before)
    return medians
