"""The look that all figures share. It is set on each Axes, never in matplotlib's own settings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

from swrframe._support.text import printable
from swrframe.exceptions import SettingsError

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness, then three
# of Paul Tol's. The first is for the fastest path.
PALETTE = (
    "#D55E00", "#009E73", "#0072B2", "#E69F00", "#CC79A7",
    "#56B4E9", "#332288", "#999933", "#882255", "#F0E442",
)  # fmt: skip
INK = "#222222"
MUTED = "#777777"
FAINT = "#E6E6E6"
SHADE = "#F3F0E8"
RAIN = "#56A0D3"
MODEL = "#D55E00"

#: Sizes in inches: one column of a journal's page, generously, and its full width.
SMALL = (5.0, 3.6)
WIDE = (10.0, 3.8)


def colour(index: int) -> str:
    """The colour of the path or series at this position, counted from 0."""
    return PALETTE[index % len(PALETTE)]


def plain(text: object) -> str:
    """Text that matplotlib will show as it is, without taking a part of it for a formula."""
    return printable(text).replace("$", r"\$")


def axis_label(quantity: str, units: str | None = None) -> str:
    """A quantity with its units in brackets, if it has any."""
    return plain(f"{quantity} ({units})" if units else quantity)


def axes(ax: Axes | None, size: tuple[float, float] = SMALL) -> Axes:
    """The given Axes, or those of a new pyplot figure, with a light frame."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise SettingsError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def legend(ax: Axes, handles: Sequence[Artist] | None = None, **options: Any) -> Legend:
    """A frameless legend of the given artists, by default of all that have a label."""
    defaults = {"frameon": False, "fontsize": "small", "handlelength": 1.5, "columnspacing": 1.3}
    settings: dict[str, Any] = {**defaults, "handles": handles, **options}
    return ax.legend(**settings)


def legend_below(ax: Axes, handles: Sequence[Artist], columns: int) -> Legend:
    """A legend under the x axis, for figures that leave no corner free."""
    formatter = ax.xaxis.get_major_formatter()
    formatter.format_ticks(list(ax.get_xticks()))
    # Dates within one year have that year under the axis, where a label would stand.
    inches = 0.5 if ax.get_xlabel() or formatter.get_offset() else 0.3
    under = ScaledTranslation(0, -inches, ax.figure.dpi_scale_trans)
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + under}
    return legend(ax, handles, loc="upper center", ncols=columns, borderaxespad=0, **place)
