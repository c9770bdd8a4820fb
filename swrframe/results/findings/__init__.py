"""The checklist: reasons not to take a fit at its word, each with what to try."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.input_models.base import Forcing
from swrframe.records.record import Record
from swrframe.records.timestep import label
from swrframe.results.findings.estimates import (
    cancelling_windows,
    close_second,
    cut_off_windows,
    idle_or_alike_windows,
    implausible_gain,
    misnamed_paths,
    on_bounds,
    unconverged,
)
from swrframe.results.findings.finding import Finding
from swrframe.results.findings.flows import (
    alike_sources,
    no_skill,
    residual_patterns,
    unrelated_to_rain,
    wrong_low_flows,
    wrong_volume,
)
from swrframe.results.fitted import Fitted

__all__ = ["Finding", "alarms", "checklist"]


def alarms(fitted: Fitted, record: Record, flow: Floats, predicted: Floats) -> Iterator[str]:
    """The findings grave enough to be warnings at the time of fitting."""
    if not record.simulated:  # where noise may take flow below 0, and the gain may be anything
        if np.fmin.reduce(record.flow) < 0:
            where = np.nanargmin(record.flow)
            yield (
                f"The flow is negative at {np.count_nonzero(record.flow < 0):,} steps, down to "
                f"{record.flow[where]:g} at {label(record.times[where])}, and was fitted as it is. "
                "Make codes for missing values NaN."
            )
        if fitted.in_depths and fitted.solution.beta.sum() > 1.5:
            yield from map(str, implausible_gain(fitted))
    yield from map(str, _grave(fitted, flow, predicted))
    yield from map(str, alike_sources(fitted, record.series))


def checklist(fitted: Fitted, forcing: Forcing, flow: Floats, predicted: Floats) -> list[Finding]:
    """Every finding, the gravest first."""
    return [
        *_grave(fitted, flow, predicted),
        *no_skill(fitted, flow, predicted),
        *implausible_gain(fitted),
        *alike_sources(fitted, forcing.sources),
        *idle_or_alike_windows(fitted),
        *misnamed_paths(fitted),
        *on_bounds(fitted),
        *close_second(fitted),
        *wrong_low_flows(fitted, flow, predicted),
        *residual_patterns(fitted, forcing, *fitted.scaled(flow, predicted)),
    ]


def _grave(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
    yield from unrelated_to_rain(fitted, flow, predicted)
    yield from wrong_volume(fitted, flow, predicted)
    yield from cancelling_windows(fitted)
    yield from unconverged(fitted)
    yield from cut_off_windows(fitted)
