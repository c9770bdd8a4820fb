"""Choosing the columns: which holds the basin's id, and which each of rain, flow and so on."""

from __future__ import annotations

import numpy as np
import pandas as pd

from swrframe._support.text import quote
from swrframe.exceptions import DataError
from swrframe.io.cells import kind
from swrframe.io.columns.names import ROLES, find_named, roles_in
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint
from swrframe.io.table import Table

# The column of each role or kept name; two for a temperature from tmin and tmax
Chosen = dict[str, list[int]]


def choose_roles(tables: list[Table], options: Options, notes: Notes) -> list[Chosen]:
    """The columns to take from each of one or two tables. Every role comes from one table."""
    found = {name: _candidates(tables, name, options) for name in (*ROLES, *options.keep)}
    if len(tables) == 2:
        _fill_in_plain_values(tables, found, options, notes)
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
        if len(columns) > 1 and role not in ROLES:
            raise DataError(f"{table.source} has several columns called {quote(role)}. Rename one.")
        if len(columns) > 1 and not extremes:
            raise DataError(
                f"{table.source} has several columns that could be {role}: {table.names(columns)}. "
                f"Choose one with {hint(role, handle(table, columns[0]))}."
            )
        chosen[holders[0]][role] = columns
        if len(holders) > 1 and (role not in ROLES or getattr(options, role) is None):
            notes.warn(f"Both files hold {role}; that of {table.source} was taken.")
    return chosen


def handle(table: Table, column: int) -> str:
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


def _guess(table: Table, role: str, options: Options) -> list[int]:
    given = [getattr(options, other) for other in (*ROLES, "time")]
    given += [name for name in options.keep if name not in ROLES]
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
    """Give a file whose one column is called "value", or nothing, the role that is lacking.

    Where both are, the rain comes first, unless the names of the files say otherwise.
    """
    lacking = [role for role in ("rain", "flow") if not any(found[role])]
    first, second = (roles_in(table.source) for table in tables)
    swapped = first != second and first in (["flow"], []) and second in (["rain"], [])
    for i, table in list(enumerate(tables))[:: -1 if swapped else 1]:
        columns = find_named(table.headings, options.basin or "\0") or table.meaning("value")
        columns = [c for c in columns if c in table.cells and content(table, c) == "number"]
        if lacking and len(columns) == 1 and not any(held[i] for held in found.values()):
            role = lacking.pop(0)
            found[role][i] = columns
            notes.warn(f"{table.source} does not say what it holds; it was taken as {role}.")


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
        labels = np.array([*(" ".join(str(name).split()) or None for name in names), None], object)
        ids = pd.Series(labels[codes], table.cells.index, object).ffill().bfill()
        sizes = ids.value_counts()
        if (sizes > 1).sum() > 1:
            return ids
        if single is None and len(sizes):  # one row cannot be a basin, only a slip of the pen
            single = pd.Series(sizes.index[0], ids.index, object)
    return single
