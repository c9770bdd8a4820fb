"""The map of a study's basins, as the values that `templates/study_map.html` draws in SVG."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from swrframe._support.arrays import Floats
from swrframe.io.attributes import standard_name
from swrframe.report.coastlines import Coastlines, coastlines, data_folder
from swrframe.report.map_frame import Frame

_COORDINATES = (("longitude", "latitude"), ("x", "y"), ("easting", "northing"))
_WHOLE, _CLOSE_UP = (890, 470), (400, 320)  # pixels; the page's width, and half of it
_CLASSES = 7  # about as many colours as a reader can match with a legend
_CELL_DEGREES = 5  # basins in touching cells of this size form a region
_FEWEST_IN_CLOSE_UP, _MOST_CLOSE_UPS = 5, 6


@dataclass(frozen=True)
class Panel:
    """One frame, with the id, x and y of each basin in it."""

    frame: Frame
    coastlines: Coastlines | None
    dots: list[tuple[str, float, float]]
    radius: float


@dataclass(frozen=True)
class StudyMap:
    """All basins, and close-ups of the regions in which they crowd."""

    whole: Panel
    close_ups: list[Panel]
    axes: tuple[str, str]  # the names of the attributes
    n_unplaced: int


def study_map(attributes: pd.DataFrame) -> StudyMap | None:
    """The map of the basins that have valid coordinates, if any has."""
    named = {standard_name(name).lower(): name for name in attributes.columns}
    for x, y in _COORDINATES:
        if x not in named or y not in named:
            continue
        places, on_globe = attributes[[named[x], named[y]]].dropna(), x == "longitude"
        if on_globe:  # -999 is a common way to write "unknown"
            places = places[places[named[x]].between(-180, 360) & places[named[y]].between(-90, 90)]
        if len(places):
            whole = _panel(places, places, _WHOLE, on_globe)
            regions = _crowded_regions(places, whole.frame) if on_globe else []
            close_ups = [_panel(region, places, _CLOSE_UP, on_globe) for region in regions]
            return StudyMap(whole, close_ups, (named[x], named[y]), len(attributes) - len(places))
    return None


def _panel(
    framed: pd.DataFrame, places: pd.DataFrame, size: tuple[int, int], on_globe: bool
) -> Panel:
    """A frame around `framed`, with every one of `places` that falls in it."""
    frame = Frame.around(framed.to_numpy(), size, on_globe)
    pixels = frame.locate(places.to_numpy()).round(1)
    inside = ((pixels >= 0) & (pixels <= (frame.width, frame.height))).all(axis=1)
    dots = list(zip(places.index[inside], *pixels[inside].T.tolist(), strict=True))
    folder = data_folder() if on_globe else None
    radius = round(float(np.clip(14 / len(dots) ** 0.25, 2, 6)), 1)  # smaller as the map fills
    return Panel(frame, coastlines(frame, folder) if folder else None, dots, radius)


def _crowded_regions(places: pd.DataFrame, whole: Frame) -> list[pd.DataFrame]:
    """Groups of basins that a close-up would show at least twice as large, the largest first."""
    from scipy import ndimage  # a study without a map is spared its memory

    rows = ((places.iloc[:, 1] + 90) // _CELL_DEGREES).to_numpy(int)
    columns = ((places.iloc[:, 0] - whole.west) % 360 // _CELL_DEGREES).to_numpy(int)
    occupied = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    occupied[rows, columns] = True
    labels, _ = ndimage.label(occupied, np.ones((3, 3)))
    regions = [region for _, region in places.groupby(labels[rows, columns])]

    def gains_detail(region: pd.DataFrame) -> bool:
        close = Frame.around(region.to_numpy(), _CLOSE_UP, on_globe=True)
        return _pixels_per_degree(close) > 2 * _pixels_per_degree(whole)

    crowded = [r for r in regions if len(r) >= _FEWEST_IN_CLOSE_UP and gains_detail(r)]
    return sorted(crowded, key=len, reverse=True)[:_MOST_CLOSE_UPS]


def _pixels_per_degree(frame: Frame) -> float:
    return frame.height / (frame.north - frame.south)


def colour_classes(values: pd.Series) -> dict[str, Any]:
    """Classes that hold about equally many basins: the `limits` between them, and `colours`."""
    known: Floats = values[np.isfinite(values)].to_numpy()
    limits: list[float] = []
    if len(known) and known.min() < known.max():
        quantiles = np.quantile(known, np.arange(1, _CLASSES) / _CLASSES)
        # Two digits, or more where the basins are so alike that two would not tell them apart.
        digits = max(2, 2 + math.floor(math.log10(np.abs(known).max() / np.ptp(known))))
        rounded = {float(f"{quantile:.{digits}g}") for quantile in quantiles}
        limits = sorted(limit for limit in rounded if known.min() < limit <= known.max())
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 1, len(limits) + 1))
    return {"limits": limits, "colours": [to_hex(colour) for colour in colours]}
