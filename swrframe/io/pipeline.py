"""The one path from tables to a Dataset: columns, values, times, units, join, and checks."""

from __future__ import annotations

import inspect
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from swrframe.exceptions import DataError, SwrWarning
from swrframe.io.attributes import standard_attributes
from swrframe.io.columns.choice import choose_roles
from swrframe.io.columns.convert import convert
from swrframe.io.columns.names import ROLES
from swrframe.io.draft import Draft, draft_of
from swrframe.io.notes import Notes
from swrframe.io.plausibility import warn_of_doubts
from swrframe.io.table import Table
from swrframe.io.times.axis import in_order, on_regular_axis, usual_step
from swrframe.io.times.joining import is_finer, join, separate_by_step
from swrframe.io.times.running_sums import without_running_sums


def build(tables: list[Table], source: str) -> xr.Dataset:
    """The Dataset of one basin from its one or two tables."""
    if len(tables) > 2:
        raise DataError(f"{source} hold more than two tables. Save the sheets that you need.")
    # From here on the tables share one new list of notes. Other basins may share their old ones.
    options, notes = tables[0].options, sum((table.notes for table in tables), Notes())
    records, attributes = _drafts([replace(table, notes=notes) for table in tables])
    if options.area is not None:
        attributes["area"] = options.area
    record = _joined(records, attributes.get("area"))
    if options.rain_units and all(s.quantity != "rain" for s in record.series.values()):
        advice = "put the unit in each name, as in 'north (mm)'"
        notes.add(f"rain_units was not used: {advice}.", warn=True)
    warn_of_doubts(record)
    for message in notes.warnings:
        warnings.warn(message, SwrWarning, stacklevel=_callers_level())
    return _dataset(record, source, attributes)


def _drafts(tables: list[Table]) -> tuple[list[Draft], dict[str, Any]]:
    """The series of each table, and the basin's attributes. Those that come with the flow win."""
    records: list[Draft] = []
    attributes: dict[str, Any] = {}
    for table, chosen in zip(tables, choose_roles(tables), strict=True):
        own = standard_attributes(table)
        attributes = attributes | own if "flow" in chosen else own | attributes
        if chosen and (record := draft_of(table, chosen)).series:
            records.append(in_order(record))
        else:
            table.notes.add(f"Nothing was taken from {table.source}.", warn=True)
    return records, attributes


def _joined(records: list[Draft], area: float | None) -> Draft:
    """All series on the regular axis of the rain, and in our units."""
    records = separate_by_step(records[0]) if len(records) == 1 else records
    rain, *others = sorted(records, key=lambda r: ("rain" not in r.series, "flow" in r.series))
    joined = convert(without_running_sums(on_regular_axis(rain)), area)
    for flow in others:
        if is_finer(flow, joined):
            flow = replace(flow, step=usual_step(flow.times))
        else:
            flow = on_regular_axis(flow)
        joined = join(joined, convert(flow, area))
    return joined


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and Path(__file__).parent in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    return level


def _dataset(record: Draft, source: str, attributes: dict[str, Any]) -> xr.Dataset:
    times = record.times
    if isinstance(times, pd.DatetimeIndex):
        with suppress(pd.errors.OutOfBoundsDatetime):
            times = times.as_unit("ns")  # what xarray and its users expect, where it fits
    variables = {}
    for role in dict.fromkeys([*ROLES, *record.series]):
        if (series := record.series.get(role)) is not None:
            attrs = {"column": series.column} | ({} if role in ROLES else {"kept": "yes"})
            if series.unit is not None:
                attrs |= {"units": str(series.unit), "source_units": str(series.source_unit)}
            # Off the fast path xarray imports dask.array, which takes longer than most files do.
            variables[role] = xr.Variable("time", series.values, attrs, fastpath=True)
    facts: dict[str, Any] = {"source": source, "notes": "\n".join(record.notes.lines)}
    if "area" in attributes:
        facts["area"] = attributes["area"] = float(attributes["area"])
    attributes = {name: value for name, value in attributes.items() if name not in variables}
    axis = times if times.dtype.kind != "i" else pd.Index(times.to_numpy())
    return xr.Dataset(variables, {"time": axis.rename("time"), **attributes}, facts)
