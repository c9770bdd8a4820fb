"""From cells to numbers: decimal marks, codes for missing values, traces and negative amounts."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from swrframe._support.arrays import Flags, Floats, Integers
from swrframe._support.text import count, listing, quote
from swrframe.exceptions import DataError
from swrframe.io.cells import MISSING, NUMBER, ZERO, fold
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint
from swrframe.io.table import Table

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
    parsed = {}
    for position, column, values in _parsed(table, roles, options, notes):
        _drop_codes(values, column, roles[position], options, notes)
        _check_range(values, column, roles[position], notes)
        parsed[position] = values
    return parsed


def parse_plain_numbers(table: Table, columns: list[int], options: Options) -> dict[int, Floats]:
    """Columns that are no series, so that -99.9 may be a longitude. -999 and below are codes."""
    return {
        position: np.where(_is_among(values, -_NINES[_NINES >= 999]), np.nan, values)
        for position, _, values in _parsed(table, dict.fromkeys(columns, ""), options, Notes())
    }


def _parsed(
    table: Table, roles: dict[int, str], options: Options, notes: Notes
) -> Iterator[tuple[int, _Column, Floats]]:
    columns = {position: _Column(table, position) for position in roles}
    proven = set().union(*(column.marks() for column in columns.values()))
    for position, column in columns.items():
        is_weight = not roles[position] and column.cells.dtype == bool
        if column.is_text and not is_weight:
            mark = options.decimal or _decimal_mark(column, proven)
            values = _from_text(column, mark, roles[position], options, notes)
        else:
            values = column.cells.to_numpy(float, na_value=np.nan, copy=True)
            values[np.isnan(values)] = np.nan  # R's NA is a NaN that makes arithmetic warn
        yield position, column, values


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
    zero = ZERO.get(role, frozenset())
    missing = (MISSING - zero) | {fold(code) for code in options.missing}
    distinct = np.full(len(column.texts) + 1, np.nan)  # an empty cell has the code -1
    words, zeros = [], []
    for i, text in enumerate(column.texts):
        if text in missing:
            words += [i] if text else []
        elif column.valid[mark][i]:
            distinct[i] = _number(text, mark)
        elif text in zero:
            distinct[i] = 0.0
            zeros.append(i)
        elif column.valid["."][i] or column.valid[","][i]:
            raise column.fault(i, f"is not a number with {mark!r} as its decimal mark. Correct it.")
        else:
            raise column.fault(i, f"is not a number. {_advice_on_text(column, text)}")
    start = f"{column.table.source}, column {column.name}: took"
    if words:
        cells = count(np.isin(column.codes, words).sum(), "cell")
        notes.add(
            f"{start} {cells} of {listing(quote(column.texts[i]) for i in words)} as missing."
        )
    if zeros:
        cells = count(np.isin(column.codes, zeros).sum(), "trace" if role == "rain" else "cell")
        notes.add(f"{start} {cells} ({listing(quote(column.texts[i]) for i in zeros)}) as 0.")
    return distinct[column.codes]


def _advice_on_text(column: _Column, text: str) -> str:
    """`missing` is offered only where it would throw away neither a value nor the whole column."""
    if re.search(r"\d", text) and not text.startswith("#"):
        return "Write it as a plain number, with any flag or unit in a column of its own."
    if not any(valid.any() for valid in column.valid.values()):
        return "Nor is any other cell there. Check that each name stands above its values."
    return f"Correct it or, if it marks a missing value, pass {hint('missing', text[:30])}."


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
    may_be_large = role in ("flow", "")
    high = _NINES[_NINES >= 999] if not may_be_large and np.any(part >= 999) else np.empty(0)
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
        code, *others = np.unique(values[flags]).tolist()
        if len(others) > 1:  # so many are measurements, not codes
            return "Check the column and its sign."
        trace = f" If it marks a trace, write 0 or T for {code:g}." * (
            role == "rain" and code >= -1
        )
        return f"If {code:g} marks a missing value, pass {hint('missing', code)}.{trace}"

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
