"""Writing files so that a failure or a kill never leaves half of one."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from swrframe._support.text import spreadsheet_text
from swrframe.exceptions import FileError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Make the folder of `target`, and report the block's OSError as a FileError."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        cause = f"{target.parent} is not a folder" if target.parent.is_file() else error.strerror
        raise FileError(f"Cannot write {target}: {cause or error}.") from error


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has succeeded."""
    target = Path(path)
    scratch = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        with writing(target):
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def refuse_newer(source: object, version: int, newest: int) -> None:
    """Raise if a saved file has a format version above the `newest` that can be read."""
    if version > newest:
        raise FileError(
            f"{source} has format version {version}, from a newer swrframe; this one reads up to "
            f"version {newest}. Upgrade swrframe."
        )


def csv_text(table: pd.DataFrame) -> str:
    """A table's columns as CSV, with its text made safe to open in a spreadsheet."""

    def safe(value: object) -> object:
        return spreadsheet_text(value) if isinstance(value, str) else value

    words = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"])
    table = table.copy()
    for name in words:
        table[name] = words[name].map(safe)
    return str(table.rename(columns=safe).to_csv(index=False, lineterminator="\n"))
