"""Preparing any input model, and getting its channels and their derivatives, checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.choices import holding, in_numbers
from swrframe.components.parameter import Parameter, Scale
from swrframe.exceptions import ComponentError
from swrframe.input_models.base import Forcing, InputModel, Slopes

_DIFFERENCE = 1e-6  # of a parameter's range, or of the size of the rain


def prepared(model: InputModel, forcing: Forcing) -> InputModel:
    """The model after `prepare`, still with its choices, and those in numbers."""
    ready = model.prepare(forcing)
    if model._choices and type(ready) is type(model):
        ready = holding(ready, model._choices)
    return in_numbers(ready, forcing.step_days)


def typical_values(parameters: Sequence[Parameter]) -> dict[str, float]:
    """Each parameter at the centre of its prior, at its first start, or halfway up its range."""
    scale = Scale(parameters)
    middles = scale.values(np.full(len(parameters), 0.5))
    values = [
        p.prior.centre if p.prior else p.starts[0] if p.starts else middle
        for p, middle in zip(parameters, middles, strict=True)
    ]
    return scale.named(np.clip(values, scale.lower, scale.upper))


def channels_of(model: InputModel, forcing: Forcing, values: Mapping[str, float]) -> Floats:
    """Array (channel, time)."""
    channels = np.atleast_2d(np.asarray(model.channels(forcing, **values), dtype=float))
    expected = (len(model.channel_names), len(forcing.rain))
    if channels.shape != expected:
        raise ComponentError(
            f"The {model.name} input model gave channels of shape {channels.shape}; its "
            f"channel_names and the record call for {expected}."
        )
    if not np.isfinite(channels.sum()):
        raise ComponentError(f"The {model.name} input model is not finite at {dict(values)}.")
    return channels


def channels_and_slopes(
    model: InputModel,
    forcing: Forcing,
    values: Mapping[str, float],
    varied: Sequence[Parameter],
    rain_slopes: Floats,
) -> tuple[Floats, Slopes]:
    """The channels, and their derivatives.

    The causes are the changes of the rain in the rows of `rain_slopes`, which come from earlier
    stages of a chain, and then the `varied` parameters. The built-in stores know their derivatives;
    any other model is differenced.
    """
    if _knows_its_slopes(type(model)):
        return model._with_slopes(forcing, values, varied, rain_slopes)
    channels = channels_of(model, forcing, values)
    slopes = np.empty((len(channels), len(rain_slopes) + len(varied), channels.shape[1]))
    for cause, change in enumerate(rain_slopes):
        step = _DIFFERENCE * (forcing.rain.max() or 1.0) / max(np.abs(change).max(), 1e-50)
        moved = replace(forcing, rain=np.maximum(forcing.rain + step * change, 0.0))
        slopes[:, cause] = (channels_of(model, moved, values) - channels) / step
    for cause, parameter in enumerate(varied, len(rain_slopes)):
        value = values[parameter.name]
        step = _DIFFERENCE * (value if parameter.log else parameter.upper - parameter.lower)
        step = -step if value + step > parameter.upper else step
        stepped = {**values, parameter.name: value + step}
        slopes[:, cause] = (channels_of(model, forcing, stepped) - channels) / step
    return channels, slopes


@cache
def _knows_its_slopes(cls: type[InputModel]) -> bool:
    """A subclass of a built-in model may no longer have the derivatives that it inherits."""
    return cls._with_slopes is not InputModel._with_slopes and cls.__module__.startswith(
        "swrframe."
    )
