"""A study in words and tables, the same in a terminal, a notebook and a report."""

from __future__ import annotations

import pandas as pd

from swrframe._support.text import count
from swrframe.results.display import Section, number

QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
_MOST_LISTED, _MOST_FAILURES = 20, 10
_SCORES = {
    "train_nse": "NSE, training",
    "test_nse": "NSE, test",
    "train_kge": "KGE, training",
    "test_kge": "KGE, test",
}


def sections(table: pd.DataFrame) -> list[Section]:
    """The counts, then each basin or the spread over many, then the first failures."""
    fitted, failed = table[table["status"] == "ok"], table[table["status"] != "ok"]
    found = [Section(headline(table), notes=cautions(fitted))]
    if len(fitted):
        found.append(_basins(fitted) if len(fitted) <= _MOST_LISTED else spread(fitted))
    if len(failed):
        items = [f"{basin}: {why}" for basin, why in failed["message"][:_MOST_FAILURES].items()]
        more = len(failed) - len(items)
        notes = [f"And {more:,} more; the table has the reason for each."] if more else []
        found.append(Section("Failures", items=items, notes=notes))
    return found


def headline(table: pd.DataFrame) -> str:
    """How many basins there are, and how many failed."""
    failed = int((table["status"] != "ok").sum())
    state = f"{len(table) - failed:,} fitted, {failed:,} failed" if failed else "all fitted"
    return f"{count(len(table), 'basin')}: {state}"


def cautions(fitted: pd.DataFrame) -> list[str]:
    """What a reader should know before comparing the fitted basins."""
    notes = []
    if len(steps := sorted(set(fitted["step"]))) > 1:
        notes.append(
            f"The basins differ in time step ({', '.join(steps)}); the table has each one's lags "
            "in its own steps."
        )
    if len(units := sorted(set(fitted["flow_units"]) - {""})) > 1:
        notes.append(
            f"The basins differ in the unit of flow ({', '.join(units)}), so their gains cannot "
            "be compared. Give their areas as attributes."
        )
    if warned := int((fitted["warnings"] != "").sum()):
        notes.append(f"{count(warned, 'basin')} drew warnings, which the table holds.")
    return notes


def spread(fitted: pd.DataFrame) -> Section:
    """Quantiles over the basins."""
    rows = [
        [title, *(f"{value:.2f}" for value in fitted[name].quantile(QUANTILES))]
        for name, title in _SCORES.items()
        if name in fitted and fitted[name].notna().any()
    ]
    unit = _lag_unit(fitted)
    others = {"gain": "gain", "share_1": "share of the fastest path"}
    others |= {f"overall_{kind}_lag": f"{kind} lag ({unit})" for kind in ("peak", "mean")}
    rows += [[title, *map(number, fitted[n].quantile(QUANTILES))] for n, title in others.items()]
    counts = fitted["n_windows"].value_counts().sort_index().items()
    note = "Flow paths: " + ", ".join(f"{k} in {count(n, 'basin')}" for k, n in counts) + "."
    header = ["", *("median" if q == 0.5 else f"{q:.0%}" for q in QUANTILES)]
    return Section("Across the basins", header, rows, notes=[note])


def _basins(fitted: pd.DataFrame) -> Section:
    scores = [name for name in ("train_nse", "test_nse", "test_kge") if name in fitted]
    rows = [
        [
            str(basin),
            str(row["n_windows"]),
            number(row["gain"]),
            " ".join(f"{row[f'share_{i + 1}']:.0%}" for i in range(row["n_windows"])),
            " ".join(f"{row[f'mean_lag_{i + 1}']:.1f}" for i in range(row["n_windows"])),
            *("" if pd.isna(row[name]) else f"{row[name]:.2f}" for name in scores),
        ]
        for basin, row in fitted.iterrows()
    ]
    header = ["basin", "paths", "gain", "shares", f"mean lags ({_lag_unit(fitted)})"]
    return Section("", [*header, *(_SCORES[name] for name in scores)], rows)


def _lag_unit(fitted: pd.DataFrame) -> str:
    step, *others = set(fitted["step"])
    return f"{step[2:]}s" if step.startswith("1 ") and not others else "steps"
