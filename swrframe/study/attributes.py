"""What is known of each basin beside its series: its place, its area, its climate."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from swrframe._support.files import PathLike
from swrframe._support.text import listing
from swrframe.exceptions import DataError, SettingsError, SwrWarning
from swrframe.io.attributes import standard_name
from swrframe.io.columns.names import heading
from swrframe.io.formats.compression import decompress
from swrframe.io.formats.decode import decode
from swrframe.io.formats.detection import as_path
from swrframe.io.notes import Notes
from swrframe.study.identifiers import identifier, storable

_TITLE_LINES = 50


def along_basins(values: Any, attrs: dict[Any, Any] | None = None) -> xr.Variable:
    """A value for each basin as numbers, dates or text, which is what netCDF can hold."""
    column = pd.Series(values).infer_objects()
    if column.dtype.kind in "Mm":
        with suppress(ValueError):  # out of range
            column = column.dt.as_unit("ns")  # as xarray reopens it
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiubMm":
        array = column.to_numpy()
    elif pd.api.types.infer_dtype(column) in ("integer", "floating", "boolean", "empty"):
        array = column.to_numpy(float, na_value=np.nan)
    else:
        texts = zip(column, column.isna(), strict=True)
        array = np.array(["" if absent else storable(value) for value, absent in texts], object)
    kept = {
        str(key): storable(value) if isinstance(value, str | bytes) else value
        for key, value in (attrs or {}).items()
        if isinstance(value, str | bytes | int | float | np.number) and not isinstance(value, bool)
    }
    return xr.Variable("basin", array, kept, fastpath=True)


def id_column(frame: pd.DataFrame) -> Any:
    """The column that names each row's basin, if there is one. An id is preferred to a name."""
    found = [name for name in frame.columns if heading(str(name)).meaning == "id"]
    return min(found, key=lambda name: "name" in str(name).lower(), default=None)


def attribute_table(given: pd.DataFrame | PathLike, basins: Sequence[str]) -> pd.DataFrame:
    """The user's table with a row for each of `basins`, which is empty where it has none."""
    frame = given if isinstance(given, pd.DataFrame) else _read(given)
    column = None if heading(str(frame.index.name)).meaning == "id" else id_column(frame)
    if column is None and isinstance(frame.index, pd.RangeIndex) and frame.index.name is None:
        raise DataError(
            f"The attributes have no column of ids, only {listing(frame.columns)}. "
            "Call it basin or gauge_id."
        )
    frame = frame if column is None else frame.set_index(column)
    # A long table may serve as its own attributes: they are what is constant within each basin.
    groups = frame.groupby(frame.index.map(storable).str.strip(), sort=False)
    names = {name: standard_name(identifier(name)) for name in frame.columns}
    values = groups.nunique()
    for name in frame.columns:
        if names[name] == "area" and values[name].max() > 1:
            raise DataError(
                f"The attributes give basin {values[name].idxmax()} more than one area."
            )
    frame = groups.first().loc[:, values.max() <= 1].rename(columns=names)
    # A spreadsheet drops the leading zeros of ids.
    bare = {row.lstrip("0"): row for row in frame.index.difference(basins)}
    rows = [b if b in frame.index else bare.get(b.lstrip("0"), b) for b in basins]
    if not frame.index.isin(rows).any():
        raise DataError(
            f"The attributes are of other basins ({listing(frame.index, 3)}) than the records "
            f"({listing(basins, 3)})."
        )
    if absent := [basin for basin, row in zip(basins, rows, strict=True) if row not in frame.index]:
        message = f"The attributes have no row for {listing(absent, 5)}."
        warnings.warn(message, SwrWarning, stacklevel=2)
    return frame.loc[:, ~frame.columns.duplicated()].reindex(rows).set_axis(list(basins))


def _read(given: object) -> pd.DataFrame:
    try:
        path = as_path(given)
    except SettingsError:
        raise SettingsError("attributes must be a DataFrame or the path of a CSV file.") from None
    try:
        raw = decode(decompress(path.read_bytes(), path.name), path.name, None, Notes())
        raw = _from_header(raw).replace("−".encode(), b"-")
        separator = max(",;\t", key=raw.partition(b"\n")[0].decode(errors="replace").count)
        names = pd.read_csv(io.BytesIO(raw), sep=separator, nrows=0)
        ids = {name: str for name in names.columns if heading(name).meaning == "id"}
        commas = separator != "," and re.search(rb"[;\t]-?\d+,\d+\s*[;\t\n]", raw) is not None
        return pd.read_csv(
            io.BytesIO(raw), sep=separator, converters=ids, decimal="," if commas else "."
        )
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read the attributes in {path}: {error}") from error


def _from_header(raw: bytes) -> bytes:
    """The text from the first line that names a column of ids, past any title above it."""
    lines = raw.split(b"\n", _TITLE_LINES)
    for number, line in enumerate(lines[:_TITLE_LINES]):
        cells = re.split("[,;\t]", line.decode(errors="replace"))
        if any(cells[1:]) and any(heading(cell.strip('" ')).meaning == "id" for cell in cells):
            return b"\n".join(lines[number:])
    return raw
