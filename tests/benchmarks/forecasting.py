"""Forecasts, filled gaps and intervals of the recommended model, on held-out years of real basins.

Each basin's last 30 years are halved. The basins take turns in pairs to train on either half;
`--swap` gives each its other half.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import swrframe as swr
from tests.shared import shared_path

YEAR = 365
LEADS = (1, 2, 3)
GAPS = (5, 30)
BETWEEN_GAPS = 18


def basin_ids():
    return list(pd.read_csv(shared_path("basins/index.csv"))["id"])


def fitted_basin(basin, train_on_later_half=False):
    """The fit, the record, and which of its rows were held out."""
    table = pd.read_csv(shared_path(f"basins/daily/{basin}.csv.gz"), index_col=0, parse_dates=True)
    table = table.loc[table.flow.first_valid_index() : table.flow.last_valid_index()]
    table = table.iloc[-int(365.25 * 30) :].rename_axis("time")
    data = table.assign(rain=table.rain.fillna(0), pet=table.pet.clip(lower=0)).to_xarray()
    rows, middle = np.arange(len(table)), (len(table) + YEAR) // 2
    train = rows >= middle - YEAR if train_on_later_half else rows < middle
    held_out = (rows >= YEAR) & (rows < middle) if train_on_later_half else ~train
    return swr.Model.preset("recommended").fit(data.isel(time=train)), data, held_out


def compared(observed, estimate, lower, upper, **rivals):
    """The interval's coverage, and the squared error as a part of each rival's."""
    rows = np.isfinite(observed + estimate + sum(rivals.values()))
    figures = {"coverage": np.mean(((lower <= observed) & (observed <= upper))[rows])}
    for name, rival in rivals.items():
        ours, theirs = (np.mean((flow - observed)[rows] ** 2) for flow in (estimate, rival))
        figures[name] = ours / theirs
    return figures


def figures_of(fit, data, held_out):
    """A row for each lead, each length of gap, the plain prediction and its ensemble."""
    flow, limits = data.flow.where(held_out), fit.prediction_intervals(data)
    plain, ahead = limits.predicted, fit.forecast_intervals(data, horizon=max(LEADS))
    rows = {}
    for lead in LEADS:
        rows[f"lead {lead}"] = compared(
            flow.shift(time=-lead).values,
            *ahead.sel(lead=lead)[["forecast", "lower", "upper"]].to_dataarray().values,
            naive=flow.values,
            plain=plain.shift(time=-lead).values,
        )
    for gap in GAPS:
        cut = held_out & (np.arange(len(flow)) % (gap + BETWEEN_GAPS) < gap)
        left = data.flow.where(~cut)
        filled = fit.fill(data.assign(flow=left))
        rows[f"gap of {gap}"] = compared(
            flow.where(cut).values,
            *(series.values for series in (filled, filled.lower, filled.upper)),
            naive=left.to_series().interpolate().values,
            plain=plain.values,
        )
    rows["prediction"] = compared(flow.values, *limits.to_dataarray().values)
    members = np.sort(fit.ensemble(data, members=39).values, axis=0)
    rows["ensemble"] = compared(flow.values, plain.values, members[1], members[-2])  # 2/40, 38/40
    return pd.DataFrame(rows).T


def summary(basins):
    """Naive is persistence for a forecast, and linear interpolation for a gap."""
    basins = basins.assign(
        within_87_93=basins.coverage.between(0.87, 0.93),
        beats_both=(basins.naive < 1) & (basins.plain < 1),
    ).groupby(level=1, sort=False)
    medians = basins[["naive", "plain", "coverage"]].median()
    return medians.join(basins[["within_87_93", "beats_both"]].mean()).round(3)


def main():
    warnings.simplefilter("ignore", swr.SwrWarning)
    ids, swap = basin_ids(), "--swap" in sys.argv
    tables = [figures_of(*fitted_basin(basin, i // 2 % 2 != swap)) for i, basin in enumerate(ids)]
    print(summary(pd.concat(tables, keys=ids)).to_string())


if __name__ == "__main__":
    main()
