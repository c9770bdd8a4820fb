"""The HTML page of a study."""

from __future__ import annotations

import base64
import hashlib
from collections import Counter
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from swrframe._support.text import count
from swrframe.report import study_figures as figures
from swrframe.report.page import Picture, drawing, embed, render
from swrframe.report.study_overview import Overview
from swrframe.results.display import Section, number

_MOST_ROWS = 5_000  # in a table or a scatter that the browser has to lay out
_FINDINGS = {
    "unrelated": "The flow seems unrelated to the rain.",
    "no_skill": "The fit is no better than the mean flow.",
    "gain": "The gain is implausible: check the units and the area.",
    "not_converged": "The search stopped at its limit.",
    "cut_off": "A window reaches beyond max_lag.",
    "idle_window": "A window carries no water.",
    "alike": "Two windows are too alike to be separate paths.",
    "narrow": "A window is too narrow for the time step to show its shape.",
    "on_bound": "A parameter is on a bound.",
    "close_second": "Another number of windows fits nearly as well.",
    "seasonal_residuals": "The residuals follow the season: try another input model.",
    "flow_residuals": "The residuals follow the flow: try another input model.",
    "snow": "Much of the precipitation may lie as snow.",
    "growing_errors": "The size of the errors changes with the flow.",
    "autocorrelation": "The errors are still autocorrelated.",
}


def study_page(
    view: Overview,
    title: str,
    headline: str,
    cautions: list[str],
    spread: Section | None,
    settings: dict[str, Any],
) -> str:
    """The report of a study. Without its script it lacks only sorting and choosing."""
    failed = view.table[view.table["status"] != "ok"]
    script = resources.files("swrframe.report").joinpath("templates/study.js").read_text("utf-8")
    with drawing():
        results = _results(view) if len(view.fitted) else None
    return render(
        "study.html",
        title=title,
        headline=headline,
        cautions=cautions,
        results=results,
        spread=spread,
        failures=list(failed["message"][:_MOST_ROWS].items()),
        n_failed=len(failed),
        settings=_settings(settings),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _settings(settings: dict[str, Any]) -> str:
    told = {k: v for k, v in settings.items() if v is not None and k != "component_code"}
    return ", ".join(f"{name} = {value}" for name, value in told.items())


def _results(view: Overview) -> dict[str, Any]:
    medians, ranked = view.results.median(), view.correlations()
    return {
        "lead": (
            f"The median basin has a {medians.index[0]} of {medians.iloc[0]:.2f}, a gain of "
            f"{number(medians.iloc[1], 2)} and a mean lag of {number(medians.iloc[3], 2)} "
            f"{view.unit}."
        ),
        "skill": _skill(view),
        "responses": _responses(view),
        "maps": _maps(view),
        "against": _against(view, ranked),
        "correlations": _correlations(ranked),
        "explorer": _explorer(view, list(ranked.index)),
        "findings": _findings(view.fitted),
        "basins": _basins(view),
        "n_fitted": len(view.fitted),
    }


def _skill(view: Overview) -> list[Picture]:
    caption = f"1 is a perfect fit. Scores below {figures.WORST_SKILL} are drawn there."
    names = {"nse": "Nash–Sutcliffe efficiency", "kge": "Kling–Gupta efficiency"}
    return [embed(figures.skill(view, score), name, caption) for score, name in names.items()]


def _responses(view: Overview) -> list[Picture]:
    paths = embed(figures.paths(view), "Flow paths", "A dot for each path of each basin.")
    if len(view.fitted) <= figures.MOST_NAMED:
        caption = "The flow in each step after a unit of rain; the line is the sum of the paths."
        return [embed(figures.response_panels(view), "Responses", caption), paths]
    caption = "A row for each basin, the fastest at the top."
    return [embed(figures.arrivals(view), "Responses", caption), paths]


def _maps(view: Overview) -> list[Picture]:
    caption = (
        "A cross is a basin without this result." if len(view.fitted) < len(view.table) else ""
    )
    return [
        embed(figures.place(view, result, *view.place), _capital(name), caption)
        for name, result in view.results.iloc[:, :4].items()
        if view.place and result.notna().any()
    ]


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _against(view: Overview, ranked: pd.DataFrame) -> list[Picture]:
    """The share and the mean lag, each against the attribute that it follows most closely."""
    pictures = []
    for name in view.results.columns[2:4] if len(ranked) else ():
        attribute = ranked[name].abs().fillna(0).idxmax()
        rho = ranked.loc[attribute, name]
        caption = "" if np.isnan(rho) else f"Its closest attribute by rank (ρ = {rho:.2f})."
        figure = figures.against(view.attributes[attribute], view.results[name])
        pictures.append(embed(figure, f"{_capital(name)} against {attribute}", caption))
    return pictures


def _correlations(ranked: pd.DataFrame) -> Section:
    rows = [
        [name, *("" if np.isnan(rho) else f"{rho:+.2f}" for rho in row)]
        for name, row in ranked.dropna(how="all").iterrows()
    ]
    return Section("", ["attribute", *ranked.columns], rows)


def _explorer(view: Overview, order: list[str]) -> dict[str, Any]:
    """The columns that the script may plot, for evenly spaced basins where there are too many."""
    rows = slice(None, None, -(-len(view.fitted) // _MOST_ROWS))

    def columns(frame: pd.DataFrame) -> list[dict[str, Any]]:
        return [
            {
                "name": name,
                "log": figures.is_wide(values),
                "values": [
                    float(f"{v:.5g}") if np.isfinite(v) else None for v in values.iloc[rows]
                ],
            }
            for name, values in frame.items()
        ]

    return {
        "basins": list(view.fitted.index[rows]),
        "results": columns(view.results),
        "attributes": columns(view.attributes[order]),
    }


def _findings(fitted: pd.DataFrame) -> list[tuple[str, str, str]]:
    counts = Counter(code for codes in fitted["findings"] for code in codes.split())
    return [(code, count(n, "basin"), _FINDINGS.get(code, "")) for code, n in counts.most_common()]


def _basins(view: Overview) -> dict[str, Any]:
    fitted, results = view.fitted[:_MOST_ROWS], view.results[:_MOST_ROWS]
    rows = [
        {"basin": basin, "numbers": [str(k), *map(number, values)], "codes": codes, "warned": said}
        for basin, k, codes, said, values in zip(
            fitted.index,
            fitted["n_windows"],
            fitted["findings"],
            fitted["warnings"],
            results.to_numpy(),
            strict=True,
        )
    ]
    return {"header": ["basin", "paths", *results.columns, "checklist"], "rows": rows}
