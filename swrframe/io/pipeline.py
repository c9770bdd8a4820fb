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
from swrframe.io.attributes import tidy
from swrframe.io.columns.choice import check_named, choose_roles
from swrframe.io.columns.convert import convert
from swrframe.io.columns.names import ROLES
from swrframe.io.extract import Extract, extract
from swrframe.io.notes import Notes
from swrframe.io.options import Options
from swrframe.io.plausibility import warn_of_doubts
from swrframe.io.table import Table
from swrframe.io.times.align import is_finer, join, separate
from swrframe.io.times.axis import in_order, regular, usual_step
from swrframe.io.times.running_sums import per_step


def build(tables: list[Table], source: str, options: Options, notes: Notes) -> xr.Dataset:
    """The Dataset of one basin from its one or two tables."""
    earlier = [notes, *(table.notes for table in tables)]  # other basins share the file's notes
    notes = Notes(
        [line for n in earlier for line in n.lines], [w for n in earlier for w in n.warnings]
    )
    if len(tables) > 2:
        raise DataError(f"{source} hold more than two tables. Save the sheets that you need.")
    if options.time is not None:
        check_named(tables, "time", options.time)
    attributes: dict[str, Any] = {}
    records = []
    for table, chosen in zip(tables, choose_roles(tables, options, notes), strict=True):
        own = tidy(table, options, notes)
        attributes = attributes | own if "flow" in chosen else own | attributes
        record = extract(table, chosen, options, notes) if chosen else None
        if record is not None and record.series:
            records.append(in_order(record, notes))
        else:
            notes.warn(f"Nothing was taken from {table.source}.")
    if options.area is not None:
        attributes["area"] = options.area
    area = attributes.get("area")
    records = separate(records[0]) if len(records) == 1 else records
    rain, *others = sorted(records, key=lambda r: ("rain" not in r.series, "flow" in r.series))
    result = convert(per_step(regular(rain, notes), options, notes), area, options, notes)
    for flow in others:
        if is_finer(flow, result):
            flow = replace(flow, step=usual_step(flow.times))
        else:
            flow = regular(flow, notes)
        result = join(result, convert(flow, area, options, notes), notes)
    if options.rain_units and all(s.quantity != "rain" for s in result.series.values()):
        notes.warn("rain_units was not used: put the unit in each name, as in 'north (mm)'.")
    warn_of_doubts(result, options, notes)
    for message in notes.warnings:
        warnings.warn(message, SwrWarning, stacklevel=_callers_level())
    return _dataset(result, source, attributes, notes)


def _callers_level() -> int:
    """The `stacklevel` of the first frame outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and Path(__file__).parent in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    return level


def _dataset(record: Extract, source: str, attributes: dict[str, Any], notes: Notes) -> xr.Dataset:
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
    facts: dict[str, Any] = {"source": source, "notes": "\n".join(notes.lines)}
    if "area" in attributes:
        facts["area"] = attributes["area"] = float(attributes["area"])
    attributes = {name: value for name, value in attributes.items() if name not in variables}
    axis = times if times.dtype.kind != "i" else pd.Index(times.to_numpy())
    return xr.Dataset(variables, {"time": axis.rename("time"), **attributes}, facts)
