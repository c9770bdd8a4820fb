"""Putting the series of a record in mm per step and °C, as far as their units allow."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from swrframe.io.columns.units import Unit, to_celsius, to_depth
from swrframe.io.extract import Extract
from swrframe.io.notes import Notes
from swrframe.io.options import Options, hint


def convert(record: Extract, area: float | None, options: Options, notes: Notes) -> Extract:
    """The record in our units. `area` is in km²."""
    series = {}
    for role, old in record.series.items():
        if old.unit is None:
            if role == "flow" and area is not None:
                (notes.add if options.area is None else notes.warn)(
                    "The area was not used, because the unit of the flow is not known. "
                    f"Pass it, as in {hint('flow_units', 'm3/s')}."
                )
            series[role] = old
        elif old.unit.kind == "temperature":
            series[role] = replace(old, values=to_celsius(old.values, old.unit), unit=Unit("degC"))
        elif old.unit.kind == "volume" and area is None:
            notes.add(
                f"The {role} stays in {old.unit}. For a depth, which makes the gain a runoff "
                f"coefficient, pass the catchment's {hint('area', 'KM2')}."
            )
            series[role] = old
        elif old.unit.period and not record.step.dated:
            notes.warn(f"Without dates a step has no length, so the {role} stays in {old.unit}.")
            series[role] = old
        else:
            values = to_depth(old.values, old.unit, record.step, _days(record), area)
            series[role] = replace(old, values=values, unit=Unit("mm"))
            if old.unit.kind == "volume":
                notes.add(f"The {role} was turned from {old.unit} into a depth over {area:g} km².")
            elif not old.unit.is_per(record.step):
                notes.add(f"The {role} was turned from {old.unit} into mm per {record.step}.")
    return replace(record, series=series)


def _days(record: Extract) -> Any:
    """The length of each step: February carries less water than March at the same rate."""
    if (record.step.count, record.step.unit) == (1, "month"):
        return np.asarray(record.times.days_in_month, float)
    return record.step.days
