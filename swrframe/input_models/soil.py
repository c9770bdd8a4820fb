"""A soil moisture store."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import special

from swrframe._support.arrays import Floats
from swrframe.components.parameter import Parameter
from swrframe.exceptions import DataError, SettingsError, SwrWarning
from swrframe.input_models._settings import check_positive, learnt, mean_daily_rain
from swrframe.input_models.base import Forcing, InputModel

_SOURCES = ("pet", "temperature", "season", "constant")
# The part of a full store that drains in a day. It is not fitted, because the β of the drainage
# channel already scales it and the two could hardly be told apart.
_LEAK = 0.002
_NO_EVAPORATION_BELOW = -5.0  # °C, as in Oudin's formula
_IMPLAUSIBLE_ARIDITY = 20


@dataclass(frozen=True, eq=False, repr=False)
class Soil(InputModel):
    """A moisture store that turns rain into runoff and slow drainage.

    Rain first meets the evaporative demand. With s the fill of the store, s² of the rest runs off
    and 1 − s² is stored; unmet demand dries the store at s (2 − s) of its rate, as in GR4J's
    production store. Each day 0.002 s⁵ of the capacity drains. The store starts in balance with
    the mean climate of the training period.

    Fitted are `capacity` and `evaporation`: a factor on `pet` or, without it, the mean demand as a
    multiple of mean rain. A yearly cycle adds `cycle_cos` and `cycle_sin`, with demand
    proportional to exp(cycle_cos · cos 2πy + cycle_sin · sin 2πy) at the part y of the year.

    Parameters
    ----------
    drying
        What the demand follows: "pet", "temperature", "season" or "constant". By default the
        first of these that the record has.
    mean_rain, mean_drying
        Training means of daily rain, and of daily `pet` or of degrees above −5 °C. Learnt by
        `prepare` unless given.

    Examples
    --------
    >>> forcing = Forcing(rain=np.array([0.0, 20.0, 20.0]), pet=np.full(3, 2.0))
    >>> soil = Soil().prepare(forcing)
    >>> soil.drying, soil.channel_names
    ('pet', ('runoff', 'drainage'))
    >>> runoff, drainage = soil.channels(forcing, capacity=100, evaporation=1)
    >>> bool(0 == runoff[0] < runoff[1] < runoff[2] < 20)
    True
    """

    drying: str | None = None
    mean_rain: float | None = None
    mean_drying: float | None = None

    rank: ClassVar[int] = 20

    def __post_init__(self) -> None:
        if self.drying is not None and self.drying not in _SOURCES:
            raise SettingsError(
                f"Soil's drying must be one of {', '.join(_SOURCES)}, not {self.drying!r}."
            )
        check_positive(self, "mean_rain", "mean_drying")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Capacity and evaporation, and the yearly cycle if that does the drying."""
        rain = learnt(self, self.mean_rain)
        sizes = (100 * rain, 30 * rain, 300 * rain)
        capacity = Parameter(
            "capacity", 4 * rain, 1200 * rain, log=True, starts=sizes, units="rain units"
        )
        if self.drying == "pet":
            factor = Parameter("evaporation", 0.5, 2, log=True, starts=(1, 0.7, 1.4), units="× pet")
            return capacity, factor
        aridity = Parameter(
            "evaporation", 0.05, 6, log=True, starts=(0.7, 0.3, 1.5), units="× mean rain"
        )
        if self.drying != "season":
            return capacity, aridity
        cosine = Parameter("cycle_cos", -3, 3, starts=(0, -1, 1))  # either hemisphere
        return capacity, aridity, cosine, Parameter("cycle_sin", -3, 3, starts=(0,))

    @property
    def needs(self) -> tuple[str, ...]:
        """The series that does the drying."""
        return () if self.drying in (None, "constant") else (str(self.drying),)

    @property
    def channel_names(self) -> tuple[str, ...]:
        """Runoff during rain, and drainage at all times."""
        return ("runoff", "drainage")

    def prepare(self, forcing: Forcing) -> Soil:
        """Choose what dries the store, and learn the mean climate."""
        rain = self.mean_rain or mean_daily_rain(self, forcing)
        drying = self.drying or next(s for s in _SOURCES if _can_dry(s, forcing))
        if drying != "constant":
            forcing.require(drying, self.name)
        if drying in ("season", "constant"):
            return replace(self, drying=drying, mean_rain=rain)
        mean = self.mean_drying or float(np.mean(_driver(drying, forcing)))
        if not mean > 0:
            raise DataError(f"Soil cannot dry by {drying}: it is too low throughout the record.")
        if drying == "pet" and not 1 / _IMPLAUSIBLE_ARIDITY < mean / rain < _IMPLAUSIBLE_ARIDITY:
            warnings.warn(
                f"Mean pet is {mean / rain:.3g} times mean rain. Are they in the same units?",
                SwrWarning,
                stacklevel=2,
            )
        return replace(self, drying=drying, mean_rain=rain, mean_drying=mean)

    def channels(self, forcing: Forcing, **parameters: float) -> Floats:
        """Runoff and drainage, per step."""
        return self._run(forcing, **parameters)[0][:2]

    def states(self, forcing: Forcing, **parameters: float) -> dict[str, Floats]:
        """The water in the store at the end of each step, and what evaporated during it."""
        (_, drainage, fill), demand, first = self._run(forcing, **parameters)
        stored = parameters["capacity"] * fill
        before = np.concatenate([[parameters["capacity"] * first], stored[:-1]])
        dried = np.where(forcing.rain > demand, 0.0, np.maximum(before - stored - drainage, 0.0))
        return {
            "soil moisture (rain units)": stored,
            "evaporation (rain units per step)": np.minimum(forcing.rain, demand) + dried,
        }

    def _run(
        self, forcing: Forcing, capacity: float, evaporation: float, **cycle: float
    ) -> tuple[Floats, Floats, float]:
        """The rows of `_stores.soil`, the demand per step and the first fill."""
        from swrframe.input_models import _stores

        rain = learnt(self, self.mean_rain)
        mean = evaporation * (learnt(self, self.mean_drying) if self.drying == "pet" else rain)
        demand = mean * forcing.step_days * self._pattern(forcing, **cycle)
        # The root of rain (1 − s²) = mean s (2 − s).
        first = rain / (mean + math.sqrt(mean * mean - mean * rain + rain * rain))
        surplus = forcing.rain - demand
        push = np.tanh(np.abs(surplus) / capacity)
        out = _stores.soil(surplus, push, float(capacity), _LEAK * forcing.step_days, first)
        return out, demand, first

    def _pattern(self, forcing: Forcing, cycle_cos: float = 0, cycle_sin: float = 0) -> Floats:
        """The demand relative to its mean."""
        if self.drying == "constant":
            return np.ones(len(forcing.rain))
        if self.drying == "season":
            cycle: Floats = np.exp(np.array([cycle_cos, cycle_sin]) @ forcing._year_circle)
            return cycle / float(special.i0(math.hypot(cycle_cos, cycle_sin)))
        return _driver(learnt(self, self.drying), forcing) / learnt(self, self.mean_drying)


def _driver(source: str, forcing: Forcing) -> Floats:
    """Daily pet, or degrees of warmth. Negative pet, which is dew, counts as none."""
    values = forcing.require(source, "soil")
    signed = values / forcing.step_days if source == "pet" else values - _NO_EVAPORATION_BELOW
    return signed.clip(min=0.0)


def _can_dry(source: str, forcing: Forcing) -> bool:
    if source == "season":
        return forcing.covers_year
    if source == "constant":
        return True
    return getattr(forcing, source) is not None and bool(np.any(_driver(source, forcing) > 0))
