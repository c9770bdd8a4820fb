"""The input model interface: from forcing to the channels that the windows filter."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.choices import Adjustable
from swrframe.components.parameter import Parameter
from swrframe.exceptions import DataError

Slopes: TypeAlias = Floats | list[Floats]
"""For each channel, derivatives (cause, time). It may leave out last causes that are all 0."""

_REMEDIES = {
    "pet": "potential evapotranspiration; add it as `pet`",
    "temperature": "air temperature; add it as `temperature`, in °C",
    "season": "dates; give the record a time axis",
}


class _OnDemand:
    """An optional series that may be given as a function, to be made only if something reads it."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, forcing: Forcing, value: Floats | Callable[[], Floats] | None) -> None:
        vars(forcing)[self._name] = value

    def __get__(self, forcing: Forcing | None, owner: type) -> Floats | None:
        value = None if forcing is None else vars(forcing)[self._name]
        if callable(value):
            value = vars(forcing)[self._name] = value()
        series: Floats | None = value
        return series


@dataclass(frozen=True, eq=False)
class Forcing:
    """What drives a catchment, as plain arrays on one regular time axis, without gaps.

    Observed flow is not part of it.

    Attributes
    ----------
    rain
        Precipitation per step.
    pet
        Potential evapotranspiration per step, if the record has it.
    temperature
        Air temperature in °C, if the record has it.
    season
        How much of the calendar year has passed, from 0 to 1, if the record has dates.
    step_days
        Length of a step in days; 1 for a record without dates.
    sources
        The series that `Sources` names, by name.
    """

    rain: Floats
    pet: _OnDemand = _OnDemand()
    temperature: _OnDemand = _OnDemand()
    season: _OnDemand = _OnDemand()
    step_days: float = 1.0
    sources: Mapping[str, Floats] = field(default_factory=dict)

    def require(self, series: str, by: str) -> Floats:
        """The "pet", "temperature" or "season", or a DataError saying that `by` needs it."""
        values: Floats | None = getattr(self, series)
        if values is None:
            raise DataError(f"The input model {by!r} needs {_REMEDIES[series]}.")
        return values

    @property
    def covers_year(self) -> bool:
        """Whether there are steps in every sixth of the year, so that a cycle can be fitted."""
        return self.season is not None and len(np.unique(np.floor(6 * self.season) % 6)) == 6

    @cached_property
    def _year_circle(self) -> Floats:
        """Cosine and sine of the season, kept because a search asks for them hundreds of times."""
        angle = 2 * np.pi * self.require("season", "soil")
        return np.array([np.cos(angle), np.sin(angle)])


@dataclass(frozen=True, eq=False)
class Mixing:
    """How water is divided among the channels as one condition varies, for plots and tables.

    With `beta` an array (window, channel), ``beta @ weights`` is each window's β along the axis.

    Attributes
    ----------
    label
        What varies, with its units.
    values
        Points along that axis.
    weights
        Array (channel, point): the part of the water that goes to each channel.
    """

    label: str
    values: Floats
    weights: Floats


class InputModel(Adjustable):
    """Turns the forcing into one or more non-negative channels; each window has a β per channel.

    Define `channels`, and `parameters` for what should be fitted along with the windows.
    """

    group: ClassVar[str] = "input_models"

    #: Must rise along a chain: sources 0, snow 10, soil 20, the others 30. None fits anywhere.
    rank: ClassVar[int | None] = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """What is fitted. A class attribute will do; it is read after `prepare`."""
        return ()

    @property
    def needs(self) -> tuple[str, ...]:
        """Which of "pet", "temperature" and "season" the prepared model reads from the forcing."""
        return ()

    @property
    def channel_names(self) -> tuple[str, ...]:
        """A label for each channel."""
        return (self.name,)

    def candidates(self, forcing: Forcing) -> list[InputModel]:
        """The models among which cross-validation should choose, simplest first."""
        return [self]

    def prepare(self, forcing: Forcing) -> InputModel:
        """A copy whose settings hold what it learns from the training forcing, such as knots.

        Nothing else may be learnt from data: `channels` later runs on other periods.
        """
        return self

    @abstractmethod
    def channels(self, forcing: Forcing, *args: Any, **parameters: Any) -> Floats:
        """An array (channel, time), or (time,) for one channel, that depends on no later step."""

    def states(self, forcing: Forcing, **parameters: float) -> dict[str, Floats]:
        """Series worth plotting, such as the content of a store, by label."""
        return {}

    def mixing(self, forcing: Forcing, **parameters: float) -> Mixing | None:
        """How the channels take turns with season or wetness; None if they do not."""
        return None

    def _possible_parameters(self) -> tuple[str, ...] | None:
        known_before_prepare = isinstance(type(self).parameters, tuple | list)
        nothing_to_learn = type(self).prepare is InputModel.prepare
        return super()._possible_parameters() if known_before_prepare or nothing_to_learn else None

    def _sources(self) -> tuple[str, ...]:
        """The variables of the data that it reads by name."""
        return ()

    def _with_slopes(
        self,
        forcing: Forcing,
        values: Mapping[str, float],
        varied: Sequence[Parameter],
        rain_slopes: Floats,
    ) -> tuple[Floats, Slopes]:
        """What `channels_and_slopes` returns, from a model that knows its derivatives."""
        raise NotImplementedError
