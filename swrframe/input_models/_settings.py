"""Checking and learning the settings of the built-in input models."""

from typing import TypeVar

import numpy as np

from swrframe.exceptions import DataError, SettingsError
from swrframe.input_models.base import Forcing, InputModel

_Learnt = TypeVar("_Learnt")


def learnt(model: InputModel, setting: _Learnt | None) -> _Learnt:
    """A setting that `prepare` fills in."""
    if setting is None:
        raise SettingsError(f"Call prepare(forcing) on the input model {model.name!r} first.")
    return setting


def mean_daily_rain(model: InputModel, forcing: Forcing) -> float:
    """The scale of a model's depths, which frees its bounds from the units of rain."""
    mean = float(np.mean(forcing.rain)) / forcing.step_days
    if not mean > 0:
        raise DataError(f"The input model {model.name!r} gets no water in the training period.")
    return mean


def check_positive(model: InputModel, *settings: str) -> None:
    """Refuse settings that are neither None nor a positive number."""
    for setting in settings:
        value = getattr(model, setting)
        if value is not None and not (isinstance(value, int | float) and 0 < value < np.inf):
            raise SettingsError(
                f"{type(model).__name__}'s {setting} must be a positive number, not {value!r}."
            )
