"""Reading numbers back from a figure."""

import numpy as np


def artist(ax, label):
    """The one artist of the figure whose label starts like this."""
    artists = [child for axes in ax.figure.axes for child in axes.get_children()]
    (found,) = [
        a for a in artists if isinstance(a.get_label(), str) and a.get_label().startswith(label)
    ]
    return found


def limits(fill):
    """The lower and the upper edge of a filled area, at each x that it covers."""
    x, y = np.concatenate([path.vertices for path in fill.get_paths()]).T
    columns = [y[x == at] for at in np.unique(x)]
    return np.array([[column.min(), column.max()] for column in columns]).T


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
