"""The public calls."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from swrframe.exceptions import DataError
from swrframe.files import PathLike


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
) -> xr.Dataset:
    """Read a clean CSV whose first column holds ISO dates."""
    try:
        frame = pd.read_csv(path, index_col=time or 0, parse_dates=True).rename_axis("time")
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {error}") from error
    names = {
        "rain": rain or "rain",
        "flow": flow or ("gauge" if "gauge" in frame else "flow"),
        "pet": pet or "pet",
        "temperature": temperature or "temperature",
    }
    variables = {
        role: ("time", frame[name].to_numpy(float), {"column": name})
        for role, name in names.items()
        if name in frame
    }
    return xr.Dataset(variables, {"time": frame.index}, {"source": Path(path).name, "notes": ""})


def describe(dataset: xr.Dataset) -> list[str]:
    """The lines that a summary prints about columns, units and notes."""
    return [f"{role}: column {values.attrs['column']!r}" for role, values in dataset.items()]
