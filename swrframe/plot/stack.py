"""The flow paths as layers."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from swrframe._support.arrays import Floats
from swrframe.plot import style


def stack_paths(
    ax: Axes, x: Any, paths: Floats, names: list[str], base: float = 0.0
) -> list[Artist]:
    """Stack (window, x) from `base`, the slowest first. What is negative hangs below.

    Returns the layers, fastest first.
    """
    layers: list[Artist] = []
    above, below = (np.full(len(x), side(base, 0.0)) for side in (max, min))
    for index, path in reversed(list(enumerate(paths))):
        look: dict[str, Any] = {"color": style.colour(index), "alpha": 0.8, "linewidth": 0}
        gained, lost = np.maximum(path, 0), np.minimum(path, 0)
        layers.append(
            ax.fill_between(x, above, above + gained, label=style.plain(names[index]), **look)
        )
        if np.any(lost < 0):
            ax.fill_between(x, below, below + lost, **look)
        above, below = above + gained, below + lost
    return layers[::-1]
