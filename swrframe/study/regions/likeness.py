"""The ways in which basins can be alike: by lying close together, or by each other attribute."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from swrframe._support.arrays import Floats
from swrframe.io.attributes import standard_name

_WIDE = 30  # a positive attribute that spans this factor, such as the area, is taken as a logarithm
_POSITION = {"latitude", "longitude"}
_EARTH_RADIUS_KM = 6371.0
_REACHES_KM = (50.0, 300.0, 2000.0)  # the next valleys, one landscape, and one climate
_ATTRIBUTE_REACH = 3.0  # in standard deviations: only a broad trend can be learnt from few basins


class Likeness(NamedTuple):
    """Basins correlate by exp(−distance / reach), with the distance taken in these columns."""

    columns: tuple[int, ...]
    reach: float


class Places(NamedTuple):
    """Arrays (basin, column) for a study's basins and for one more, and how to compare them."""

    of_study: Floats
    of_basin: Floats
    likenesses: tuple[Likeness, ...]


def places_of(table: pd.DataFrame, basin: Mapping[str, float]) -> Places:
    """Latitude and longitude become a point on the globe, and other attributes standard scores.

    What is missing is put at the mean, or for a point at the centre of the Earth, far from all.
    """
    both = np.vstack([table.to_numpy(float), [basin.get(name, np.nan) for name in table]])
    by_name = dict(zip(map(standard_name, table.columns), both.T, strict=True))
    columns: list[Floats] = []
    likenesses: list[Likeness] = []
    # A "latitude" beyond 90 is that of a map's grid, and is taken like any other attribute.
    if by_name.keys() >= _POSITION and np.nanmax(np.abs(by_name["latitude"][:-1])) <= 90:
        columns.extend(_on_globe(by_name.pop("latitude"), by_name.pop("longitude")))
        likenesses += [Likeness((0, 1, 2), reach) for reach in _REACHES_KM]
    for name, values in by_name.items():
        likenesses.append(Likeness((len(columns),), _ATTRIBUTE_REACH))
        scaled = np.log(values) if is_wide(name, values[:-1]) else values
        columns.append((scaled - np.nanmean(scaled[:-1])) / np.nanstd(scaled[:-1]))
    if not columns:  # then every basin is at one place
        columns, likenesses = [np.zeros(len(table) + 1)], [Likeness((0,), 1.0)]
    points = np.nan_to_num(np.transpose(columns))
    return Places(points[:-1], points[-1:], tuple(likenesses))


def is_wide(name: str, values: Floats) -> bool:
    """Whether an attribute is taken as a logarithm."""
    least, most = np.nanmin(values), np.nanmax(values)
    return standard_name(name) not in _POSITION and bool(0 < _WIDE * least < most)


def _on_globe(latitude: Floats, longitude: Floats) -> Floats:
    """Array (axis, basin), in km from the Earth's centre."""
    north, east = np.radians(latitude), np.radians(longitude)
    axes = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return np.where(np.isnan(north + east), np.nan, _EARTH_RADIUS_KM * axes)
