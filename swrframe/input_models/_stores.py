"""The step-by-step loops of the stores. This imports numba, so import it on first use."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from swrframe._support.arrays import Floats

_Loop = TypeVar("_Loop", bound=Callable[..., Floats])
_SNOWS_BELOW = 0.5  # °C. Fitting it improved the training period and not the test period.


def _compiled(loop: _Loop) -> _Loop:
    try:
        return cast(_Loop, numba.njit(cache=True, error_model="numpy")(loop))
    except RuntimeError:  # no folder to cache in, as in a read-only container
        return cast(_Loop, numba.njit(error_model="numpy")(loop))


def plain(values: Floats) -> Floats:
    """The one kind of array that the loops are compiled for; any other would compile anew."""
    return np.require(values, np.float64, ["C", "W"])


@_compiled
def soil(surplus: Floats, push: Floats, capacity: float, leak: float, fill: float) -> Floats:
    """Runoff, drainage and the fill at the end of each step.

    `surplus` is rain less demand and `push` is tanh(|surplus| / capacity). Wetting,
    ds = (1 − s²) dP / capacity, integrates to s → (s + push) / (1 + s push), and drying,
    ds = −s (2 − s) dE / capacity, to the same map of 1 − s. So steps may be of any length.
    """
    out = np.zeros((3, len(surplus)))
    for t in range(len(surplus)):
        if surplus[t] > 0:
            rise = push[t] * (1 - fill * fill) / (1 + fill * push[t])
            out[0, t] = max(surplus[t] - capacity * rise, 0.0)
            fill += rise
        else:
            fill *= (1 - push[t]) / (1 + (1 - fill) * push[t])
        rate = leak * (fill * fill) * (fill * fill)
        drained = fill * rate / (1 + rate)
        fill -= drained
        out[1, t] = capacity * drained
        out[2, t] = fill
    return out


@_compiled
def snow(
    rain: Floats, temperature: Floats, melt: float, threshold: float, spread: float, cover: float
) -> Floats:
    """Liquid water, and the pack at the end of each step. `melt` is per degree and step."""
    out = np.empty((2, len(rain)))
    pack = 0.0
    for t in range(len(rain)):
        # Temperatures lie evenly within ±spread, so each threshold cuts off a part of the area.
        liquid = min(max(0.5 + (temperature[t] - _SNOWS_BELOW) / (2 * spread), 0.0), 1.0)
        excess = temperature[t] - threshold
        degrees = excess if excess > spread else max(excess + spread, 0.0) ** 2 / (4 * spread)
        pack += (1 - liquid) * rain[t]
        melted = pack * min(melt * degrees / (pack + cover), 1.0)
        pack -= melted
        if pack < 1e-30 * cover:  # a pack that dwindles into denormal numbers slows the loop
            pack = 0.0
        out[0, t] = liquid * rain[t] + melted
        out[1, t] = pack
    return out


@_compiled
def running_mean(values: Floats, keep: float, level: float) -> Floats:
    """The exponentially weighted mean at the middle of each step, starting from `level`."""
    out = np.empty(len(values))
    for t in range(len(values)):
        after = keep * level + (1 - keep) * values[t]
        out[t] = (level + after) / 2
        level = after
    return out
