"""A degree-day snow store."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.parameter import Parameter
from swrframe.exceptions import DataError
from swrframe.input_models._settings import check_positive, learnt, mean_daily_rain
from swrframe.input_models.base import Forcing, InputModel

_HOTTEST_CLIMATE = 40  # °C, as a mean


@dataclass(frozen=True, eq=False, repr=False)
class Snow(InputModel):
    """A degree-day store that holds precipitation while it is cold and passes on rain and melt.

    Temperatures across the catchment lie evenly within ± `temperature_spread` of the record's.
    Where they are below 0.5 °C it snows. Snow melts at `melt_factor` per day and degree above
    `melt_threshold`. A pack G covers G / (G + `half_cover`) of the catchment, so a thin one melts
    slowly. Those four are fitted. The pack starts empty.

    Parameters
    ----------
    mean_rain
        Training mean of daily precipitation, which scales the bounds. Learnt by `prepare` unless
        given.

    Examples
    --------
    >>> forcing = Forcing(rain=np.array([10.0, 0.0]), temperature=np.array([-8.0, 4.0]))
    >>> Snow().prepare(forcing).channels(
    ...     forcing, melt_factor=3, melt_threshold=0, temperature_spread=2, half_cover=10
    ... )
    array([0., 6.])
    """

    mean_rain: float | None = None

    rank: ClassVar[int] = 10

    def __post_init__(self) -> None:
        check_positive(self, "mean_rain")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The melt factor and threshold, the spread of temperature and the pack at half cover."""
        rain = learnt(self, self.mean_rain)
        return (
            Parameter(
                "melt_factor",
                0.2 * rain,
                8 * rain,
                log=True,
                starts=(1.5 * rain, 3 * rain),
                units="rain units per °C and day",
            ),
            Parameter("melt_threshold", -4, 5, starts=(0.5, -1, 2), units="°C"),
            Parameter("temperature_spread", 0.5, 12, log=True, starts=(2, 5), units="°C"),
            Parameter(
                "half_cover",
                3 * rain,
                600 * rain,
                log=True,
                starts=(25 * rain, 100 * rain),
                units="rain units",
            ),
        )

    @property
    def needs(self) -> tuple[str, ...]:
        """Temperature."""
        return ("temperature",)

    @property
    def channel_names(self) -> tuple[str, ...]:
        """The one channel."""
        return ("rain and melt",)

    def prepare(self, forcing: Forcing) -> Snow:
        """Learn the mean precipitation."""
        mean = float(np.mean(forcing.require("temperature", self.name)))
        if mean > _HOTTEST_CLIMATE:
            raise DataError(
                f"Snow needs temperature in °C, but its mean is {mean:.0f}. Convert it."
            )
        return replace(self, mean_rain=self.mean_rain or mean_daily_rain(self, forcing))

    def channels(self, forcing: Forcing, **parameters: float) -> Floats:
        """Rain and melt, per step."""
        liquid: Floats = self._run(forcing, **parameters)[0]
        return liquid

    def states(self, forcing: Forcing, **parameters: float) -> dict[str, Floats]:
        """The water in the pack at the end of each step."""
        return {"snowpack (rain units)": self._run(forcing, **parameters)[1]}

    def _run(
        self,
        forcing: Forcing,
        melt_factor: float,
        melt_threshold: float,
        temperature_spread: float,
        half_cover: float,
    ) -> Floats:
        from swrframe.input_models import _stores

        return _stores.snow(
            _stores.plain(forcing.rain),
            _stores.plain(forcing.require("temperature", "snow")),
            float(melt_factor * forcing.step_days),
            float(melt_threshold),
            float(temperature_spread),
            float(half_cover),
        )
