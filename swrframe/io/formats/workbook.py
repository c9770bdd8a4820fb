"""From a sheet of a workbook to a Table, by way of the path that text takes."""

from __future__ import annotations

import datetime
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swrframe._support.text import listing, quote
from swrframe.exceptions import DataError, SwrError
from swrframe.io.columns.names import ROLES, find_named
from swrframe.io.formats import size_limit
from swrframe.io.formats.delimited import parse_table
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint
from swrframe.io.table import Table


def read_workbook(path: Path, options: Options, notes: Notes) -> list[Table]:
    """The sheet asked for, the only one with a record, or one of rain and one of flow."""
    sheets = _sheets(path, options.sheet)
    tables, failures = {}, []
    for name, text in sheets.items():
        source = path.name if len(sheets) == 1 else f"{path.name}, sheet {quote(name)}"
        try:
            own = Notes()
            tables[name] = (parse_table(text, source, options, own, "\t", "row"), own)
        except DataError as error:
            failures.append(error)
    if not tables:
        raise failures[0] if failures else DataError(f"{path.name} has no sheet.")
    roles = {name: _roles(table, options) for name, (table, _) in tables.items()}
    chosen = [name for name in tables if roles[name]] or list(tables)
    pair = sorted(sorted(roles[name]) for name in chosen) == [["flow"], ["rain"]]
    if len(chosen) > 1 and not pair:
        raise DataError(
            f"{path.name} has a table on several sheets: {listing(map(quote, chosen))}. "
            f"Choose one with {hint('sheet', chosen[0])}."
        )
    for name in chosen:
        if len(sheets) > 1:
            notes.add(f"{path.name}: read the sheet {quote(name)}.")
        notes.lines += tables[name][1].lines
    return [tables[name][0] for name in chosen]


def _roles(table: Table, options: Options) -> set[str]:
    """Which of rain and flow a sheet holds. Kept columns stand in for the rain."""
    roles = {
        role
        for role in ROLES[:2]
        if table.meaning(role) or find_named(table.headings, getattr(options, role) or "\0")
    }
    return roles or {"rain" for name in options.keep if find_named(table.headings, name)}


def _sheets(path: Path, wanted: str | None) -> dict[str, bytes]:
    from python_calamine import CalamineWorkbook

    with _as_data_error(path), path.open("rb") as file:
        if zipfile.is_zipfile(path):
            _check_size(path)
        book = CalamineWorkbook.from_filelike(file)
        names = book.sheet_names
        if wanted is not None:
            found = [name for name in names if name.strip().lower() == wanted.strip().lower()]
            found = found or [name for i, name in enumerate(names, 1) if str(i) == wanted]
            if not found:
                raise DataError(
                    f"{path.name} has no sheet {quote(wanted)}. "
                    f"It has {listing(map(quote, names))}."
                )
            names = found[:1]
        return {
            name: "\n".join(
                "\t".join(map(_text, row))
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ).encode()
            for name in names
        }


@contextmanager
def _as_data_error(path: Path) -> Iterator[None]:
    try:
        yield
    except (SwrError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise DataError(
            f"{path.name} cannot be opened as a workbook ({quote(error)}). "
            "If it is an archive, unpack it; if it has a password, save it without."
        ) from error


def _check_size(path: Path) -> None:
    """Refuse what is small as a file and huge in memory, as with one stray cell far away."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        size_limit.check(path.name, size, size_limit.MAX_BYTES, "bytes when unpacked")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                if corner:
                    columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                    cells = columns * int(corner[2])
                    size_limit.check(
                        path.name, cells, size_limit.MAX_CELLS // 10, "cells on a sheet"
                    )


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." else text  # 1.2340 cannot be taken for 1,234
    if isinstance(cell, datetime.timedelta):  # how a sheet holds 24:00
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(cell).replace('"', "'").replace("\0", "").split())
