"""Lengths of time, as constants and as users write them."""

import math
import re

from swrframe.exceptions import SettingsError

HOUR, DAY = 3_600, 86_400  # in seconds
DAYS_PER_YEAR = 365.25
DAYS_PER_MONTH = DAYS_PER_YEAR / 12
# The usual spellings that pandas.Timedelta does not take.
_DAYS_IN = {"H": 1 / 24, "d": 1, "w": 7, "week": 7, "weeks": 7}
_DAYS_IN |= dict.fromkeys(("M", "month", "months"), DAYS_PER_MONTH)
_DAYS_IN |= dict.fromkeys(("Y", "y", "year", "years"), DAYS_PER_YEAR)


def duration_in_days(name: str, duration: object) -> float:
    """The length of a positive duration such as "30D" or "12h"."""
    import pandas as pd

    words = re.fullmatch(r"([\d.]+) ?([A-Za-z]+)", duration) if isinstance(duration, str) else None
    try:
        if words and words[2] in _DAYS_IN:
            days = float(words[1]) * _DAYS_IN[words[2]]
        else:
            days = float(pd.Timedelta(duration) / pd.Timedelta(days=1))
    except (ValueError, TypeError, OverflowError):
        days = math.nan
    if not days * DAY >= 1:
        raise SettingsError(f'{name} is {duration!r}, which is not a duration like "30D" or "12h".')
    return days
