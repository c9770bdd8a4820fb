"""The input model interface: from forcing to the channels that the windows filter."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from swrframe.arrays import Floats
from swrframe.component import Component
from swrframe.parameter import Parameter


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
    """

    rain: Floats
    pet: Floats | None = None
    temperature: Floats | None = None
    season: Floats | None = None
    step_days: float = 1.0


class InputModel(Component):
    """Turns the forcing into one or more non-negative channels; each window has a β per channel.

    Define `channels`, and `parameters` for what should be fitted along with the windows.
    """

    group: ClassVar[str] = "input_models"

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
