"""The form in which every format hands over its cells."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from swrframe._support.arrays import Floats
from swrframe._support.text import listing, quote
from swrframe.io.cells import fold, kind
from swrframe.io.columns.names import Heading
from swrframe.io.columns.units import parse_unit
from swrframe.io.notes import Notes


@dataclass
class Table:
    """Columns of raw cells under their headings.

    `cells` has the positions of `headings` as its columns, and as its index the number by which the
    user finds a row: a `place` such as a line. `attributes` describe the basin.
    """

    source: str
    headings: list[Heading]
    cells: pd.DataFrame
    place: str = "line"
    preamble: list[str] = field(default_factory=list)
    attributes: dict[str, Any] = field(default_factory=dict)
    delimiter: str = ""
    notes: Notes = field(default_factory=Notes)  # on this table, where its file has several
    first_rows: list[list[str]] = field(default_factory=list)  # as they are written
    offset: int | None = None  # seconds east of UTC, for times that do not name their zone
    ending: bool = False  # whether a time is the end of its step
    serials_from_1904: bool = False  # as in workbooks from an old Mac

    def meaning(self, *meanings: str) -> list[int]:
        """The positions of the columns that have one of these meanings."""
        return [i for i, column in enumerate(self.headings) if column.meaning in meanings]

    def find(self, pattern: str) -> list[int]:
        """The columns whose names match, in lower case and without accents."""
        matches = re.compile(pattern).fullmatch
        return [i for i, column in enumerate(self.headings) if matches(fold(column.name))]

    def label(self, pattern: str, meaning: str, unit: str = "") -> None:
        """Give the columns that match a meaning, and a unit unless they state one."""
        for i in self.find(pattern):
            old = self.headings[i]
            resembled = old.resembles or old.meaning or "nothing"
            self.headings[i] = replace(
                old,
                meaning=meaning,
                unit=old.unit if parse_unit(old.unit) or not unit else unit,
                weak=False,
                resembles="" if meaning else resembled,
            )

    def content(self, column: int) -> str:
        """The commonest kind of cell near the top of a column. See `cells.kind`."""
        if column not in self.cells:
            return "missing"
        cells = self.cells[column]
        top = cells.array[:50]
        if (empty := pd.isna(top)).any():
            top = cells.dropna().array[:50] if empty.all() else top[~empty]
        kinds = [kind(str(cell)) for cell in top.tolist()]
        kinds = [found for found in kinds if found != "missing"]
        return max(dict.fromkeys(kinds), key=kinds.count) if kinds else "missing"

    def numbers(self, column: int) -> Floats:
        """A quick look at a column, to choose by. Text and codes such as -999 are NaN."""
        if column not in self.cells:
            return np.full(len(self.cells), np.nan)
        cells = self.cells[column]
        if cells.dtype.kind not in "fiu":
            cells = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce")
        values = cells.to_numpy(float, na_value=np.nan)
        return np.where((values > -99) & (values < 1e20), values, np.nan)

    def names(self, columns: list[int] | None = None) -> str:
        """The names of these columns, or of all, for a message."""
        chosen = self.headings if columns is None else [self.headings[i] for i in columns]
        return listing((quote(column.name) for column in chosen), most=20)

    def where(self, *rows: int) -> str:
        """The file and these rows of it, for a message."""
        return f"{self.source}, {self.place}{'s' if len(rows) > 1 else ''} {listing(rows, most=5)}"
