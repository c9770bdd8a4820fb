"""The fitted basins of a study on common scales, for comparing them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from swrframe._support.arrays import Floats
from swrframe.io.attributes import standard_name
from swrframe.records.timestep import TimeStep

_PLANE = (("x", "y"), ("easting", "northing"))
_FEWEST_TO_RANK = 5


@dataclass(frozen=True, eq=False)
class Overview:
    """`table` has every basin; the rest is about the fitted ones, with lags in `unit`."""

    table: pd.DataFrame
    fitted: pd.DataFrame
    unit: str
    steps: Floats  # the length of each basin's step
    response: Floats  # (basin, window, lag)
    results: pd.DataFrame  # with headings for columns; skill comes first
    attributes: pd.DataFrame  # the numerical ones that vary
    place: tuple[str, str] | None  # the columns of `table` for a map's x and y

    @classmethod
    def of(cls, dataset: xr.Dataset, table: pd.DataFrame, attributes: list[str]) -> Overview:
        """The overview of `Study.to_dataset` and `Study.table`, given the names of attributes."""
        ok = (table["status"] == "ok").to_numpy()
        fitted = table[ok]
        steps, unit = _steps(fitted["step"])
        tested = "test_nse" in fitted and fitted["test_nse"].notna().any()
        windows = np.arange(len(fitted)), fitted["n_windows"].to_numpy(int) - 1
        results = {
            "test NSE" if tested else "training NSE": fitted["test_nse" if tested else "train_nse"],
            "gain": fitted["gain"],
            "share of fastest path": fitted["share_1"],
            f"mean lag ({unit})": fitted["overall_mean_lag"] * steps,
            f"lag of fastest path ({unit})": fitted["mean_lag_1"] * steps,
            f"lag of slowest path ({unit})": dataset["mean_lag"].values[ok][windows] * steps,
        }
        names = [name for name in attributes if dataset[name].dtype.kind in "fiub"]
        numbers = fitted[names].astype(float).replace([np.inf, -np.inf], np.nan)
        numbers = numbers.loc[:, numbers.nunique() > 1].rename(
            columns=lambda n: f"{n} ({u})" if (u := dataset[n].attrs.get("units")) else n
        )
        response = dataset["response"].values[ok]
        place = _place(table[names])
        return cls(table, fitted, unit, steps, response, pd.DataFrame(results), numbers, place)

    def correlations(self) -> pd.DataFrame:
        """Spearman's ρ of each attribute (rows, strongest first) with each result."""
        found = pd.DataFrame(np.nan, self.attributes.columns, self.results.columns)
        for row, (_, attribute) in enumerate(self.attributes.items()):
            both = pd.DataFrame(np.column_stack([attribute, self.results])).dropna(subset=0)
            found.iloc[row] = both.corr("spearman", _FEWEST_TO_RANK).iloc[0, 1:].to_numpy()
        strength = found.iloc[:, 2:].abs().max(axis=1).fillna(0).to_numpy()  # on shares and lags
        return found.iloc[np.argsort(-strength, kind="stable")]


def _steps(texts: pd.Series) -> tuple[Floats, str]:
    """Each step in the unit that all have, or else in days."""
    steps = [TimeStep(int(n), unit.removesuffix("s")) for n, unit in map(str.split, texts)]
    units = {step.unit for step in steps}
    if len(units) == 1:
        return np.array([step.count for step in steps], float), f"{units.pop()}s"
    return np.array([step.days for step in steps]), "days or steps" if "step" in units else "days"


def _place(numbers: pd.DataFrame) -> tuple[str, str] | None:
    named = {standard_name(name).lower(): name for name in numbers.columns}
    for x, y in (("longitude", "latitude"), *_PLANE):
        if x in named and y in named and np.isfinite(numbers[named[x]] + numbers[named[y]]).any():
            return named[x], named[y]
    return None
