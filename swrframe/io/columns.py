"""Choosing the columns: which holds the time, the basin's id, and each of rain, flow and so on."""

from __future__ import annotations

import numpy as np
import pandas as pd

from swrframe.exceptions import DataError
from swrframe.io.cells import kind
from swrframe.io.names import ROLES, find_named
from swrframe.io.notes import Notes, quote
from swrframe.io.options import Options, hint
from swrframe.io.table import Table

Chosen = dict[str, list[int]]  # a role's column; two for a temperature from tmin and tmax
_PARTS = ("year", "month", "day", "doy", "hour", "minute", "second")


def choose_roles(tables: list[Table], options: Options, notes: Notes) -> list[Chosen]:
    """The columns to take from each of one or two tables. Every role comes from one table."""
    found = {role: _candidates(tables, role, options) for role in ROLES}
    if len(tables) == 2:
        _fill_in_plain_values(tables, found, options, notes)
    if not any(found["rain"]):
        raise _not_found(tables, "rain")
    if len(tables) == 2 and not any(found["flow"]):
        raise _not_found(tables, "flow")
    # The first file is the rain's and the second the flow's, unless the columns say otherwise.
    swapped = len(tables) == 2 and not (found["rain"][0] and found["flow"][1])
    order = [1, 0] if swapped else list(range(len(tables)))
    chosen: list[Chosen] = [{} for _ in tables]
    for role in ROLES:
        holders = [i for i in (order[::-1] if role == "flow" else order) if found[role][i]]
        if not holders:
            continue
        table, columns = tables[holders[0]], found[role][holders[0]]
        extremes = [table.headings[i].meaning for i in columns] == ["tmin", "tmax"]
        if len(columns) > 1 and not extremes:
            raise DataError(
                f"{table.source} has several columns that could be {role}: {table.names(columns)}. "
                f"Choose one with {hint(role, _handle(table, columns[0]))}."
            )
        chosen[holders[0]][role] = columns
        if len(holders) > 1 and getattr(options, role) is None:
            notes.warn(f"Both files hold {role}; that of {table.source} was taken.")
    return chosen


def _handle(table: Table, column: int) -> str:
    """What to call a column in an option: its name, or its number where the name is shared."""
    name = table.headings[column].name
    return name if len(find_named(table.headings, name)) == 1 else str(column + 1)


def _not_found(tables: list[Table], role: str) -> DataError:
    columns = "; ".join(f"{table.source} has {table.names()}" for table in tables)
    other = f", or give the file of {role} as well" if len(tables) == 1 else ""
    return DataError(f"No column of {role} was found: {columns}. Name it with {hint(role)}{other}.")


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
    wanted = getattr(options, role)
    if wanted is None:
        return [_guess(table, role, options) for table in tables]
    if wanted == "none" and role != "rain":
        return [[] for _ in tables]
    check_named(tables, role, wanted)
    return [named(table, wanted) for table in tables]


def _guess(table: Table, role: str, options: Options) -> list[int]:
    given = [getattr(options, other) for other in (*ROLES, "time")]
    taken = {i for wanted in given if wanted is not None for i in named(table, wanted)}
    columns = [i for i in table.meaning(role) if i not in taken and not _is_label(table, i)]
    columns = [i for i in columns if not table.headings[i].weak] or columns
    if len(columns) > 1 or role in ("pet", "temperature"):
        filled = [i for i in columns if table.cells[i].notna().any()]
        columns = filled if role in ("pet", "temperature") else filled or columns
    if role == "temperature" and not columns:
        low, high = table.meaning("tmin"), table.meaning("tmax")
        return low + high if len(low) == len(high) == 1 else []
    return columns


def _is_label(table: Table, column: int) -> bool:
    """Whether a "t" counts time, or a "gauge" names a station."""
    name = table.headings[column].name.lower()
    if name not in ("t", "gauge", "gage"):
        return False
    if content(table, column) in ("date", "clock", "text"):
        return True
    steps = np.diff(pd.to_numeric(table.cells[column].iloc[:100], errors="coerce"))
    return table.headings[column].name == "t" and len(steps) > 1 and bool(np.all(steps == 1))


def content(table: Table, column: int) -> str:
    """The commonest kind of cell near the top of a column."""
    cells = table.cells[column]
    top = cells.iloc[:50].dropna()
    kinds = [kind(str(cell)) for cell in (top if len(top) else cells.dropna().iloc[:50])]
    kinds = [found for found in kinds if found != "missing"]
    return max(kinds, key=kinds.count) if kinds else "missing"


def _fill_in_plain_values(
    tables: list[Table], found: dict[str, list[list[int]]], options: Options, notes: Notes
) -> None:
    """Give a file whose one column is called "value", or nothing, the role that is lacking."""
    lacking = [role for role in ("rain", "flow") if not any(found[role])]
    for i, table in enumerate(tables):
        columns = find_named(table.headings, options.basin or "\0") or table.meaning("value")
        columns = [c for c in columns if c in table.cells and content(table, c) == "number"]
        if lacking and len(columns) == 1 and not any(found[role][i] for role in ROLES):
            role = lacking.pop(0)
            found[role][i] = columns
            notes.warn(f"{table.source} does not say what it holds; it was taken as {role}.")


def choose_time(table: Table, wanted: str | None, taken: set[int]) -> dict[str, int]:
    """The columns that give the time: "date" or its parts, and perhaps "clock" and "zone"."""
    free = [i for i in table.cells.columns[:100] if i not in taken]
    kinds = {i: content(table, i) for i in free}
    parts = {
        part: columns[0]
        for part in (*_PARTS, "zone")
        if (columns := [i for i in table.meaning(part) if kinds.get(i, "missing") != "missing"])
    }
    months = table.meaning("month")
    if len(months) == 2 and "hour" in parts:  # YYYY MM DD hh mm
        parts["minute"] = months[1]
    titled = [i for i in table.meaning("time") if i in kinds]
    dates = named(table, wanted)[:1] if wanted is not None else []
    if not dates:
        dates = [i for i in free if kinds[i] == "date"]
        dates = [i for i in dates if i in titled] or dates
    if not dates and not ("year" in parts and parts.keys() & {"month", "doy"}):
        dates = [i for i in titled if kinds[i] in ("number", "text")]
        dates = dates or [i for i in free[:1] if _holds_compact_dates(table, i)]
        dates = dates or [parts[part] for part in ("day", "year", "month") if part in parts][:1]
        dates = dates if len(parts.keys() & {"day", "year", "month"}) < 2 or titled else []
    clocks = [i for i in free if kinds[i] == "clock"]
    clocks = clocks or [i for i in titled if kinds[i] == "number" and dates and i > dates[0]]
    if dates:
        dates.sort(key=lambda i: table.cells[i].iloc[:500].nunique(), reverse=True)
        if len(dates) > 1 and _rivals(table, dates[0], dates[1]):
            raise DataError(
                f"{table.source} has several columns that could be the time: "
                f"{table.names(dates)}. Choose one with {hint('time', _handle(table, dates[0]))}."
            )
        parts = {part: i for part, i in parts.items() if part in (*_PARTS[4:], "zone")}
        parts = {part: i for part, i in parts.items() if i != dates[0]} | {"date": dates[0]}
    elif "year" not in parts:
        return {}
    if clocks:
        parts = {part: i for part, i in parts.items() if part not in _PARTS[4:]}
        parts["clock"] = clocks[0]
    return parts


def _holds_compact_dates(table: Table, column: int) -> bool:
    top = table.cells[column].iloc[:20].astype(str)
    pattern = r"(?:18|19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}"
    return bool(top.str.fullmatch(pattern).all()) and top.nunique() > 1


def _rivals(table: Table, first: int, second: int) -> bool:
    """Whether two columns of dates are as fine as each other and yet differ."""
    one, other = (table.cells[i].iloc[:500] for i in (first, second))
    return bool(one.nunique() == other.nunique()) and not one.equals(other)


def basin_ids(table: Table) -> pd.Series | None:
    """The basin of each row, where a column gives it."""
    columns = table.meaning("id")
    columns.sort(key=lambda i: "name" in table.headings[i].name.lower())
    columns += [i for i in table.meaning("flow") if _is_label(table, i)]
    single = None
    for column in (i for i in columns if i in table.cells):
        codes, names = pd.factorize(table.cells[column])
        if not len(names) or (len(names) > 1 and 2 * len(names) > len(codes)):
            continue  # a number for each row, not for each basin
        labels = np.array([*(str(name).strip() or None for name in names), None], object)
        ids = pd.Series(labels[codes], table.cells.index, object).ffill().bfill()
        if ids.nunique() > 1:
            return ids
        single = ids if single is None and ids.notna().any() else single
    return single
