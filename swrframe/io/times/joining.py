"""Joining rain and flow that come at different steps, at different hours or over other years."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from swrframe._support.arrays import Floats, Integers
from swrframe._support.durations import DAY, HOUR
from swrframe._support.text import count
from swrframe.exceptions import DataError
from swrframe.io.draft import Draft, Series
from swrframe.io.times.axis import ticks, usual_step
from swrframe.io.times.clocks import offset_name
from swrframe.records.timestep import TimeAxisError, find_step, full_axis, label

_COVERAGE = 0.8  # of a step, for a mean; a sum of rain needs all of it


def separate_by_step(record: Draft) -> list[Draft]:
    """A record of rain and one of flow, where one table gives each at its own times."""
    if not isinstance(record.times, pd.DatetimeIndex) or not {"rain", "flow"} <= set(record.series):
        return [record]
    has = {role: ~np.isnan(record.series[role].values) for role in ("rain", "flow")}
    if min(flags.mean() for flags in has.values()) > 0.55:
        return [record]
    partners = {  # any other series goes with the one whose times it shares
        name: max(has, key=lambda role: np.count_nonzero(~np.isnan(series.values[has[role]])))
        for name, series in record.series.items()
    } | {role: role for role in has}
    parts, grids = [], set()
    for role, flags in has.items():
        try:
            step, positions = find_step(record.times[flags])
        except TimeAxisError:
            return [record]
        if flags.sum() < max(10, 0 if positions is None else 0.9 * positions[-1]):
            return [record]
        series = {name: s for name, s in record.series.items() if partners[name] == role}
        parts.append(replace(record, series=series).take(flags))
        grids.add((step, ticks(parts[-1].times)[0] % _seconds(step.days)))
    return parts if len(grids) == 2 else [record]


def _seconds(days: float) -> int:
    return round(days * DAY)


def is_finer(flow: Draft, rain: Draft) -> bool:
    """Whether several readings of flow fall in a step of the rain, so that any spacing will do."""
    dated = all(isinstance(record.times, pd.DatetimeIndex) for record in (flow, rain))
    return dated and 2 * usual_step(flow.times).days <= rain.step.days


def join(rain: Draft, flow: Draft) -> Draft:
    """One record over the span of the rain, at the coarser of the two steps."""
    periods = [
        f"{record.table.source} runs from {label(record.times[0])} to {label(record.times[-1])}"
        for record in (rain, flow)
    ]
    if all(isinstance(record.times, pd.DatetimeIndex) for record in (rain, flow)):
        rain, flow = _on_one_grid(*_in_one_zone(rain, flow))
    else:
        _check_alike(rain, flow)
    found = pd.Index(ticks(flow.times)).get_indexer(ticks(rain.times))
    series = {
        role: replace(old, values=np.append(old.values, np.nan)[found])
        for role, old in flow.series.items()
    }
    if all(np.isnan(new.values).all() for new in series.values()):
        raise DataError(f"Rain and flow have no time in common: {periods[0]}, and {periods[1]}.")
    if not rain.times.equals(flow.times):
        rain.notes.add(f"The record spans the rain: {periods[0]}, and {periods[1]}.")
    return replace(rain, series=rain.series | series)


def _check_alike(rain: Draft, flow: Draft) -> None:
    start = f"{rain.table.source} and {flow.table.source} cannot be joined"
    calendars = [
        getattr(record.times, "calendar", "standard") if record.step.dated else "no"
        for record in (rain, flow)
    ]
    if calendars[0] != calendars[1] or rain.step != flow.step:
        raise DataError(
            f"{start}: one has {calendars[0]} dates at a step of {rain.step}, and the other "
            f"{calendars[1]} dates at a step of {flow.step}. Give both the same time axis."
        )
    if isinstance(rain.times, pd.RangeIndex) and len(rain.times) != len(flow.times):
        raise DataError(
            f"{start}: they have no dates, and {count(len(rain.times), 'row')} against "
            f"{len(flow.times):,}. Add dates to both."
        )


def _in_one_zone(rain: Draft, flow: Draft) -> tuple[Draft, Draft]:
    """Both in the zone of the rain, unless the flow is daily: daily values keep their dates."""
    if rain.utc_offset == flow.utc_offset or min(rain.step.days, flow.step.days) >= 1:
        return rain, flow
    if rain.utc_offset is None or flow.utc_offset is None:
        known, other = (flow, rain) if rain.utc_offset is None else (rain, flow)
        zone = offset_name(known.utc_offset or 0)
        rain.notes.add(
            f"{other.table.source} names no time zone, and was taken to be in {zone} too."
        )
        return rain, flow
    ahead = np.timedelta64(rain.utc_offset - flow.utc_offset, "s")
    if flow.step.days >= 1:
        rain.notes.add(
            f"The times of the rain were put in {offset_name(flow.utc_offset)}, like the flow's."
        )
        return replace(rain, times=rain.times - ahead), flow
    rain.notes.add(
        f"The times of the flow were put in {offset_name(rain.utc_offset)}, like the rain's."
    )
    return rain, replace(flow, times=flow.times + ahead)


def _on_one_grid(rain: Draft, flow: Draft) -> tuple[Draft, Draft]:
    step = rain.step
    if step == flow.step:
        if step.unit == "month":
            same = rain.times.isin(flow.times).sum() == _months(rain).isin(_months(flow)).sum()
        else:
            same = (ticks(rain.times)[0] - ticks(flow.times)[0]) % _seconds(step.days) == 0
        if same:
            return rain, flow
        if step.days <= 1 or step.unit == "month":
            period = "date" if step.days == 1 else "month" if step.days > 1 else f"step of {step}"
            rain.notes.add(
                f"Rain and flow are stamped differently ({rain.times[0]} and {flow.times[0]}). "
                f"Values of the same {period} were paired, and stamped with its start.",
                warn=True,
            )
            return _floored(rain), _floored(flow)
    coarse, fine = (flow, rain) if flow.step.days > step.days else (rain, flow)
    if coarse.step.unit == "month":
        coarse = _floored(coarse)
    grid = _grid(coarse, rain)
    edges = ticks(grid) - (_seconds(coarse.step.days) if coarse.stamped_at_end else 0)
    series = {
        role: replace(old, values=_rebin(fine, old, edges)) for role, old in fine.series.items()
    }
    done = ", ".join(f"{role} was {_rule(old)}" for role, old in fine.series.items())
    rain.notes.add(
        f"The rain has a step of {step} and the flow of {flow.step}. Over each step of "
        f"{coarse.step}, {'up to' if coarse.stamped_at_end else 'starting at'} its stamp, {done}.",
        warn=True,
    )
    binned = replace(fine, times=grid[:-1], series=series, step=coarse.step)
    return (binned, coarse) if fine is rain else (coarse, binned)


def _months(record: Draft) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(record.times.to_numpy().astype("datetime64[M]").astype("datetime64[s]"))


def _floored(record: Draft) -> Draft:
    if record.step.unit == "month":
        return replace(record, times=_months(record))
    return replace(record, times=record.times.floor(f"{_seconds(record.step.days)}s"))


def _grid(coarse: Draft, rain: Draft) -> pd.Index:
    """The stamps of the coarse record, carried on over the span of the rain, and one more."""
    step, origin = coarse.step, coarse.times[0]
    first, last = rain.times[0], rain.times[-1]
    if step.unit == "month":
        start, end = ((t.year - origin.year) * 12 + t.month - origin.month for t in (first, last))
        start, end = start // step.count, end // step.count
        first = origin + pd.DateOffset(months=start * step.count)
    else:
        size = _seconds(step.days)
        seconds = ticks(rain.times)[[0, -1]] - ticks(coarse.times)[0]
        if rain.stamped_at_end and rain is not coarse:
            seconds = seconds - _seconds(rain.step.days)
        start, end = seconds // size + (coarse.stamped_at_end and rain is not coarse)
        first = origin + np.timedelta64(int(start) * size, "s")
    positions = np.array([0, end - start + 1])
    if step.unit == "month":
        return pd.date_range(first, periods=positions[1] + 1, freq=f"{step.count}MS", unit="s")
    return full_axis(pd.DatetimeIndex([first]).as_unit("s"), step, positions)


def _is_total(series: Series) -> bool:
    """Whether a value is the amount of its step, rather than a rate or a state."""
    if series.unit is None:
        return series.quantity in ("rain", "pet", "")
    return series.quantity != "temperature" and not series.unit.period


def _rule(series: Series) -> str:
    """What was done, as the user sees it: to add up the depths of a discharge is to average it."""
    given = series.source_unit
    discharge = given is not None and given.kind == "volume" and bool(given.period)
    return "summed" if _is_total(series) and not discharge else "averaged"


def _rebin(record: Draft, series: Series, edges: Integers) -> Floats:
    """A series over the steps between `edges`, each value weighted by the time it shares."""
    size, known = _seconds(record.step.days), ~np.isnan(series.values)
    starts = ticks(record.times)[known] - (size if record.stamped_at_end else 0)
    gaps = np.append(np.diff(starts), size)
    # A logger's interval changes over the years, so a reading of flow holds for up to an hour.
    holds = max(size, HOUR) if series.quantity in ("flow", "temperature") else size
    ends = starts + np.where(gaps <= holds, gaps, size)
    cuts = np.unique(np.concatenate([starts, ends, edges]))
    reading = np.searchsorted(starts, cuts[:-1], side="right") - 1
    step = np.searchsorted(edges, cuts[:-1], side="right") - 1
    used = (reading >= 0) & (cuts[:-1] < ends[reading]) & (step >= 0) & (step < len(edges) - 1)
    weights, step = np.diff(cuts)[used] / size, step[used]
    total = np.bincount(step, weights * series.values[known][reading[used]], len(edges) - 1)
    covered, whole = np.bincount(step, weights, len(edges) - 1), np.diff(edges) / size
    enough = covered >= whole * (_COVERAGE if series.quantity != "rain" else 1 - 1e-9)
    covered = np.where(enough, covered, np.nan)
    result: Floats = total * (whole / covered) if _is_total(series) else total / covered
    return result
