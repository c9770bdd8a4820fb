"""Writing files so that a failure or a kill never leaves half of one."""

from __future__ import annotations

import os
import secrets
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from swrframe._support.text import listing, spreadsheet_text
from swrframe.exceptions import FileError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]


def user_path(path: PathLike) -> Path:
    """A path as a user typed it, with `~` standing for the home folder."""
    # Path.expanduser would raise on a name such as ~draft.json, which is nobody's home.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def refuse_overwriting(inputs: Iterable[PathLike | None], outputs: Iterable[PathLike]) -> None:
    """Raise if an output is one of the inputs, in any letter case or through a link.

    Letter case is ignored on every system, because a disk shared with Windows or macOS ignores it.
    """
    sources = {mark: path for path in inputs if path is not None for mark in _identities(path)}
    for output in outputs:
        for mark in _identities(output):
            if mark in sources:
                raise FileError(
                    f"Writing {output} would overwrite the input {sources[mark]}. Write the "
                    "results somewhere else, or rename the input."
                )


def _identities(path: PathLike) -> Iterator[object]:
    """What two names of one file have in common: the full path, or the file's number on disk."""
    full_path = Path(os.path.realpath(user_path(path)))
    yield unicodedata.normalize("NFC", str(full_path)).casefold()
    with suppress(OSError):
        status = full_path.stat()
        if status.st_ino:  # some network drives give every file the number 0
            yield status.st_dev, status.st_ino


@contextmanager
def writing(target: Path) -> Iterator[None]:
    """Make the folder of `target`, and report the block's OSError as a FileError."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise FileError(f"Cannot write {target}: {_cause(error, target)}.") from error


def _cause(error: OSError, target: Path) -> str:
    with suppress(OSError):
        for folder in target.parents:
            if folder.is_file():
                return f"{folder} is not a folder"
        if isinstance(error, PermissionError) and target.is_file():
            return f"{error.strerror or error}. If it is open in a program such as Excel, close it"
    return str(error.strerror or error)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has succeeded."""
    target = user_path(path)
    scratch = target.parent / _scratch_name()
    try:
        with writing(target):
            _require_file_or_nothing(target)
            yield scratch
            _flush(scratch)
            scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def replaced_together(folder: PathLike) -> Iterator[Path]:
    """Yield a staging folder whose files all replace those in `folder`, or none does.

    They move once the block has succeeded, those in subfolders too. Other files in `folder` stay.
    """
    folder = user_path(folder)
    staging = folder / _scratch_name()
    try:
        try:
            staging.mkdir(parents=True)
            yield staging
        except OSError as error:
            raise FileError(f"Cannot write to {folder}: {_cause(error, staging)}.") from error
        except FileError as error:  # the user knows the folder, not the staging folder
            raise FileError(str(error).replace(str(staging), str(folder))) from error
        _move_in(staging, folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_in(staging: Path, folder: Path) -> None:
    """Set all old files aside before a new one moves in, so that not even a kill mixes them."""
    names = sorted(path.relative_to(staging) for path in staging.rglob("*") if not path.is_dir())
    aside = staging.with_suffix(".old")
    try:
        for name in names:
            with writing(folder / name):
                _flush(staging / name)
                _require_file_or_nothing(folder / name)
                if os.path.lexists(folder / name):
                    (aside / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).replace(aside / name)
        for name in names:
            with writing(folder / name):
                (staging / name).replace(folder / name)
    except BaseException:  # Ctrl-C too
        _move_back(names, staging, aside, folder)
        shutil.rmtree(aside, ignore_errors=True)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _move_back(names: list[Path], staging: Path, aside: Path, folder: Path) -> None:
    """Undo `_move_in`, judging by where the files are: Ctrl-C may fall between any two lines."""
    stuck = []
    for name in names:
        try:
            if os.path.lexists(aside / name):
                (aside / name).replace(folder / name)
            elif not (staging / name).exists():
                (folder / name).unlink(missing_ok=True)
        except OSError:
            stuck.append(name)
    if stuck:
        raise FileError(
            f"Writing to {folder} failed, and so did restoring {listing(stuck)}. Any earlier "
            f"version is kept in {aside}."
        )


def _require_file_or_nothing(target: Path) -> None:
    """A rename would remove a folder, a pipe or a device as readily as a file."""
    if target.exists() and not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise FileError(f"Cannot write {target}: it is {kind}.")


def _scratch_name() -> str:
    return f".{secrets.token_hex(8)}.part"


def _flush(path: Path) -> None:
    """Wait until the file is on the disk. A full network drive may say so only now."""
    with path.open("rb+") as written:
        os.fsync(written.fileno())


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
    """A table's columns as CSV, with its text made safe to open in a spreadsheet.

    Text beyond ASCII brings a byte order mark, without which Excel does not take it for UTF-8.
    """

    def safe(value: object) -> object:
        return spreadsheet_text(value) if isinstance(value, str) else value

    words = table.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"])
    table = table.copy()
    for name in words:
        table[name] = words[name].map(safe)
    text = str(table.rename(columns=safe).to_csv(index=False, lineterminator="\n"))
    return text if text.isascii() else "\N{BYTE ORDER MARK}" + text
