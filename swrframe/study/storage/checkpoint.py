"""The folder in which a study keeps each finished basin.

A saved basin carries a digest of its settings and one of its record, so it is never taken for the
result of others. The files in `fits/` and the tables are copies, which can be made again.

A first run fills `fits/` as it goes. Once the folder holds a finished study, its fits and tables
stay as they are until a later run has written all that replaces them.
"""

from __future__ import annotations

import base64
import json
import warnings
import zlib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from swrframe._support.files import refuse_newer, replaced_together, write_text
from swrframe.exceptions import FileError, SettingsError, SwrWarning
from swrframe.study.basin import Result
from swrframe.study.identifiers import coded_name, file_names, is_plain
from swrframe.study.storage.fingerprint import digest
from swrframe.study.storage.outputs import (
    CHECKPOINT,
    DATASET,
    FITS,
    PREDICTIONS,
    REGION,
    REPORT,
    TABLE,
)
from swrframe.study.storage.study_file import saved_ids

FORMAT = "swrframe.checkpoint"
FORMAT_VERSION = 2
_ADVICE = "Choose another folder, or discard the saved basins with overwrite=True (--overwrite)."
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError, zlib.error)


class Checkpoint:
    """A folder, checked against the settings of the study that is about to use it."""

    def __init__(
        self, folder: Path, settings: dict[str, Any], basins: Collection[str], overwrite: bool
    ) -> None:
        self._folder, self._saved = folder, folder / CHECKPOINT
        self._manifest = self._saved / "settings.json"
        self._settings = digest(settings)
        self._names = file_names(basins)
        self._holds_finished_study = (folder / DATASET).exists()
        if overwrite or (self._entries() and not self._can_take_up(settings)):
            for path in self._entries():
                if not self._holds_finished_study:
                    self._remove_fit_of(path)
                _remove(path)
        header = {"format": FORMAT, "format_version": FORMAT_VERSION}
        write_text(self._manifest, json.dumps({**header, "settings": settings}, indent=1) + "\n")
        self._tidy()

    def results(self) -> dict[str, Result]:
        """The basins that were finished with these settings."""
        found, damaged = {}, []
        for basin in self._names:
            if (path := self._saved / coded_name(basin)).exists():
                try:
                    found[basin] = self._load(path, basin)
                except _DAMAGE:
                    damaged.append(path)
        if damaged:
            message = (
                f"{len(damaged):,} of the saved basins, such as {damaged[0]}, are damaged or from "
                "another study, and will be fitted again."
            )
            warnings.warn(message, SwrWarning, stacklevel=5)
        return found

    def save(self, basin: str, result: Result) -> None:
        """Keep a finished basin. Its entry comes first, so that no fit is ever without one."""
        response = [list(result.response.shape), _packed(result.response.astype("<f8").tobytes())]
        body = {**vars(result), "fit": _packed(result.fit.encode()), "response": response}
        entry = {"basin": basin, "checksum": self._checksum(basin, body), "result": body}
        write_text(self._saved / coded_name(basin), json.dumps(entry))
        self.keep(basin, result)

    def keep(self, basin: str, result: Result) -> None:
        """On a first run, see that `fits/` holds this result."""
        if not self._holds_finished_study:
            self._write_fit(basin, result.fit, self._folder)

    def drop(self, basin: str) -> None:
        """Withdraw the fit of a basin that has failed. Its entry serves if its record returns."""
        if not self._holds_finished_study:
            self._remove_fit(basin)

    def finish(
        self, fits: Mapping[str, str], writers: Mapping[str, Callable[[Path], None]]
    ) -> None:
        """Replace `fits/` and the files that `writers` names, all together or not at all."""
        earlier_ids = saved_ids(self._folder / DATASET)
        with replaced_together(self._folder) as staging:
            for name, write in writers.items():
                write(staging / name)
            for basin, fit in fits.items():
                self._write_fit(basin, fit, staging)
            unwritten = [
                name for name in (REPORT, PREDICTIONS, REGION) if not (staging / name).exists()
            ]
            changed = not _holds(self._folder / TABLE, (staging / TABLE).read_bytes())
        for basin in earlier_ids:
            self._remove_fit(basin, unless=self._names[basin] if basin in fits else "")
        # Where letter case is ignored, removing the fit of a former "a" takes that of a new "A".
        for basin, fit in fits.items():
            if not (self._folder / FITS / self._names[basin]).exists():
                self._write_fit(basin, fit, self._folder)
        outdated = [name for name in unwritten if changed and (self._folder / name).exists()]
        if outdated and self._holds_finished_study:
            message = (
                f"The results in {self._folder} have changed, but this run did not write "
                f"{' or '.join(outdated)}. What is there is from the earlier results."
            )
            warnings.warn(message, SwrWarning, stacklevel=4)

    def _write_fit(self, basin: str, fit: str, folder: Path) -> None:
        name = self._names[basin]
        if not _holds(self._folder / FITS / name, fit.encode()):
            write_text(folder / FITS / name, fit)

    def _entries(self) -> list[Path]:
        return list(self._saved.glob("*+*.json"))

    def _can_take_up(self, settings: dict[str, Any]) -> bool:
        """Raise for other settings. False if the basins were saved with less than is needed now."""
        try:
            manifest = json.loads(self._manifest.read_bytes())
            if manifest["format"] != FORMAT:
                raise ValueError
            refuse_newer(self._saved, manifest["format_version"], FORMAT_VERSION)
            old = dict(manifest["settings"])
            is_current = bool(manifest["format_version"] == FORMAT_VERSION)
        except _DAMAGE as error:
            raise FileError(
                f"{self._manifest} is damaged or missing, so the settings of the saved basins are "
                f"unknown. {_ADVICE}"
            ) from error
        changes = [
            "the code or version of a component, or the objective function, has changed"
            if name == "component_code"
            else f"{name} was {old.get(name)!r} and is now {settings.get(name)!r}"
            for name in (old | settings if is_current else old)
            if old.get(name) != settings.get(name)
        ]
        if changes:
            raise SettingsError(
                f"{self._folder} holds basins that were fitted with other settings: "
                f"{'; '.join(changes)}. {_ADVICE}"
            )
        if not is_current:
            message = (
                f"The basins in {self._folder} were saved by an earlier swrframe, without their "
                "signatures, and will be fitted again."
            )
            warnings.warn(message, SwrWarning, stacklevel=5)
        return is_current

    def _checksum(self, basin: str, body: dict[str, Any]) -> str:
        return digest([self._settings, basin, body])

    def _load(self, path: Path, basin: str) -> Result:
        entry = json.loads(path.read_bytes())
        body = entry["result"]
        if entry["checksum"] != self._checksum(basin, body):
            raise ValueError
        shape, packed = body["response"]
        response = np.frombuffer(_unpacked(packed), "<f8").reshape(shape)
        return Result(**body | {"fit": _unpacked(body["fit"]).decode(), "response": response})

    def _tidy(self) -> None:
        """Remove what a kill cut short, and a first run's fits that lack an entry or a record."""
        for folder in (self._saved, self._folder / FITS):
            for path in folder.glob(".*.part"):
                _remove(path)
        if self._holds_finished_study:
            return
        entries = {path.name for path in self._entries()}
        for name in entries - {coded_name(basin) for basin in self._names}:
            self._remove_fit_of(self._saved / name)
        for basin, name in self._names.items():
            self._remove_fit(basin, unless=name if coded_name(basin) in entries else "")

    def _remove_fit_of(self, entry: Path) -> None:
        with suppress(*_DAMAGE):
            self._remove_fit(json.loads(entry.read_bytes())["basin"])

    def _remove_fit(self, basin: str, unless: str = "") -> None:
        for name in {coded_name(basin), f"{basin}.json" if is_plain(basin) else unless} - {unless}:
            _remove(self._folder / FITS / name)


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 1)).decode()


def _unpacked(text: str) -> bytes:
    return zlib.decompress(base64.b64decode(text))


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"Cannot remove {path}: {error.strerror or error}.") from error
