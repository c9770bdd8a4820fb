"""The column that says which basin a row belongs to."""

from __future__ import annotations

import numpy as np
import pandas as pd

from swrframe._support.text import listing, quote
from swrframe.io.columns.choice import is_label
from swrframe.io.table import Table


def basin_ids(table: Table) -> pd.Series | None:
    """The basin of each row, where a column gives it."""
    columns = table.meaning("id")
    columns.sort(key=lambda i: "name" in table.headings[i].name.lower())
    columns += [i for i in table.meaning("flow") if is_label(table, i)]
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
            if len(sizes) > 1:
                main, *others = map(quote, sizes.index)
                table.note(f"took the lone rows of {listing(others)} for those of {main}.")
    return single
