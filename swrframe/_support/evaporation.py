"""How much potential evaporation can be believed."""

import numpy as np

from swrframe._support.arrays import Floats

# In mm a day. Pans in the hottest deserts lose about 10 over a year.
_MOST = 10.0
# Cooler air takes less: these allow about three times what Oudin's formula gives, and 2.5 mm a day
# for the sun and wind of a cold plateau.
_IN_FROST, _PER_DEGREE, _FROST = 2.5, 0.3, -5.0


def is_believable_pet(pet: Floats, step_days: float, temperature: Floats | None = None) -> bool:
    """Whether air could take up this much, in mm per step, at this temperature in °C.

    Values that cover less than a year may all be of summer, and are allowed twice as much.

    >>> year = np.ones(365)
    >>> is_believable_pet(7 * year, 1.0), is_believable_pet(7 * year, 1.0, temperature=5 * year)
    (True, False)
    """
    recorded = pet[~np.isnan(pet)]
    if not len(recorded):
        return True
    limit = _MOST
    if temperature is not None and not np.isnan(temperature).all():
        degrees = float(np.nanmean(np.maximum(temperature - _FROST, 0)))
        limit = min(limit, _IN_FROST + _PER_DEGREE * degrees)
    if len(recorded) * step_days < 360:
        limit *= 2
    return bool(recorded.mean() / step_days <= limit)
