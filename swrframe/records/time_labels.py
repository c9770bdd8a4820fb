"""Finding which labels of a table or an array are its times."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress

import pandas as pd
import xarray as xr

from swrframe.exceptions import DataError

_NAME_OF_TIMES = re.compile(r"(^|[\W_])(date|time|datetime|timestamp|datum|fecha)s?($|[\W_])", re.I)
_WRITTEN_DATE = re.compile(r"\s*(\d{4}-\d\d|\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4})")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?$")
_DATE_PARTS = ("year", "month", "day", "hour", "minute")


def indexed_by_time(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its times as its index, if a column such as `Date` holds them."""
    columns = {str(name).strip().lower(): pd.Index(values) for name, values in table.items()}
    dated = [name for name, values in columns.items() if _holds_dates(values, name)]
    if "date" in dated and "time" in columns and _TIME_OF_DAY.match(str(columns["time"][0])):
        return table.set_axis(columns["date"].astype(str) + " " + columns["time"].astype(str))
    for name in ("time", "date"):
        if name in table.columns:
            return table.set_index(name)
    if _holds_dates(table.index, table.index.name):
        return table
    if dated:
        return table.set_axis(columns[next(filter(_NAME_OF_TIMES.search, dated), dated[0])])
    if columns.keys() >= set(_DATE_PARTS[:3]):
        parts = pd.DataFrame({name: columns[name] for name in _DATE_PARTS if name in columns})
        with suppress(ValueError):
            return table.set_axis(pd.DatetimeIndex(pd.to_datetime(parts)))
        raise DataError("The columns year, month and day do not make dates. Give a date column.")
    return table


def time_dimension(array: xr.DataArray) -> Hashable | None:
    """The dimension that runs over time, or None if that cannot be told."""
    longer = [name for name in array.dims if array.sizes[name] > 1]
    if len(longer) == 1:
        return longer[0]
    dated = [name for name in longer if _dates_along(array, name) is not None]
    named = [name for name in dated or longer if _NAME_OF_TIMES.search(str(name))]
    if len(dated) == 1:
        return dated[0]
    return "time" if "time" in named else named[0] if len(named) == 1 else None


def times_along(array: xr.DataArray, dimension: Hashable) -> pd.Index | None:
    """The dates in any coordinate over a dimension; without any, its index if it has one."""
    dates = _dates_along(array, dimension)
    return array.indexes.get(dimension) if dates is None else dates


def as_times(labels: pd.Index) -> pd.Index:
    """Periods, text and numbers like 20080930 as dates; anything else as it is."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if (dates := _from_eight_digits(labels)) is not None:
        return dates
    if labels.inferred_type not in ("string", "date", "datetime"):
        return labels
    try:
        return pd.to_datetime(labels, format="ISO8601")
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The times, such as {labels[0]!r}, are not ISO dates. Convert them with "
            "pandas.to_datetime, or open the file with swrframe.read."
        ) from error


def _dates_along(array: xr.DataArray, dimension: Hashable) -> pd.Index | None:
    names = [name for name, coord in array.coords.items() if coord.dims == (dimension,)]
    for name in sorted(names, key=lambda name: (name != dimension, name != "time")):
        labels = array.indexes[name] if name in array.indexes else array[name].variable.to_index()
        if _holds_dates(labels, name):
            return labels
    return None


def _holds_dates(labels: pd.Index, name: Hashable) -> bool:
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex):
        return True
    if labels.empty:
        return False
    named = bool(_NAME_OF_TIMES.search(str(name)))
    if isinstance(first := labels[0], str):
        if named:
            return bool(_WRITTEN_DATE.match(first) or re.search(r"\d{4}", first))
        return bool(_WRITTEN_DATE.match(first)) and labels.is_unique
    return hasattr(first, "timetuple") or (named and _from_eight_digits(labels) is not None)


def _from_eight_digits(labels: pd.Index) -> pd.Index | None:
    if labels.dtype.kind in "iu" and len(labels) and 1500_01_01 <= labels[0] <= 2500_01_01:
        with suppress(ValueError):
            return pd.to_datetime(labels.astype(str), format="%Y%m%d")
    return None
