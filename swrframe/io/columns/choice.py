"""Choosing the columns: which holds each of rain, flow and so on."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from swrframe._support.text import listing, quote
from swrframe.exceptions import DataError
from swrframe.io.cells import kind
from swrframe.io.columns.leftovers import tell_what_was_left
from swrframe.io.columns.names import ROLES, find_named, roles_in
from swrframe.io.columns.units import parse_unit
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint
from swrframe.io.table import Table

# The column of each role or kept name; two for tmin and tmax, or for rain and snowfall
Chosen = dict[str, list[int]]
_ROUNDING = 0.02  # by which the ratio of one flow in two units may vary


def choose_roles(tables: list[Table], options: Options, notes: Notes) -> list[Chosen]:
    """The columns to take from each of one or two tables. Every role comes from one table."""
    for table in tables:
        _pass_over_grades(table)
    found = {name: _candidates(tables, name, options) for name in (*ROLES, *options.keep)}
    if len(tables) == 2:
        _fill_in_plain_values(tables, found, options, notes)
    if options.flow is None and not any(found["flow"]):
        _fill_in_likely_flow(tables, found, options, notes)
    needed = [role for role in ROLES if role in options.keep]
    for role in needed if set(options.keep) - set(ROLES) else [*ROLES[: len(tables)], *needed]:
        if not any(found[role]):
            raise _not_found(tables, role)
    # The first file is the rain's and the second the flow's, unless the columns say otherwise.
    swapped = len(tables) == 2 and not (found["rain"][0] and found["flow"][1])
    order = [1, 0] if swapped else list(range(len(tables)))
    chosen: list[Chosen] = [{} for _ in tables]
    for role in found:
        holders = [i for i in (order[::-1] if role == "flow" else order) if found[role][i]]
        if not holders:
            continue
        table, columns = tables[holders[0]], found[role][holders[0]]
        extremes = [table.headings[i].meaning for i in columns] == ["tmin", "tmax"]
        if len(columns) > 1 and not extremes:
            raise _several(table, role, columns)
        if role == "rain" and options.rain is None:
            columns = columns + _snowfall(table, columns[0], options, notes)
        chosen[holders[0]][role] = columns
        if len(holders) > 1 and (role not in ROLES or getattr(options, role) is None):
            notes.warn(f"Both files hold {role}; that of {table.source} was taken.")
    for role in ROLES:
        if not any(found[role]) and getattr(options, role) is None:
            for table, taken in zip(tables, chosen, strict=True):
                tell_what_was_left(table, role, {i for own in taken.values() for i in own}, notes)
    return chosen


def _pass_over_grades(table: Table) -> None:
    """Beside a column "RR", one called "QRR" or "Q_RR" is its quality."""
    for i in table.meaning("flow", "likely flow", ""):
        graded = re.fullmatch(r"q_?(\w{2,3})", table.headings[i].name.lower())
        if graded and table.find(graded[1]):
            table.headings[i] = replace(table.headings[i], meaning="", resembles="nothing")


def _several(table: Table, role: str, columns: list[int]) -> DataError:
    start = f"{table.source} has several columns that could be {role}: {table.names(columns)}."
    if role not in ROLES:
        return DataError(f"{table.source} has several columns called {quote(role)}. Rename one.")
    if len(columns) >= 12:
        return DataError(
            f"{start} If they are hours, days or months, give the table a row for each time. "
            f"If they are stations, choose one with {hint(role)}."
        )
    return DataError(f"{start} Choose one with {hint(role, handle(table, columns[0]))}.")


def _snowfall(table: Table, rain: int, options: Options, notes: Notes) -> list[int]:
    """The column of snow to add, where that of rain holds only what fell as water."""
    snow = [i for i in table.meaning("snowfall") if i not in _reserved(table, options)]
    snow = [i for i in snow if np.nansum(table.numbers(i)) > 0]
    if not snow or not table.headings[rain].liquid:
        return []
    unit, names = parse_unit(table.headings[rain].unit), table.names(snow)
    # Fresh snow is measured in cm or inches of depth. Snow that lies changes little in a step.
    values = np.nan_to_num(table.numbers(snow[0]))
    falls = np.abs(np.diff(values)).sum() > 0.3 * values.sum()
    is_water = unit == parse_unit(table.headings[snow[0]].unit) and str(unit) not in ("cm", "in")
    if len(snow) > 1 or not (falls and is_water):
        notes.warn(
            f"{table.source}: {names} was not added to the rain, since it may be a depth of snow. "
            "If the rain lacks the snow, give a column of all precipitation."
        )
        return []
    (notes.add if unit else notes.warn)(
        f"{table.source}: added {names} to the rain. If the rain includes the snow already, pass "
        f"{hint('rain', handle(table, rain))}."
    )
    return snow


def handle(table: Table, column: int) -> str:
    """What to call a column in an option: its name, or its number where the name is shared."""
    name = table.headings[column].name
    return name if len(find_named(table.headings, name)) == 1 else str(column + 1)


def _not_found(tables: list[Table], role: str) -> DataError:
    columns = "; ".join(f"{table.source} has {table.names()}" for table in tables)
    other = f", or give the file of {role} as well" if len(tables) == 1 else ""
    alike = [quote(h.name) for table in tables for h in table.headings if h.resembles == role]
    caution = f" This is not the {role} itself: {listing(alike)}." if alike else ""
    return DataError(
        f"No column of {role} was found: {columns}.{caution} Name it with {hint(role)}{other}."
    )


def named(table: Table, wanted: str) -> list[int]:
    """The columns with this name, or else the one with this number, counted from 1."""
    by_number = [i for i in range(len(table.headings)) if str(i + 1) == wanted and i in table.cells]
    return find_named(table.headings, wanted) or by_number


def check_named(tables: list[Table], option: str, wanted: str) -> None:
    """Refuse an option that names a column of none of the tables."""
    if not any(named(table, wanted) for table in tables):
        columns = "; ".join(f"{table.source} has {table.names()}" for table in tables)
        raise DataError(f"There is no column {quote(wanted)} for {option}: {columns}.")


def _candidates(tables: list[Table], role: str, options: Options) -> list[list[int]]:
    if role not in ROLES:
        check_named(tables, "keep", role)
        return [named(table, role) for table in tables]
    wanted = getattr(options, role)
    if wanted is None:
        return [_guess(table, role, options) for table in tables]
    if wanted == "none" and role != "rain":
        return [[] for _ in tables]
    check_named(tables, role, wanted)
    return [named(table, wanted) for table in tables]


def _reserved(table: Table, options: Options) -> set[int]:
    """The columns that options name."""
    given = [getattr(options, other) for other in (*ROLES, "time")]
    given += [name for name in options.keep if name not in ROLES]
    return {i for wanted in given if wanted is not None for i in named(table, wanted)}


def _guess(table: Table, role: str, options: Options) -> list[int]:
    taken = _reserved(table, options)
    columns = [i for i in table.meaning(role) if i not in taken and not is_label(table, i)]
    if len(columns) > 1:
        columns = [i for i in columns if _has_values(table, i)] or columns
    if role in ("pet", "temperature"):
        columns = [i for i in columns if table.cells[i].notna().any()]
    columns = [i for i in columns if not table.headings[i].weak] or columns
    if len(columns) == 2 and role in ("rain", "flow"):
        return _the_better(table, role, columns) or columns
    if role == "temperature" and not columns:
        low, high = table.meaning("tmin"), table.meaning("tmax")
        return low + high if len(low) == len(high) == 1 else []
    return columns


def _has_values(table: Table, column: int) -> bool:
    """Whether a column holds more than text, gaps and codes such as -999."""
    cells = table.cells[column]
    if cells.dtype.kind in "fiu":
        return bool((cells > -99).any())
    texts = map(str, cells.dropna().unique())
    return any(kind(text) == "number" and not re.match(r"\s*-99", text) for text in texts)


def _the_better(table: Table, role: str, pair: list[int]) -> list[int]:
    """Of rain and all precipitation, the whole; of one flow in two units, the depth."""
    for one, other in (pair, pair[::-1]):
        first, second = table.headings[one], table.headings[other]
        values, others = table.numbers(one), table.numbers(other)
        unit, other_unit = parse_unit(first.unit), parse_unit(second.unit)
        if role == "rain":
            includes = np.count_nonzero(values > 0) >= 3 and not np.any(values < others)
            if includes and second.liquid and not first.liquid and unit == other_unit:
                return [one]
        elif unit and other_unit and (unit.kind, other_unit.kind) == ("depth", "volume"):
            both = (values > 0) & (others > 0)
            ratios = values[both] / others[both]
            if len(ratios) >= 3 and np.median(np.abs(ratios / np.median(ratios) - 1)) < _ROUNDING:
                return [one]
    return []


def is_label(table: Table, column: int) -> bool:
    """Whether a "t" counts time, or a "gauge" names a station."""
    name = table.headings[column].name.lower()
    if name not in ("t", "gauge", "gage"):
        return False
    if table.content(column) in ("date", "clock", "text"):
        return True
    steps = np.diff(pd.to_numeric(table.cells[column].iloc[:100], errors="coerce"))
    return table.headings[column].name == "t" and len(steps) > 1 and bool(np.all(steps == 1))


def _fill_in_plain_values(
    tables: list[Table], found: dict[str, list[list[int]]], options: Options, notes: Notes
) -> None:
    """Give a file whose one column is called "value", or nothing, the role that is lacking.

    Where both are, the rain comes first, unless the names of the files say otherwise.
    """
    lacking = [role for role in ("rain", "flow") if not any(found[role])]
    first, second = (roles_in(table.source) for table in tables)
    swapped = first != second and first in (["flow"], []) and second in (["rain"], [])
    for i, table in list(enumerate(tables))[:: -1 if swapped else 1]:
        columns = find_named(table.headings, options.basin or "\0") or table.meaning("value")
        columns = [c for c in columns if table.content(c) == "number"]
        columns = [c for c in columns if _has_values(table, c)] or columns
        if lacking and len(columns) == 1 and not any(held[i] for held in found.values()):
            role = lacking.pop(0)
            found[role][i] = columns
            notes.warn(f"{table.source} does not say what it holds; it was taken as {role}.")


def _fill_in_likely_flow(
    tables: list[Table], found: dict[str, list[list[int]]], options: Options, notes: Notes
) -> None:
    """Take a lone name such as "qt", or a lone column in m³/s, where nothing else is the flow."""
    for i, table in enumerate(tables):
        columns = [
            column
            for column in table.meaning("likely flow")
            if column not in _reserved(table, options) and table.content(column) == "number"
        ]
        if len(columns) == 1 and not (len(tables) == 2 and found["rain"][i]):
            found["flow"][i] = columns
            notes.add(f"{table.source}: took {table.names(columns)} as the flow.")
