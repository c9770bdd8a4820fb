"""How far the values of a workbook reach, found before its sheets are laid out in memory."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

from swrframe._support.text import printable
from swrframe.exceptions import DataError
from swrframe.io.formats import size_limit

# A cell that is only coloured closes at once, and takes no memory.
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>(?!</)')
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)([ /][^>]*)?>")
_ODS_REPEATS = re.compile(rb'-repeated="(\d{1,12})"')


def check_extent(path: Path) -> None:
    """Refuse what is small as a file and huge in memory, as with one stray value far away."""
    source = printable(path.name)
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        size_limit.check(source, size, size_limit.MAX_BYTES, "bytes when unpacked")
        extents = _ods(archive.read("content.xml")) if "content.xml" in archive.namelist() else []
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                extents.append(_xlsx(archive.read(name)))
    for rows, columns, filled in extents:
        if rows * columns - filled > size_limit.MAX_EMPTY_CELLS:
            raise DataError(
                f"{source} has {rows * columns - filled:,} empty cells on a sheet; the limit is "
                f"{size_limit.MAX_EMPTY_CELLS:,}. Delete the stray values that reach to row "
                f"{rows:,} and column {columns:,}."
            )
        size_limit.check(source, rows * columns, size_limit.MAX_CELLS // 10, "cells on a sheet")


def _xlsx(sheet: bytes) -> tuple[int, int, int]:
    """The last row and column that hold a value, and the number of values."""
    letters, rows, filled = {b""}, 0, 0
    for cell in _XLSX_CELL.finditer(sheet):
        letters.add(cell[1])
        rows, filled = max(rows, int(cell[2])), filled + 1
    last = max(letters, key=lambda column: (len(column), column))
    return rows, sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last))), filled


def _ods(content: bytes) -> list[tuple[int, int, int]]:
    """The same for each sheet. A row or a cell may stand for any number of copies."""
    extents: list[tuple[int, int, int]] = []
    row = column = 0
    for tag in _ODS_TAG.finditer(content):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(tag[0])) else 1
        if tag[1] == b"table":
            extents.append((0, 0, 0))
            row = 0
        elif tag[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if extents and (b"value-type" in tag[0] or b"formula" in tag[0]):
                extents[-1] = row, max(column, extents[-1][1]), extents[-1][2] + 1
    return extents
