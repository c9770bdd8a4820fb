"""Letting cross-validation choose the input model."""

from __future__ import annotations

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.exceptions import SettingsError
from swrframe.input_models.base import Forcing, InputModel
from swrframe.input_models.chain import Chain
from swrframe.input_models.rain import Rain
from swrframe.input_models.seasonal import Seasonal
from swrframe.input_models.snow import Snow
from swrframe.input_models.soil import Soil
from swrframe.input_models.wetness import Wetness

_SNOWY = 0.01  # the least part of the precipitation that must fall below 1 °C


class Auto(InputModel):
    """The built-in input model that predicts held-out blocks of the training period best.

    It only names the candidates; the fit holds the one that was chosen.

    Examples
    --------
    >>> [model.name for model in Auto().candidates(Forcing(rain=np.ones(100)))]
    ['rain', 'soil', 'wetness', 'soil+wetness']
    """

    def candidates(self, forcing: Forcing) -> list[InputModel]:
        """Those that the record allows, simplest first."""
        models: list[InputModel] = [Rain(), Soil(), Wetness()]
        if forcing.covers_year:
            models.append(Seasonal())
        models.append(Chain([Soil(), Wetness(levels=2)]))
        if _has_snow(forcing):
            models.insert(1, Snow())
            models += [Chain([Snow(), Soil()]), Chain([Snow(), Soil(), Wetness(levels=2)])]
        return models

    def channels(self, forcing: Forcing) -> Floats:
        """Refuse: only a candidate has channels."""
        raise SettingsError("'auto' has no channels until a fit has chosen among its candidates.")


def _has_snow(forcing: Forcing) -> bool:
    if forcing.temperature is None:
        return False
    cold = np.sum(forcing.rain[forcing.temperature < 1]) / np.sum(forcing.rain)
    return bool(_SNOWY < cold < 1)  # if it is never warm, the store might pass on nothing
