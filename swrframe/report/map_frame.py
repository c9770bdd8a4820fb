"""The part of the globe, or of a plane, that a map shows, and where a place falls in it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from swrframe._support.arrays import Floats

_MARGIN = 0.08  # of the basins' extent, on each side
_FEWEST_DEGREES = 1.0  # about 100 km; any closer, and the coastlines would look like polygons
_LEAST_SHRINKING = 0.2  # of a degree of longitude, which would vanish at a pole
_PIXELS_PER_TICK = 90


@dataclass(frozen=True)
class Frame:
    """A rectangle in the coordinates' units, drawn `width` by `height` pixels.

    On the globe, `east` exceeds 180 where the frame crosses the date line.
    """

    west: float
    east: float
    south: float
    north: float
    width: int
    height: int
    on_globe: bool

    @classmethod
    def around(cls, places: Floats, size: tuple[int, int], on_globe: bool) -> Frame:
        """A frame of at most `size` for places (x, y), in which shapes keep their proportions."""
        west, east = _longitudes(places[:, 0]) if on_globe else _limits(places[:, 0])
        south, north = _limits(places[:, 1])
        middle_x, middle_y = (west + east) / 2, (south + north) / 2
        # A degree of longitude shrinks with the cosine of the latitude.
        shrinking = max(math.cos(math.radians(middle_y)), _LEAST_SHRINKING) if on_globe else 1.0
        per_pixel = max((east - west) * shrinking / size[0], (north - south) / size[1])
        per_pixel *= 1 + 2 * _MARGIN
        per_pixel = max(per_pixel, _FEWEST_DEGREES / size[1]) if on_globe else per_pixel or 1.0
        half_x, half_y = per_pixel * size[0] / shrinking / 2, per_pixel * size[1] / 2
        south, north = middle_y - half_y, middle_y + half_y
        if on_globe:
            half_x, south, north = min(half_x, 180), max(south, -90), min(north, 90)
        width, height = 2 * half_x * shrinking / per_pixel, (north - south) / per_pixel
        west, east = middle_x - half_x, middle_x + half_x
        return cls(west, east, south, north, round(width), round(height), on_globe)

    def pixels(self, points: Floats) -> Floats:
        """Points (x, y) as pixels from the top left corner."""
        scale = self.width / (self.east - self.west), self.height / (self.south - self.north)
        pixels: Floats = (points - np.array([self.west, self.north])) * scale
        return pixels

    def locate(self, places: Floats) -> Floats:
        """The same, with each longitude on the turn of the globe that the frame shows."""
        x = (places[:, 0] - self.west) % 360 + self.west if self.on_globe else places[:, 0]
        return self.pixels(np.column_stack([x, places[:, 1]]))

    def x_ticks(self) -> list[tuple[int, str]]:
        """The pixel and the label of each round longitude or x."""
        return [
            (round(self.pixels(np.array([x, 0]))[0]), self._label((x + 180) % 360 - 180, x, "WE"))
            for x in self._round_values(self.west, self.east, self.width)
        ]

    def y_ticks(self) -> list[tuple[int, str]]:
        """The pixel and the label of each round latitude or y."""
        return [
            (round(self.pixels(np.array([0, y]))[1]), self._label(y, y, "SN"))
            for y in self._round_values(self.south, self.north, self.height)
        ]

    def _round_values(self, low: float, high: float, pixels: int) -> list[float]:
        # Steps that divide 180 stay round beyond the date line.
        steps = [1, 2, 3, 6, 10] if self.on_globe and high - low > 100 else [1, 2, 5, 10]
        values = MaxNLocator(max(pixels // _PIXELS_PER_TICK, 3), steps=steps).tick_values(low, high)
        return [float(value) for value in values if low <= value <= high]

    def _label(self, degrees: float, on_plane: float, sides: str) -> str:
        if not self.on_globe:
            return f"{on_plane:.10g}"
        side = "" if degrees % 180 == 0 else sides[degrees > 0]
        return f"{abs(degrees):g}°{side}"


def _limits(values: Floats) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _longitudes(longitudes: Floats) -> tuple[float, float]:
    """The western and eastern end of the basins.

    >>> _longitudes(np.array([172.0, -175.0, 178.0]))
    (172.0, 185.0)
    """
    ordered = np.sort((longitudes + 180) % 360 - 180)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    # Basins all round the globe get the familiar map, with the date line at its edges.
    if widest == len(gaps) - 1 or gaps[widest] < 120:
        return _limits(ordered)
    return float(ordered[widest + 1]), float(ordered[widest] + 360)
