"""Reading one record, from files or from a Dataset in memory."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import xarray as xr

from swrframe._support.files import PathLike
from swrframe._support.text import printable, quote
from swrframe.exceptions import SettingsError
from swrframe.io.attributes import look_up
from swrframe.io.columns.names import ROLES
from swrframe.io.formats.compression import basin_name
from swrframe.io.formats.detection import Loaders, as_path, cube_basins, is_netcdf, open_file, pick
from swrframe.io.formats.netcdf import Cube
from swrframe.io.notes import Notes
from swrframe.io.options import Options
from swrframe.io.pipeline import build
from swrframe.io.providers.folders import BasinFiles, find_basins, no_forcing
from swrframe.io.table import Table


def read(
    path: PathLike,
    flow_path: PathLike | None = None,
    *,
    time: str | None = None,
    rain: str | None = None,
    flow: str | None = None,
    pet: str | None = None,
    temperature: str | None = None,
    rain_units: str | None = None,
    flow_units: str | None = None,
    area: float | None = None,
    basin: str | None = None,
    forcing: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    keep: str | Sequence[str] | None = None,
) -> xr.Dataset:
    r"""Read a record of rain and flow as it was downloaded or saved.

    The options are needed only where a file is ambiguous, and the error then names the one to pass.

    Parameters
    ----------
    path : path
        A text table, a workbook, a netCDF file, or a folder of basins (CAMELS-US, Caravan, or a
        file for each).
    flow_path : path, optional
        A second file, where rain and flow are kept apart. The two may come in either order.
    time, rain, flow, pet, temperature : str, optional
        The name of a column, or its number counted from 1. "none" leaves out flow, pet or
        temperature.
    rain_units, flow_units : str, optional
        Such as "mm", "in", "m3/s", "cfs" or "ML/d". They overrule what the file says.
        "cumulative mm" says that the rain is a running sum.
    area : float, optional
        Of the catchment, in km². It turns a discharge into a depth.
    basin : str, optional
        The id of the basin to take from a source of many.
    forcing : str, optional
        The product to take from a CAMELS-US folder; "daymet" by default.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        Of a text file, such as "cp1250".
    sheet : str, optional
        The name or number of a workbook's sheet.
    missing : str, float or a list of them, optional
        Further codes for a missing value.
    keep : str or a list of them, optional
        Further columns to return under these names, such as two rain gauges or the weights of the
        rows. They are not taken for rain or flow, and the file then need not hold rain.

    Returns
    -------
    xarray.Dataset
        `rain`, and `flow`, `pet` and `temperature` where present, on a regular `time` axis with NaN
        in its gaps. Where their units are known they are in mm per step and °C. The attribute
        `notes` says what was done, and what is known of the basin is in scalar coordinates. A
        netCDF file of several basins gives a dimension `basin` unless one is chosen.

    Raises
    ------
    DataError
        If the file cannot be read, or could be read in two ways.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "river.csv"
    >>> _ = path.write_text("Datum;Regen (mm);Abfluss (m3/s)\n30.01.2024;1,5;2\n31.01.2024;0;-999")
    >>> data = read(path, area=86.4)
    >>> data.rain.values, data.flow.values.round(6)
    (array([1.5, 0. ]), array([ 2., nan]))
    """
    given = dict(locals())  # the arguments, by name
    options = Options.of(**{name: given[name] for name in Options.names()})
    paths = [as_path(path), *([] if flow_path is None else [as_path(flow_path)])]
    if any(path.is_dir() for path in paths):
        if len(paths) > 1:
            raise SettingsError("A folder holds both rain and flow. Give it alone, or two files.")
        basins = find_basins(paths[0], options.forcing)
        chosen = pick(basins, options.basin, printable(paths[0].resolve().name))
        return read_member(basins[chosen], chosen, options)
    if options.forcing is not None:
        raise no_forcing(paths[0])
    return read_files(paths, options)


def read_member(files: BasinFiles, basin: str, options: Options) -> xr.Dataset:
    """One basin of a folder."""
    attributes = look_up(files.tables, basin) | {"basin": basin}
    return read_files(files.series, replace(options, basin=None), attributes, files.note)


def read_files(
    paths: Sequence[Path],
    options: Options,
    attributes: dict[str, Any] | None = None,
    note: str = "",
) -> xr.Dataset:
    """The record in one or two files, with what their folder says of the basin."""
    source = " and ".join(printable(path.name) for path in paths)
    with ExitStack() as stack:
        opened = list(chain(*(stack.enter_context(open_file(path, options)) for path in paths)))
        if options.basin is None and not attributes and all(map(is_netcdf, paths)):
            shared = [basin for basin in opened[0] if all(basin in other for other in opened)]
            if len(shared) > 1:
                return _stack(opened, shared, source, options)
        wanted = options.basin
        if wanted == basin_name(paths[0]) and not any(opened[0]):
            wanted = None  # a file without ids is the basin of its own name
        tables = tables_of(opened, wanted, source)
    tables[0].notes = Notes([note] if note else []) + tables[0].notes
    tables[-1].attributes |= attributes or {}
    return build(tables, source)


def tables_of(opened: list[Loaders], basin: str | None, source: str) -> list[Table]:
    """This basin's part of each table."""
    tables = []
    for basins in opened:
        # A rain gauge has another id than the river gauge that it is paired with.
        wanted = None if len(opened) > 1 and len(basins) == 1 else basin
        tables.append(basins[pick(basins, wanted, source)]())
    return tables


def _stack(opened: list[Loaders], ids: list[str], source: str, options: Options) -> xr.Dataset:
    """These basins along a dimension `basin`."""
    parts = [build(tables_of(opened, basin, source), source) for basin in ids]
    for role in (*ROLES, *options.keep):
        if len({part[role].attrs.get("units") for part in parts if role in part}) > 1:
            raise SettingsError(f"The basins of {source} differ in the unit of {role}. Read each.")
    shared = set.intersection(*(set(part.coords) for part in parts))
    whole = xr.concat(
        [part.drop_vars(set(part.coords) - shared) for part in parts],
        "basin",
        data_vars="all",
        coords="all",
        join="outer",
    )
    lines = dict.fromkeys(line for part in parts for line in part.attrs["notes"].splitlines())
    whole.attrs = {"source": source, "notes": "\n".join(lines)}
    return whole


def standardize(dataset: xr.Dataset, **options: Any) -> xr.Dataset:
    """Take a Dataset in memory down the path that a file takes.

    Parameters
    ----------
    dataset : xarray.Dataset
        The series of a basin, under any of the usual names, with units in the attribute `units`
        or `unit`. It is not changed.
    **options
        As for `read`. `basin` chooses from a Dataset of several.

    Returns
    -------
    xarray.Dataset
        As from `read`.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.date_range("2024-01-01", periods=2)
    >>> raw = xr.Dataset({"prcp": ("date", [0.5, 1.0], {"units": "cm"})}, {"date": days})
    >>> standardize(raw).rain.values
    array([ 5., 10.])
    """
    if not isinstance(dataset, xr.Dataset):
        raise SettingsError(f"An xarray Dataset is needed, not a {type(dataset).__name__}.")
    checked = Options.of(**options)
    checked = replace(checked, keep=(*checked.keep, *_kept_before(dataset, checked)))
    source = printable(dataset.attrs.get("source", "The dataset"))[:100]
    basins = cube_basins(Cube(dataset, source, checked))
    table = basins[pick(basins, checked.basin if any(basins) else None, source)]()
    table.notes = Notes(str(dataset.attrs.get("notes", "")).splitlines()) + table.notes
    result = build([table], source)
    for role, variable in result.items():  # a record that was read before keeps its provenance
        before = dataset[role].attrs if variable.attrs["column"] == role and role in dataset else {}
        if "column" in before and before.get("units") == variable.attrs.get("source_units"):
            variable.attrs |= {k: before[k] for k in ("column", "source_units") if k in before}
    result.attrs = dataset.attrs | result.attrs
    return result


def _kept_before(dataset: xr.Dataset, options: Options) -> list[str]:
    """The further series of a record that was read with `keep`."""
    marked = [str(name) for name, variable in dataset.items() if variable.attrs.get("kept")]
    return [name for name in marked if name not in options.keep]


def describe(dataset: xr.Dataset) -> list[str]:
    """The lines that a summary prints about the columns and units taken, and what was done.

    Parameters
    ----------
    dataset : xarray.Dataset
        From `read`.

    Returns
    -------
    list of str

    Examples
    --------
    >>> attrs = {"column": "Q", "units": "mm", "source_units": "m3/s"}
    >>> describe(xr.Dataset({"flow": ("time", [1.0], attrs)}))
    ["flow: column 'Q', from m3/s to mm per step"]
    """
    lines = []
    for role in (*ROLES, *_kept_before(dataset, Options())):
        if role in dataset:
            attrs = dataset[role].attrs
            unit, before = attrs.get("units"), attrs.get("source_units", attrs.get("units"))
            now = "mm per step" if unit == "mm" else unit
            how = f"in {now}" if before == unit else f"from {before} to {now}"
            column = quote(attrs.get("column", role))
            lines.append(f"{role}: column {column}, {how if unit else 'unit not given'}")
    return [printable(line) for line in lines + str(dataset.attrs.get("notes", "")).splitlines()]
