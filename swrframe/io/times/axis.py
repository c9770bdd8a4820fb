"""Making the time axis regular: order, duplicates, mistyped years, wandering stamps and gaps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from swrframe._support.arrays import Integers
from swrframe._support.durations import DAY, HOUR
from swrframe._support.text import count
from swrframe.exceptions import DataError
from swrframe.io.draft import Draft
from swrframe.io.times.clocks import undo_daylight_saving
from swrframe.records.alignment import placed
from swrframe.records.timestep import TimeAxisError, TimeStep, find_step, full_axis, label

_YEAR = 365 * DAY


def ticks(times: pd.Index) -> Integers:
    """Seconds for dates, which the reader holds to the second, and steps as they are."""
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray(times.asi8)
    return np.asarray(times.asi8 // 10**6 if hasattr(times, "calendar") else times)


def in_order(record: Draft) -> Draft:
    """The record with increasing times, each of them once."""
    gaps = np.diff(ticks(record.times))
    if not np.all(gaps > 0):
        if isinstance(record.times, pd.DatetimeIndex) and not record.times.is_unique:
            standard = undo_daylight_saving(record.times) if record.utc_offset is None else None
            if standard is not None:
                record.table.note(
                    "the clock follows daylight saving; put it in standard time.",
                    warn=True,
                )
                return in_order(replace(record, times=standard))
        if np.any(gaps < 0):
            how = "newest first" if np.all(gaps <= 0) else "out of order"
            record.table.note(f"the rows were {how} and have been sorted.")
            record = record.take(np.argsort(ticks(record.times), kind="stable"))
        record = _without_duplicates(record)
    if len(record.times) < 2:
        raise DataError(f"{record.table.source} has only one time, {label(record.times[0])}.")
    if record.times.dtype.kind != "i":
        _check_years(record)
    return record


def _without_duplicates(record: Draft) -> Draft:
    first = np.append(True, np.diff(ticks(record.times)) > 0)
    if first.all():
        return record
    starts, group = np.flatnonzero(first), np.cumsum(first) - 1
    merged = {}
    for role, series in record.series.items():
        low, high = (extreme.reduceat(series.values, starts) for extreme in (np.fmin, np.fmax))
        if (conflict := low < high).any():
            which = int(np.argmax(conflict))
            more = f", as are {count(conflict.sum() - 1, 'other')}" if conflict.sum() > 1 else ""
            raise DataError(
                f"{record.where(*np.flatnonzero(group == which))}: the time "
                f"{label(record.times[starts[which]])} is a duplicate with different values of "
                f"{role}{more}. Keep one row for each time. If a change of the clocks is the "
                "cause, give the times their offset from UTC."
            )
        merged[role] = replace(series, values=low)
    record.table.note(f"merged {count((~first).sum(), 'duplicate row')}.")
    return replace(record.take(starts), series=merged)


def _check_years(record: Draft) -> None:
    """Refuse a time far from all others, which would otherwise pass as a long gap."""
    seconds, rows = ticks(record.times), record.rows
    gaps = np.diff(seconds)
    jump = int(np.argmax(gaps))
    if gaps[jump] < max(0.8 * _YEAR, 5 * gaps.min()):
        return
    late = jump >= len(gaps) / 2 - 0.5
    stray, beyond = (jump + 1, len(gaps) - jump) if late else (jump, jump + 1)
    misplaced = beyond == 1 and rows.min() < rows[stray] < rows.max()
    rest = seconds[-1] - seconds[0] - gaps[jump]
    if misplaced or gaps[jump] > max(rest, (10 if beyond == 1 else 100) * _YEAR):
        raise DataError(
            f"{record.where(stray)}: {label(record.times[stray])} lies "
            f"{count(round(gaps[jump] / _YEAR), 'year')} from the rest of the record. "
            "Is its year mistyped? Correct or remove the row."
        )


def on_regular_axis(record: Draft) -> Draft:
    """The record on a gap-free axis, with NaN at the times that were absent."""
    try:
        step, positions = find_step(record.times)
    except TimeAxisError as error:
        snapped = _snapped(record.times)
        if snapped is None or snapped.equals(record.times):
            raise DataError(f"{record.where(error.position)}: {error}") from None
        moved = count((snapped != record.times).sum(), "time")
        record.table.note(f"moved {moved} that lay a little off the step onto it.")
        return on_regular_axis(replace(record, times=snapped))
    if positions is None:
        return replace(record, step=step)
    times = full_axis(record.times, step, positions)
    series = {
        role: replace(old, values=placed(old.values, positions, len(times)))
        for role, old in record.series.items()
    }
    _warn_of_another_step(record, step, positions)
    absent = len(times) - len(positions)
    gaps = f"{count(absent, 'absent time')} of {len(times):,} became gaps."
    record.table.note(gaps, warn=absent > len(positions))
    return replace(record, times=times, series=series, step=step)


def _warn_of_another_step(record: Draft, step: TimeStep, positions: Integers) -> None:
    """Daily totals among hourly ones would pass as hours with gaps between them."""
    gaps = np.diff(positions)
    starts = np.flatnonzero(np.diff(gaps, prepend=0))
    runs = np.diff(starts, append=len(gaps))
    if len(coarser := starts[(runs >= 20) & (gaps[starts] > 1)]):
        record.notes.add(
            f"{record.where(coarser[0])}: from here the rows lie {gaps[coarser[0]]} steps of "
            f"{step} apart. Each was taken as one step; if it is the total of a longer one, "
            "cut the record where its step changes.",
            warn=True,
        )


def usual_step(times: pd.Index) -> TimeStep:
    """The median gap between dates that need not be regular."""
    gaps = np.sort(np.diff(ticks(times)))
    return TimeStep.of_seconds(int(gaps[(len(gaps) - 1) // 2]))


def _snapped(times: pd.Index) -> pd.Index | None:
    """Times on their grid, where none is far from it: a late observer, or a rounded serial."""
    if not isinstance(times, pd.DatetimeIndex):
        return None
    seconds = ticks(times)
    size = round(float(np.median(np.diff(seconds))) / 60) * 60
    daily = abs(size - DAY) <= DAY / 8
    size, tolerance = (DAY, DAY / 8) if daily else (size, min(size / 20, HOUR))
    if size == 0:
        return None
    phases, counts = np.unique((seconds + 30) // 60 * 60 % size, return_counts=True)
    off = (seconds - phases[np.argmax(counts)] + size // 2) % size - size // 2
    snapped = pd.DatetimeIndex((seconds - off).astype("datetime64[s]"))
    return snapped if np.abs(off).max() <= tolerance and snapped.is_unique else None
