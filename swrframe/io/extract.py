"""Series on one time axis: the stage between a table's cells and the Dataset."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from swrframe._support.arrays import Floats, Integers
from swrframe._support.text import quote
from swrframe.exceptions import DataError, SettingsError
from swrframe.io.columns.choice import Chosen
from swrframe.io.columns.names import ROLES
from swrframe.io.columns.numbers import parse_numbers
from swrframe.io.columns.units import Unit, parse_unit
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint
from swrframe.io.table import Table
from swrframe.io.times.dates import parse_times
from swrframe.io.times.time_columns import choose_time
from swrframe.records.timestep import TimeStep

_KINDS = {
    "rain": ("depth",),
    "flow": ("depth", "volume"),
    "pet": ("depth",),
    "temperature": ("temperature",),
    "": ("depth", "volume", "temperature"),
}


@dataclass(frozen=True)
class Series:
    """Values, the column they came from, and their unit now and as it was given.

    `quantity` is one of the roles, or "" for a kept column whose name does not tell.
    """

    values: Floats
    quantity: str
    column: str
    unit: Unit | None
    source_unit: Unit | None


@dataclass(frozen=True)
class Extract:
    """Series by name. `rows` says where in `table` each time stands, until the axis is regular."""

    table: Table
    times: pd.Index
    rows: Integers
    series: dict[str, Series]
    offset: int | None = None
    ending: bool = False
    step: TimeStep = field(default_factory=TimeStep)

    def take(self, which: Any) -> Extract:
        """The record at these positions."""
        series = {role: replace(s, values=s.values[which]) for role, s in self.series.items()}
        return replace(self, times=self.times[which], rows=self.rows[which], series=series)

    def where(self, *positions: int) -> str:
        """The file and the rows of these positions, for a message."""
        return self.table.where(*sorted(self.rows[list(positions)]))


def extract(table: Table, chosen: Chosen, options: Options, notes: Notes) -> Extract:
    """Parse the chosen columns and the time of a table, in the order of its rows."""
    quantities = {name: _quantity(table, name, columns[0]) for name, columns in chosen.items()}
    roles: dict[int, str] = {}
    for name, columns in chosen.items():  # a column that is both rain and kept is checked as rain
        roles |= {i: quantities[name] for i in columns if i not in roles}
    parts = choose_time(table, options.time, set(roles))
    if parts:
        key = table.cells[parts.get("date", parts.get("year"))]
        if key.hasnans:
            empty = table.cells[list(roles)].isna().all(axis=1)
            if (undated := key.isna() & ~empty).any():
                raise DataError(f"{table.where(undated.idxmax())} has values but no date. Add it.")
            table = replace(table, cells=table.cells[key.notna()])
    if len(table.cells) < 2:
        raise DataError(f"{table.source} has fewer than two rows of data.")
    values = parse_numbers(table, roles, options, notes)
    series = {}
    for role, columns in chosen.items():
        name = " and ".join(table.headings[i].name for i in columns)
        units = [_unit(table, i, quantities[role], options, notes) for i in columns]
        if len(set(units) - {None}) > 1:
            raise DataError(f"{table.source}: the columns {table.names(columns)} differ in unit.")
        combined = sum((values[i] for i in columns[1:]), values[columns[0]])
        if role == "temperature" and len(columns) == 2:
            combined = combined / 2
            notes.add(f"The temperature is the mean of {table.names(columns)}.")
        unit = units[0] or units[-1]
        if not np.isnan(combined).all():
            series[role] = Series(combined, quantities[role], name, unit, unit)
        elif role == "rain" or role in options.keep:
            raise DataError(f"{table.source}: the column {quote(name)} holds no values of {role}.")
        else:
            notes.warn(f"{table.source}: the column {quote(name)} holds no values of {role}.")
    rows = table.cells.index.to_numpy()
    record = Extract(table, pd.RangeIndex(len(rows)), rows, series)
    if parts:
        stamps = parse_times(table, parts, options, notes)
        offset = table.offset if stamps.offset is None else stamps.offset
        ending = stamps.ending or table.ending
        record = replace(record, times=stamps.times, offset=offset, ending=ending)
    if record.times.dtype.kind == "i":
        notes.warn(
            f"{table.source} has no column of dates, so time is counted in plain steps. "
            f"If it has one, name it with {hint('time')}."
        )
    return record


def _quantity(table: Table, name: str, column: int) -> str:
    meaning = name if name in ROLES else table.headings[column].meaning
    return meaning if meaning in ROLES else ""


def _unit(table: Table, column: int, role: str, options: Options, notes: Notes) -> Unit | None:
    given = getattr(options, f"{role}_units", None)
    text = table.headings[column].unit if given is None else given
    unit = parse_unit(text.removeprefix("cumulative") if role == "rain" else text)
    if role == "rain" and text == "cumulative":
        return parse_unit(table.headings[column].unit)
    if given is None and role == "flow" and unit == Unit("m", "s"):
        unit = None  # a velocity, or m³/s that lost its ³
    if unit is not None and unit.kind in _KINDS[role]:
        return unit
    if given is not None:
        usual = "mm, cm, in, mm/h" if role == "rain" else "mm, m3/s, L/s, ft3/s, ML/d"
        raise SettingsError(f"{given!r} is not a unit of {role}. Usual ones are {usual}.")
    is_label = unit is not None and len(text) == 1  # the C of "flow C"
    if role and text.strip("-1 ") and not is_label:
        advice = f" Pass {hint(f'{role}_units', 'UNIT')}." if role in ("rain", "flow") else ""
        notes.warn(
            f"{table.source}: {quote(text)} is not known as a unit of {role}, so the column "
            f"{table.names([column])} was taken as it stands.{advice}"
        )
    return None
