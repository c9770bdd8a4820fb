"""Text files of models and data loggers that are not laid out as a table with a header."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from swrframe._support.durations import DAY
from swrframe._support.text import count, quote
from swrframe.exceptions import DataError
from swrframe.io.columns.names import Heading, heading
from swrframe.io.formats import size_limit
from swrframe.io.options import Options
from swrframe.io.table import Table
from swrframe.io.times.clocks import zone_offset

Rows = dict[int, list[str]]  # the cells of each line, by its number

MOPEX_SERIES = ("rain (mm)", "pet (mm)", "flow (mm)", "tmax (degC)", "tmin (degC)")
_RAVEN_BLOCK = r"[ \t]*:(MultiData|Data|ObservationData)\b"
_RAVEN_MISSING = "-1.2345"
_ZRXP_NAMES = {"N": "rain", "W": "water level"}


def read_own_format(text: bytes, source: str, options: Options) -> Table | None:
    """The table, if the decoded text starts as one of these formats does."""
    for start, reader in (
        (rb"\A\d{4}[ \d]\d[ \d]\d( [ \d-]{1,8}\.\d{2,4}){5} *\n", _mopex),
        (b"(?m)^" + _RAVEN_BLOCK.encode(), _raven),
        (rb"(?m)^#.*(\|\*\||;\*;)", _zrxp),
    ):
        if re.search(start, text[:4000]):
            size_limit.check(source, text.count(b"\n"), size_limit.MAX_ROWS, "lines")
            lines = enumerate(text.decode().split("\n"), start=1)
            return reader(Table(source, [], options), {n: s for n, s in lines if s.strip()})
    return None


def _filled(table: Table, headings: list[Heading], rows: Rows, missing: str) -> Table:
    table.headings = headings
    for number, row in rows.items():
        if len(row) != len(headings):
            raise DataError(
                f"{table.where(number)} has {count(len(row), 'value')}, and the columns are "
                f"{table.names()}. Correct it."
            )
    cells = pd.DataFrame(list(rows.values()), list(rows), range(len(headings)), object)
    code = pd.to_numeric(missing, errors="coerce")
    table.cells = cells.mask(cells.apply(pd.to_numeric, errors="coerce") == code, "missing")
    return table


def _mopex(table: Table, lines: dict[int, str]) -> Table:
    """Fixed widths and no header. The parts of a date may touch, as in "2021 310"."""
    rows = {n: [line[:8].replace(" ", "0"), *line[8:].split()] for n, line in lines.items()}
    return _filled(table, list(map(heading, ("date", *MOPEX_SERIES))), rows, missing="-99")


def _raven(table: Table, lines: dict[int, str]) -> Table:
    """A block states its names, its units, and its start, its step in days and its length."""
    starts = [n for n, line in lines.items() if re.match(_RAVEN_BLOCK, line)]
    if len(starts) > 1:
        raise DataError(
            f"{table.source} holds {len(starts)} of Raven's blocks. Give a file for each."
        )
    words = {n: re.findall(r"[^\s,]+", line.partition("#")[0]) for n, line in lines.items()}
    commands = {row[0]: row[1:] for row in words.values() if row and row[0].startswith(":")}
    rows = {n: row for n, row in words.items() if n > starts[0] and row and row[0][0] != ":"}
    single = words[starts[0]][1:]  # ":Data PRECIP mm/d" or ":ObservationData HYDROGRAPH 1 m3/s"
    names = commands.get(":Parameters", single[:1])
    units = [*commands.get(":Units", single[1:][-1:]), *[""] * len(names)]
    try:
        date, clock, step, length = rows.pop(min(rows))
        seconds = np.round(float(step) * DAY / 60) * 60 * np.arange(len(rows))
        times = pd.Timestamp(f"{date} {clock}") + pd.to_timedelta(seconds, unit="s")
    except (ValueError, OverflowError) as error:
        raise DataError(
            f"{table.where(starts[0])}: Raven's block does not go on with its first date, time "
            "of day, step in days and number of rows."
        ) from error
    if length != str(len(rows)):
        raise DataError(f"{table.source} announces {quote(length)} rows and has {len(rows):,}.")
    headings = [replace(heading(name), unit=u) for name, u in zip(names, units, strict=False)]
    _filled(table, headings, rows, _RAVEN_MISSING)
    table.cells[len(headings)] = times
    table.headings.append(Heading("time", "time"))
    return table


def _zrxp(table: Table, lines: dict[int, str]) -> Table:
    """Keywords, as in "#CNAMEQ|*|CUNITm3/s|*|", stand above rows of a time and a value."""
    rows = {n: line.split() for n, line in lines.items() if not line.startswith("#")}
    facts: dict[str, str] = {}
    for number, line in lines.items():
        keywords = r"(?:^#+|\*[|;])(SANR|REXCHANGE|CNAME|CUNIT|RINVAL|TZ|LAYOUT)([^|;]*)"
        for key, value in re.findall(keywords, line) if number not in rows else ():
            if facts.setdefault(key, value.strip()) != value.strip():
                raise DataError(f"{table.where(number)}: another series starts. Keep only one.")
    layout = re.findall(r"\w+", facts.get("LAYOUT", "").lower())
    at = layout.index("value") if "value" in layout else 1
    rows = {n: [row[0], *row[at : at + 1]] for n, row in rows.items()}
    name = facts.get("CNAME", "value")
    unit = f" ({facts['CUNIT']})" if facts.get("CUNIT") else ""
    series = heading(_ZRXP_NAMES.get(name, name) + unit)
    _filled(table, [Heading("time", "time"), series], rows, facts.get("RINVAL", "-777"))
    offset = zone_offset(facts.get("TZ", "").lower().replace("utc0", "utc"))
    table.utc_offset = None if math.isnan(offset) else int(offset)
    return table
