"""From a netCDF file, or any Dataset, to a Table for each basin."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from swrframe._support.text import listing, quote
from swrframe.exceptions import DataError, SwrError
from swrframe.io.attributes import standard_name
from swrframe.io.columns.names import ROLES, Heading, find_named, heading
from swrframe.io.columns.units import to_square_km
from swrframe.io.formats import size_limit
from swrframe.io.options import Options, hint
from swrframe.io.table import Table

_SERIES = (*ROLES, "tmin", "tmax", "value")


@contextmanager
def open_netcdf(path: Path) -> Iterator[xr.Dataset]:
    """The file as a lazy Dataset. What its libraries raise for a damaged one is a DataError."""
    with path.open("rb") as file:
        engine = "scipy" if file.read(3) == b"CDF" else "h5netcdf"
    with _as_data_error(path.name):
        dataset = xr.open_dataset(path, engine=engine, decode_timedelta=False, cache=False)
    with dataset:
        yield dataset


@contextmanager
def _as_data_error(source: str) -> Iterator[None]:
    try:
        yield
    except SwrError:
        raise
    except Exception as error:
        reason = ascii(str(error)[:200])
        raise DataError(f"{source} cannot be read as netCDF: {reason}.") from error


class Cube:
    """The series of a Dataset, which lie over time and at most one dimension of basins."""

    def __init__(self, dataset: xr.Dataset, source: str, options: Options) -> None:
        self.dataset, self.source = dataset, source
        self.time, self.stamps = self._find_time(options.time)
        size_limit.check(source, dataset.sizes[self.time], size_limit.MAX_ROWS, "times")
        self.names = [
            name
            for name, variable in dataset.variables.items()
            if self.time in variable.dims and name not in (self.time, self.stamps)
        ]
        self.headings = [_heading(name, dataset[name]) for name in self.names]
        wanted = [*(getattr(options, role) for role in ROLES), *options.keep]
        named = {i for name in wanted if name for i in find_named(self.headings, name)}
        self.used = [i for i, h in enumerate(self.headings) if h.meaning in _SERIES or i in named]
        others = {dim for i in self.used for dim in dataset[self.names[i]].dims} - {self.time}
        several = sorted((dim for dim in others if dataset.sizes[dim] != 1), key=str)
        if len(several) > 1:
            raise DataError(
                f"{source} has series over {listing(map(quote, several))} as well as time. "
                "Average a grid over the catchment first."
            )
        self.dimension = next(iter(several or sorted(others, key=str)), None)
        self.singles = dict.fromkeys(others - {self.dimension}, 0)

    def _find_time(self, wanted: str | None) -> tuple[Hashable, Hashable | None]:
        """The dimension of time, and the variable that holds its stamps if there is one."""
        lines = {name: v for name, v in self.dataset.variables.items() if v.ndim == 1}
        if wanted is not None:
            found = [name for name in lines if str(name).lower() == wanted.lower()]
            if not found:
                raise DataError(
                    f"{self.source} has no variable {quote(wanted)} for time. "
                    f"It has {listing(map(quote, lines))}."
                )
        else:
            indexes = self.dataset.indexes
            found = [
                name
                for name, variable in lines.items()
                if variable.dtype.kind == "M" or isinstance(indexes.get(name), xr.CFTimeIndex)
            ]
            found = found or [name for name in lines if heading(str(name)).meaning == "time"]
            found.sort(key=lambda name: (name not in indexes, -lines[name].size))
        if found:
            return lines[found[0]].dims[0], found[0]
        dims = list(self.dataset.sizes)
        dims = [dim for dim in dims if heading(str(dim)).meaning == "time"] or dims
        if len(dims) != 1:
            raise DataError(
                f"No time was found in {self.source}. Name its variable with {hint('time')}."
            )
        return dims[0], None

    def ids(self) -> list[str]:
        """The ids of the basins; none where there is no dimension of basins."""
        if self.dimension is None:
            return []
        labels = [
            name
            for name, variable in self.dataset.variables.items()
            if variable.dims == (self.dimension,)
            and (
                name == self.dimension
                or variable.attrs.get("cf_role") == "timeseries_id"
                or heading(str(name)).meaning == "id"
            )
        ]
        labels.sort(key=lambda n: ("cf_role" not in self.dataset[n].attrs, n != self.dimension))
        size = self.dataset.sizes[self.dimension]
        with _as_data_error(self.source):
            values = self.dataset[labels[0]].to_numpy() if labels else np.arange(size)
        ids = [
            str(_plain(value)).removesuffix(".0" * (values.dtype.kind == "f")) for value in values
        ]
        if len(set(ids)) < len(ids):
            twice = pd.Index(ids)[pd.Index(ids).duplicated()][0]
            raise DataError(f"{self.source} has more than one basin called {quote(twice)}.")
        return ids

    def table(self, position: int = 0) -> Table:
        """The series of one basin. Only the variables that may be wanted are loaded."""
        place = self.singles | ({} if self.dimension is None else {self.dimension: position})
        headings = list(self.headings)
        with _as_data_error(self.source):
            basin = self.dataset.isel(place)
            cells = {i: _cells(basin[self.names[i]]) for i in self.used}
            if self.stamps is not None:
                cells[len(headings)] = _cells(basin[self.stamps])
                headings.append(Heading(str(self.stamps), "time"))
            attributes = _attributes(basin)
        attributes.pop(str(self.dimension), None)
        frame = pd.DataFrame(cells, index=pd.RangeIndex(1, basin.sizes[self.time] + 1))
        return Table(self.source, headings, frame, "time step", attributes=attributes)


def _heading(name: Hashable, variable: xr.DataArray) -> Heading:
    found = heading(str(name))
    for key in ("standard_name", "long_name"):
        described = heading(str(variable.attrs.get(key, "")))
        if found.meaning in ("", "value") and described.meaning in ROLES:
            found = replace(found, meaning=described.meaning, weak=True)
    if found.meaning not in _SERIES:
        found = replace(found, meaning="")
    return replace(found, unit=_unit(variable) or found.unit)


def _unit(variable: xr.DataArray) -> str:
    attrs = {str(key).lower(): value for key, value in variable.attrs.items()}
    return str(_plain(attrs.get("units", attrs.get("unit", ""))))


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip("\0 ") if isinstance(value, str) else value


def _cells(variable: xr.DataArray) -> Any:
    index = variable.indexes.get(variable.name)
    if isinstance(index, pd.DatetimeIndex):
        return index.array  # with its time zone
    values = variable.to_numpy()
    return [_plain(value) for value in values] if values.dtype.kind == "S" else values


def _attributes(basin: xr.Dataset) -> dict[str, Any]:
    found = {"area": _plain(basin.attrs["area"])} if "area" in basin.attrs else {}
    for name, variable in basin.variables.items():
        if variable.ndim == 0 and variable.dtype.kind in "fiubSUO":
            value = _plain(variable.to_numpy()[()])
            if standard_name(str(name)) == "area" and isinstance(value, int | float):
                value = to_square_km(value, _unit(basin[name]))
            if isinstance(value, str | int | float):
                found[str(name)] = value
    return found
