"""Weights that vary through the year."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swrframe._support.arguments import whole_number
from swrframe._support.arrays import Floats
from swrframe._support.durations import DAYS_PER_YEAR
from swrframe.exceptions import DataError
from swrframe.input_models.base import Forcing, InputModel, Mixing


@dataclass(frozen=True, eq=False, repr=False)
class Seasonal(InputModel):
    """Each window's β follows a smooth periodic curve of the day on which the rain fell.

    Rain is divided among periodic quadratic B-splines, which sum to 1 on every day.

    Parameters
    ----------
    knots
        How many splines, evenly spaced from 1 January; each window gets as many β.

    Examples
    --------
    >>> forcing = Forcing(rain=np.array([8.0]), season=np.array([0.0]))
    >>> Seasonal(knots=4).channels(forcing).ravel()
    array([6., 1., 0., 1.])
    """

    knots: int = 6

    rank: ClassVar[int] = 30

    def __post_init__(self) -> None:
        whole_number("knots", self.knots, 3, 24)

    @property
    def needs(self) -> tuple[str, ...]:
        """Dates."""
        return ("season",)

    @property
    def channel_names(self) -> tuple[str, ...]:
        """The day of the year on which each spline peaks."""
        return tuple(f"day {1 + round(i * DAYS_PER_YEAR / self.knots)}" for i in range(self.knots))

    def prepare(self, forcing: Forcing) -> Seasonal:
        """Check that the training period shows the whole year."""
        forcing.require("season", self.name)
        if not forcing.covers_year:
            raise DataError(
                "The input model 'seasonal' needs a training period that covers the whole year, "
                "in steps of two months or less."
            )
        return self

    def channels(self, forcing: Forcing) -> Floats:
        """The rain, divided by season."""
        return self._split(forcing.rain, forcing.require("season", "seasonal"))

    def mixing(self, forcing: Forcing, **parameters: float) -> Mixing:
        """The splines over the days of the year."""
        days = np.arange(1.0, 366.0)
        return Mixing("day of year", days, self._split(np.ones(365), (days - 0.5) / DAYS_PER_YEAR))

    def _split(self, water: Floats, season: Floats) -> Floats:
        position = season * self.knots
        nearest = np.rint(position).astype(int)
        offset = position - nearest
        steps = np.arange(len(season))
        parts = np.zeros((self.knots, len(season)))
        parts[(nearest - 1) % self.knots, steps] = water * (0.5 - offset) ** 2 / 2
        parts[nearest % self.knots, steps] = water * (0.75 - offset**2)
        parts[(nearest + 1) % self.knots, steps] = water * (0.5 + offset) ** 2 / 2
        return parts
