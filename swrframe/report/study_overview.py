"""What the page of a study shows, as the study hands it over."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from swrframe._support.arrays import Floats
from swrframe.results.display import Section


@dataclass(frozen=True, eq=False)
class Overview:
    """`table` and `attributes` have every basin; the rest is about the fitted ones."""

    table: pd.DataFrame
    fitted: pd.DataFrame
    steps: Floats  # the length of each basin's time step, in `unit`
    unit: str
    response: Floats  # (basin, window, lag)
    results: pd.DataFrame  # the figures that compare, with lags in `unit`; skill comes first
    result_titles: dict[str, str]
    attributes: pd.DataFrame  # the numerical ones
    attribute_titles: dict[str, str]
    relations: pd.DataFrame
    relations_level: float
    headline: str
    cautions: list[str]
    spread: Section | None
    path_names: list[str]  # none if the windows have no names
    change: Section | None  # between two periods, in short
    changes: pd.DataFrame  # and by basin and figure
    settings: dict[str, Any]

    def result(self, name: str) -> pd.Series:
        """A figure of the fitted basins, under its title."""
        return self.results[name].rename(self.result_titles[name])

    def path_label(self, window: int) -> str:
        """What a legend calls a window, counted from 0."""
        return self.path_names[window] if self.path_names else f"path {window + 1}"

    @property
    def leading_figure(self) -> str:
        """The figure that stands for a basin's response where only one can be drawn."""
        slowest = [f"share_{name}" for name in self.path_names[1:][-1:]]
        return next(name for name in (*slowest, "arrived_10d", "gain") if name in self.results)

    def attribute(self, name: str) -> pd.Series:
        """An attribute of the fitted basins, under its title."""
        return self.attributes.loc[self.fitted.index, name].rename(self.attribute_titles[name])
