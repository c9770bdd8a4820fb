"""The numbers by which the fitted basins of a study are set side by side.

A figure that is added to `comparable_figures` appears in the relations, and in the report's map,
chooser and table.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from swrframe._support.arrays import Floats
from swrframe.records.timestep import TimeStep
from swrframe.study.assembly import attribute_names

_MIXED_UNITS = "days or steps"


@dataclass(frozen=True, eq=False)
class ComparableFigure:
    """One number for each fitted basin."""

    name: str
    title: str  # with its unit
    values: pd.Series
    on_one_scale: bool = True  # not so for gains, say, where the basins differ in the unit of flow


def comparable_figures(fitted: pd.DataFrame) -> list[ComparableFigure]:
    """The figures of these rows of `Study.table`: skill first, and lags in one unit."""
    steps, unit = step_lengths(fitted)
    tested = "test_nse" in fitted and fitted["test_nse"].notna().any()
    skill, skill_title = ("test_nse", "test NSE") if tested else ("train_nse", "training NSE")
    same_units = len(set(fitted["flow_units"]) - {""}) <= 1
    slowest = [fitted.at[basin, f"mean_lag_{k}"] for basin, k in fitted["n_windows"].items()]

    def lag(name: str, title: str, in_steps: pd.Series) -> ComparableFigure:
        return ComparableFigure(name, f"{title} ({unit})", in_steps * steps, unit != _MIXED_UNITS)

    return [
        ComparableFigure(skill, skill_title, fitted[skill]),
        ComparableFigure("gain", "gain", fitted["gain"], same_units),
        ComparableFigure("share_1", "share of fastest path", fitted["share_1"]),
        lag("overall_mean_lag", "mean lag", fitted["overall_mean_lag"]),
        lag("mean_lag_1", "lag of fastest path", fitted["mean_lag_1"]),
        lag("mean_lag_slowest", "lag of slowest path", pd.Series(slowest, fitted.index, float)),
    ]


def step_lengths(fitted: pd.DataFrame) -> tuple[Floats, str]:
    """The length of each basin's time step, and its unit: the one that all have, or else days."""
    steps = [TimeStep(int(n), unit.removesuffix("s")) for n, unit in map(str.split, fitted["step"])]
    units = {step.unit for step in steps}
    if len(units) == 1:
        return np.array([step.count for step in steps], float), f"{units.pop()}s"
    return np.array([step.days for step in steps]), _MIXED_UNITS if "step" in units else "days"


def numerical_attributes(dataset: xr.Dataset) -> pd.DataFrame:
    """The attributes that are numbers, for every basin, fitted or not."""
    names = [name for name in attribute_names(dataset) if dataset[name].dtype.kind in "fiub"]
    numbers = pd.DataFrame({name: dataset[name].values for name in names}, dataset["basin"].values)
    return numbers.astype(float).replace([np.inf, -np.inf], np.nan)
