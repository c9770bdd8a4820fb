"""Telling a file's format from its first bytes, and opening it as the tables of its basins."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from swrframe._support.text import count, listing, printable, quote
from swrframe.exceptions import DataError, SettingsError
from swrframe.io.attributes import plain_id
from swrframe.io.columns.basin_ids import basin_ids
from swrframe.io.formats import size_limit
from swrframe.io.formats.compression import decompress
from swrframe.io.formats.decode import decode
from swrframe.io.formats.delimited import FindLayout, parse_table
from swrframe.io.formats.layout import find_layout
from swrframe.io.formats.netcdf import Cube, open_netcdf
from swrframe.io.formats.workbook import read_workbook
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint
from swrframe.io.providers.interpretation import interpret
from swrframe.io.providers.own_formats import read_own_format
from swrframe.io.table import Table

Loaders = dict[str, Callable[[], Table]]  # by id, which is "" where the file gives none
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def as_path(path: object) -> Path:
    """The path of something that exists."""
    if not isinstance(path, str | PathLike):
        raise SettingsError(
            f"A path is needed, not a {type(path).__name__}. "
            "For a Dataset in memory, use swrframe.io.standardize."
        )
    try:
        found = Path(path).expanduser()
        found.stat()
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot read {printable(path)}: {reason}.") from error
    return found


def _bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise DataError(f"Cannot read {printable(path)}: {error.strerror}.") from error


def is_netcdf(path: Path) -> bool:
    """Whether the file starts as netCDF does. A pipe is not opened, since that would drain it."""
    return path.is_file() and _bytes(path, 4).startswith(_NETCDF)


@contextmanager
def open_file(path: Path, options: Options) -> Iterator[list[Loaders]]:
    """The basins of each table in a file: of one, or of two sheets with rain and with flow."""
    source = printable(path.name)
    if is_netcdf(path):
        with open_netcdf(path) as dataset:
            yield [cube_basins(Cube(dataset, source, options))]
        return
    tables = read_tables(path, options)
    for table in tables:
        interpret(table)
    yield [_table_basins(table) for table in tables]


def read_tables(path: Path, options: Options, layout_of: FindLayout = find_layout) -> list[Table]:
    """The cells of a text file or a workbook."""
    source, size = printable(path.name), path.stat().st_size
    size_limit.check(source, size, size_limit.MAX_BYTES, "bytes")
    raw = _bytes(path, size if path.is_file() else size_limit.MAX_BYTES + 1)
    size_limit.check(source, len(raw), size_limit.MAX_BYTES, "bytes or more")
    if raw.startswith(_WORKBOOK):
        return read_workbook(path, options, layout_of)
    notes = Notes()
    raw = decode(decompress(raw, source), source, options.encoding, notes)
    if raw[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b'{"', b"[{")):
        raise DataError(f"{source} holds HTML, XML or JSON, not a table. Download it as CSV.")
    table = read_own_format(raw, source, options)
    table = table or parse_table(raw, source, options, layout_of=layout_of)
    return [replace(table, notes=notes + table.notes)]


def cube_basins(cube: Cube) -> Loaders:
    """The basins of a Dataset, each loaded when it is asked for."""
    ids = cube.ids()

    def load(position: int) -> Table:
        table = cube.table(position)
        interpret(table)
        return _of_basin(table, ids[position], len(ids) > 1) if ids else table

    return {basin: partial(load, position) for position, basin in enumerate(ids or [""])}


def _table_basins(table: Table) -> Loaders:
    ids = basin_ids(table)
    if ids is None:
        return {"": lambda: table}
    groups = ids.groupby(ids, sort=False).indices

    def load(basin: str) -> Table:
        rows = replace(table, cells=table.cells.iloc[groups[basin]])
        return _of_basin(rows, basin, len(groups) > 1)

    return {basin: partial(load, basin) for basin in groups}


def _of_basin(table: Table, basin: str, one_of_many: bool) -> Table:
    source = f"{table.source}, basin {printable(basin)}" if one_of_many else table.source
    return replace(table, source=source, attributes=table.attributes | {"basin": basin})


def pick(basins: Mapping[str, object], wanted: str | None, source: str) -> str:
    """The id that `wanted` names. Leading zeros may be lacking on either side."""
    if wanted is None and len(basins) == 1:
        return next(iter(basins))
    if wanted is None:
        raise DataError(
            f"{source} holds {count(len(basins), 'basin')}: {listing(basins)}. "
            f"Choose one with {hint('basin', next(iter(basins)))}."
        )
    if wanted in basins:
        return wanted
    close = [basin for basin in basins if plain_id(basin) == plain_id(wanted)]
    close = close or [b for b in basins if plain_id(b).lstrip("0") == plain_id(wanted).lstrip("0")]
    if len(close) != 1:
        has = f"It has {listing(basins)}." if any(basins) else "It has no ids of basins."
        raise DataError(f"{source} has no basin {quote(wanted)}. {has}")
    return close[0]
