"""The form in which every format hands over its cells."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from swrframe._support.text import listing, quote
from swrframe.io.columns.names import Heading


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

    def meaning(self, *meanings: str) -> list[int]:
        """The positions of the columns that have one of these meanings."""
        return [i for i, column in enumerate(self.headings) if column.meaning in meanings]

    def names(self, columns: list[int] | None = None) -> str:
        """The names of these columns, or of all, for a message."""
        chosen = self.headings if columns is None else [self.headings[i] for i in columns]
        return listing((quote(column.name) for column in chosen), most=20)

    def where(self, *rows: int) -> str:
        """The file and these rows of it, for a message."""
        return f"{self.source}, {self.place}{'s' if len(rows) > 1 else ''} {listing(rows, most=5)}"
