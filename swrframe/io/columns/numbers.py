"""From cells to numbers: decimal marks, codes for missing values, traces and negative amounts."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe._support.text import count, listing, quote
from swrframe.exceptions import DataError
from swrframe.io.cells import MISSING, NUMBER, fold
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint
from swrframe.io.table import Table

_TRACE = ("t", "tr", "trace")
_NINES = np.array(
    [float("9" * whole + "." + "9" * part) for whole in range(1, 9) for part in range(5)]
)
_OTHER_CODES = (-7777, -8888, -9998, -32767, -32768)


class _Column:
    """The cells of a column. Text is parsed once for each distinct cell."""

    def __init__(self, table: Table, position: int) -> None:
        self.table, self.name = table, quote(table.headings[position].name)
        self.cells = table.cells[position]
        self.is_text = self.cells.dtype.kind not in "fiu"
        self.codes: Integers
        self.codes, distinct = pd.factorize(self.cells if self.is_text else self.cells.iloc[:0])
        unit = fold(table.headings[position].unit)  # a spreadsheet may show it in every cell
        self.texts = [fold(cell).removesuffix(f" {unit}") for cell in distinct]
        self.valid = {
            mark: np.array([bool(pattern.fullmatch(text)) for text in self.texts], bool)
            for mark, pattern in NUMBER.items()
        }

    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        if not self.is_text:
            return {"."} if self.cells.dtype.kind == "f" else set()
        point, comma = self.valid["."], self.valid[","]
        return {m for m, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    def fault(self, distinct: int, problem: str) -> DataError:
        """An error at the first row that holds this distinct cell."""
        row = int(np.argmax(self.codes == distinct))
        where, cell = self.table.where(self.cells.index[row]), quote(self.cells.iloc[row])
        return DataError(f"{where}: {cell} in column {self.name} {problem}")


def parse_numbers(
    table: Table, roles: dict[int, str], options: Options, notes: Notes
) -> dict[int, Floats]:
    """The values of the columns that `roles` lists, with NaN for what is missing."""
    columns = {position: _Column(table, position) for position in roles}
    proven = set().union(*(column.marks() for column in columns.values()))
    parsed = {}
    for position, column in columns.items():
        role = roles[position]
        if column.is_text and (role or column.cells.dtype != bool):  # weights may be True or False
            mark = options.decimal or _decimal_mark(column, proven)
            values = _from_text(column, mark, role, options, notes)
        else:
            values = column.cells.to_numpy(float, na_value=np.nan, copy=True)
            values[np.isnan(values)] = np.nan  # R's NA is a NaN that makes arithmetic warn
        _drop_codes(values, column, role, options, notes)
        _check_range(values, column, role, notes)
        parsed[position] = values
    return parsed


def _decimal_mark(column: _Column, proven: set[str]) -> str:
    """The mark that the column proves, or else the rest of the table."""
    own = column.marks()
    if len(own) == 2:  # the rarer one is then reported as a fault
        used = column.codes[column.codes >= 0]
        return max(".,", key=lambda mark: column.valid[mark][used].sum())
    if len(own or proven) == 1:
        return next(iter(own or proven))
    numbers = [(i, text) for i, text in enumerate(column.texts) if column.valid["."][i]]
    # Thousands that are set off by points stand beside smaller numbers with no point at all.
    bare = column.table.delimiter == ";" and any(text.isdigit() for _, text in numbers)
    for i, text in numbers:
        if "," in text or (bare and "." in text):
            raise column.fault(
                i,
                "may have a decimal mark or a thousands separator. "
                f"Pass {hint('decimal', ',')} or {hint('decimal', '.')}.",
            )
    return "."


def _number(text: str, mark: str) -> float:
    return float(re.sub(rf"[^-+\de{mark}]", "", text).replace(",", "."))


def _from_text(column: _Column, mark: str, role: str, options: Options, notes: Notes) -> Floats:
    missing = MISSING | {fold(code) for code in options.missing}
    distinct = np.full(len(column.texts) + 1, np.nan)  # an empty cell has the code -1
    words, traces = [], []
    for i, text in enumerate(column.texts):
        if text in missing:
            words += [i] if text else []
        elif column.valid[mark][i]:
            distinct[i] = _number(text, mark)
        elif role == "rain" and text in _TRACE:
            distinct[i] = 0.0
            traces.append(i)
        elif column.valid["."][i] or column.valid[","][i]:
            raise column.fault(i, f"is not a number with {mark!r} as its decimal mark. Correct it.")
        else:
            advice = (
                f"Correct it or, if it marks a missing value, pass {hint('missing', text[:30])}."
            )
            raise column.fault(i, f"is not a number. {advice}")
    start = f"{column.table.source}, column {column.name}: took"
    if words:
        cells = count(np.isin(column.codes, words).sum(), "cell")
        notes.add(
            f"{start} {cells} of {listing(quote(column.texts[i]) for i in words)} as missing."
        )
    if traces:
        notes.add(f"{start} {count(np.isin(column.codes, traces).sum(), 'trace')} of rain as 0.")
    return distinct[column.codes]


def _is_among(values: Floats, codes: Floats) -> Flags:
    # In single precision, since a netCDF file holds -99.9 as -99.90000153.
    return np.isin(values.clip(-1e38, 1e38).astype(np.float32), codes.astype(np.float32))


def _drop_codes(values: Floats, column: _Column, role: str, options: Options, notes: Notes) -> None:
    texts = [fold(code).replace(",", ".") for code in options.missing]
    given = np.array([_number(text, ".") for text in texts if NUMBER["."].fullmatch(text)])
    # -9.9 is a temperature, 9999 may be a flow, and 999 is rain where other values come close.
    low = -_NINES[(99 if role in ("temperature", "") else 9) <= _NINES]
    rows = np.flatnonzero((values <= -9) | (values >= 999)) if not len(given) else slice(None)
    part = values[rows]
    high = (
        _NINES[_NINES >= 999] if role not in ("flow", "") and np.any(part >= 999) else np.empty(0)
    )
    if len(high):
        real = ~_is_among(values, high) & (values < 1e20)
        high = high[high > 1.5 * values[real].max(initial=0.0)]
    found = _is_among(part, np.concatenate([low, high, _OTHER_CODES, given.clip(-1e38, 1e38)]))
    found |= np.isfinite(part) & (np.abs(part) >= 1e20)  # the fill values of netCDF
    if found.any():
        codes = listing((f"{code:.7g}" for code in np.unique(part[found])), most=5)
        notes.add(
            f"{column.table.source}, column {column.name}: "
            f"took {count(found.sum(), 'value')} of {codes} as missing."
        )
        values[rows] = np.where(found, np.nan, part)


def _check_range(values: Floats, column: _Column, role: str, notes: Notes) -> None:
    def where(flags: Flags) -> str:
        return f"{column.table.where(*column.cells.index[flags])}: column {column.name}"

    def advice(flags: Flags) -> str:
        code = float(values[flags][0])
        return f"If {code:g} marks a missing value, pass {hint('missing', code)}."

    if (infinite := np.isinf(values)).any():
        raise DataError(f"{where(infinite)} is infinite. Correct it, or leave the cell empty.")
    largest = np.fmax.reduce(values, initial=0.0)
    if role == "flow" and largest >= 999 and largest in _NINES:
        top = values == largest
        if largest > 5 * np.fmax.reduce(values[~top], initial=0.0):
            notes.warn(f"{where(top)} is far above all other flows. {advice(top)}")
    negative = values < (-90 if role == "temperature" else 0)
    if not negative.any():
        return
    if role == "rain":
        if (real := values < -1e-5 * largest).any():
            raise DataError(f"{where(real)} holds negative rain. {advice(real)}")
        values[negative] = 0.0  # the rounding of a reanalysis
        notes.add(f"{where(negative)} is below zero by a rounding error, and was taken as 0.")
    elif role == "flow":
        notes.warn(f"{where(negative)} holds negative flow, which was kept. {advice(negative)}")
    elif not role:
        notes.add(f"{where(negative)} holds negative values, which were kept.")
    elif role == "temperature":
        notes.warn(f"{where(negative)} is colder than air gets. {advice(negative)}")
    elif np.nansum(values) < 0:
        notes.warn(
            f"{where(negative)} holds evaporation that is negative on the whole, and was kept. "
            "If a loss of water counts as negative there, as in ERA5, change the sign."
        )
    else:
        notes.add(f"{where(negative)} holds negative evaporation, which was kept.")
