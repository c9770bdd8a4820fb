"""Names and units for axes and legends."""

from __future__ import annotations

from swrframe.records.timestep import TimeStep
from swrframe.results.fitted import Fitted
from swrframe.results.wording import water_name

_DAYS_NOT_HOURS = 4  # people speak of 72 hours, but hardly of 100


def rate(units: str | None, step: TimeStep) -> str:
    """The units of rain or flow. A depth is one per step."""
    if units != "mm":
        return units or "record's units"
    return f"mm/{step.unit}" if step.count == 1 else f"mm/{step}"


def lag_units(step: TimeStep) -> str:
    """The unit of a lag that has been multiplied by the step's count."""
    return f"{step.unit}s"


def lag_text(lag: float, step: TimeStep) -> str:
    """A lag in steps as a time, such as "2.3 days". Many hours are given as days."""
    time, units = lag * step.count, lag_units(step)
    if step.days < 1 and lag * step.days >= _DAYS_NOT_HOURS:
        time, units = lag * step.days, "days"
    return f"{time:,.{int(time < 9.95)}f} {units}"


def gain_units(fitted: Fitted, water: str | None = None) -> str:
    """The units of β."""
    water = water or water_name(fitted)
    if fitted.units.keys() >= {"rain", "flow"}:
        return f"{fitted.units['flow']} per {fitted.units['rain']} of {water}"
    return f"flow per unit of {water}"


def in_units(label: str, fitted: Fitted) -> str:
    """An input model's label, with the rain's units by name where they are known."""
    return label.replace("rain units", fitted.units.get("rain", "rain units"))
