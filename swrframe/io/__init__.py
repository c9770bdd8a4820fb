"""Reading records of rain and flow, as they were downloaded or saved, into one kind of Dataset.

Every format becomes a `Table` (`sources`), and every table takes one path (`pipeline`): choose the
columns, parse numbers and dates, make the time axis regular, convert units, join rain and flow.
"""

from swrframe.io.basins import list_basins, split_basins
from swrframe.io.reader import describe, read, standardize

__all__ = ["describe", "list_basins", "read", "split_basins", "standardize"]
