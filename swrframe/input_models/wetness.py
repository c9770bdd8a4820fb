"""Weights that vary with earlier rain."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from swrframe._support.arguments import whole_number
from swrframe._support.arrays import Floats
from swrframe.components.parameter import Parameter
from swrframe.input_models._settings import check_positive, learnt, mean_daily_rain
from swrframe.input_models.base import Forcing, InputModel, Mixing

_LABEL = "wetness (rain units per day)"


@dataclass(frozen=True, eq=False, repr=False)
class Wetness(InputModel):
    """Each window's β varies with how wet the catchment is when the rain falls.

    Wetness w is the mean of daily rain up to the middle of the step, weighted by
    exp(−age / `memory`); after `soil` it is that of the runoff. β is piecewise linear in
    w / (w + `half_wet`), which runs from 0 to 1, so it levels off in storms beyond those seen in
    training. `memory` and `half_wet` are fitted.

    Parameters
    ----------
    levels
        At how many evenly spaced values of that ratio each window has a β.
    mean_rain
        Training mean of the daily water it receives: the first wetness, and the scale of the
        bounds. Learnt by `prepare` unless given.

    Examples
    --------
    >>> forcing = Forcing(rain=np.full(2, 4.0))
    >>> Wetness(levels=2).prepare(forcing).channels(forcing, memory=10, half_wet=12).round(6)
    array([[3., 3.],
           [1., 1.]])
    """

    levels: int = 3
    mean_rain: float | None = None

    rank: ClassVar[int] = 30

    def __post_init__(self) -> None:
        whole_number("levels", self.levels, 2, 12)
        check_positive(self, "mean_rain")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """How long rain is remembered, and the wetness that is halfway from dry to wet."""
        rain = learnt(self, self.mean_rain)
        # A higher half_wet lets β keep rising in storms beyond the training data, to ill effect.
        return (
            Parameter("memory", 0.5, 200, log=True, starts=(6, 40), units="days"),
            Parameter(
                "half_wet",
                0.5 * rain,
                20 * rain,
                log=True,
                starts=(5 * rain, 1.5 * rain),
                units="rain units per day",
            ),
        )

    @property
    def channel_names(self) -> tuple[str, ...]:
        """From dry to wet."""
        between = [f"moist {i}" for i in range(1, self.levels - 1)]
        return ("dry", *(["moist"] if self.levels == 3 else between), "wet")

    def prepare(self, forcing: Forcing) -> Wetness:
        """Learn the mean rain."""
        return replace(self, mean_rain=self.mean_rain or mean_daily_rain(self, forcing))

    def channels(self, forcing: Forcing, memory: float, half_wet: float) -> Floats:
        """The rain, divided by wetness."""
        return forcing.rain * self._weights(self._wetness(forcing, memory), half_wet)

    def states(self, forcing: Forcing, **parameters: float) -> dict[str, Floats]:
        """The wetness."""
        return {_LABEL: self._wetness(forcing, parameters["memory"])}

    def mixing(self, forcing: Forcing, **parameters: float) -> Mixing:
        """The weights over the range of wetness at which all but 2% of the water arrives."""
        wetness = self._wetness(forcing, parameters["memory"])
        weights = forcing.rain if np.any(forcing.rain > 0) else None
        low, high = np.quantile(wetness, [0.01, 0.99], weights=weights, method="inverted_cdf")
        values = np.linspace(low, high, 101)
        return Mixing(_LABEL, values, self._weights(values, parameters["half_wet"]))

    def _wetness(self, forcing: Forcing, memory: float) -> Floats:
        from swrframe.input_models import _stores

        daily = _stores.plain(forcing.rain / forcing.step_days)
        keep = math.exp(-forcing.step_days / memory)
        return _stores.running_mean(daily, keep, float(learnt(self, self.mean_rain)))

    def _weights(self, wetness: Floats, half_wet: float) -> Floats:
        position = (self.levels - 1) * wetness / (wetness + half_wet)
        distance: Floats = np.abs(position - np.arange(self.levels)[:, None])
        return np.maximum(1 - distance, 0.0)
