"""Stretched axes, on which a sharp window and a slow one can both be seen."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from swrframe._support.arrays import Floats

_ROOTS = {2: "square-root", 3: "cube-root", 4: "fourth-root"}
_VISIBLE = 0.1


def root_for(heights: Floats) -> int:
    """The lowest root, up to 4, under which each height is a tenth of the greatest or more."""
    heights = heights[heights > 0]
    ratio = heights.min() / heights.max() if len(heights) else 1.0
    return next((root for root in (1, 2, 3) if ratio ** (1 / root) >= _VISIBLE), 4)


def set_heights(ax: Axes, low: float, high: float, root: int) -> str:
    """Fit the y axis around `low` ≤ 0 ≤ `high`. Returns the scale's name, "" if it is linear."""
    bottom, top = _power(1 / root, np.array([low, high if high > low else 1.0]))
    margin = 0.07 * (top - bottom)
    if root > 1:
        ax.set_yscale("function", functions=(partial(_power, 1 / root), partial(_power, root)))
    ax.set_ylim(*_power(root, np.array([bottom - margin * (low < 0), top + margin])))
    if root == 1:
        return ""
    _round_ticks(ax.yaxis, [1, 0.5, 0.2, 0.3, 0.4, 0.15, 0.7], 0.0)
    return f"{_ROOTS[root]} scale"


def stretch_lags(ax: Axes, step: float) -> None:
    """Make the x axis linear over the first steps and logarithmic after them."""
    ax.set_xscale("asinh", linear_width=2.0 * step)
    _round_ticks(ax.xaxis, [1, 0.5, 0.2], step)


def _power(exponent: float, values: Floats) -> Floats:
    powers: Floats = np.sign(values) * np.abs(values) ** exponent
    return powers


def _round_ticks(axis: Axis, multiples: list[float], least: float) -> None:
    """Ticks at 0 and at round numbers, the roundest first, as many as have room."""
    low, high = axis.get_view_interval()
    decades = 10.0 ** (np.ceil(np.log10(max(high, -low))) - np.arange(8))
    sizes = np.outer(multiples, decades).ravel()
    sizes = sizes[sizes >= least]
    place = axis.get_transform().transform
    room = 0.068 * np.ptp(place(np.array([low, high])))
    ticks = [0.0]
    for value in (*sizes, *-sizes):
        if low <= value <= high and abs(place(np.array(ticks)) - place([value])).min() >= room:
            ticks.append(value)
    axis.set_major_locator(FixedLocator(sorted(ticks)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())
