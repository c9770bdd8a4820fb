"""The HTML page of a study."""

from __future__ import annotations

import base64
import hashlib
import math
from collections import Counter
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from swrframe._support.text import count
from swrframe.report import study_figures as figures
from swrframe.report.page import Picture, drawing, embed, render
from swrframe.report.study_map import colour_classes, study_map
from swrframe.report.study_overview import Overview
from swrframe.results.display import Section, number

_MOST_ROWS = 5_000  # in a table or a scatter that the browser has to lay out
_MOST_PICTURED = 4  # relations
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


def study_page(view: Overview, title: str) -> str:
    """The report of a study. Without its script it lacks only sorting and choosing."""
    failed = view.table[view.table["status"] != "ok"]
    script = resources.files("swrframe.report").joinpath("templates/study.js").read_text("utf-8")
    with drawing():
        results = _results(view) if len(view.fitted) else None
    return render(
        "study.html",
        title=title,
        headline=view.headline,
        cautions=view.cautions,
        results=results,
        spread=view.spread,
        failures=list(failed["message"][:_MOST_ROWS].items()),
        n_failed=len(failed),
        settings=_settings(view.settings),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _settings(settings: dict[str, Any]) -> str:
    stated = {k: v for k, v in settings.items() if v is not None and k != "component_code"}
    return ", ".join(f"{name} = {value}" for name, value in stated.items())


def _results(view: Overview) -> dict[str, Any]:
    medians, skill = view.results.median(), view.results.columns[0]
    # Evenly spaced basins, where there are more than a browser can draw.
    sample = view.table.index[:: math.ceil(len(view.table) / _MOST_ROWS)]
    drawn = sample[sample.isin(view.fitted.index)]
    return {
        "lead": (
            f"The median basin has a {view.result_titles[skill]} of {medians[skill]:.2f}, a gain "
            f"of {number(medians['gain'], 2)} and a mean lag of "
            f"{number(medians['overall_mean_lag'], 2)} {view.unit}."
        ),
        "skill": _skill(view),
        "responses": _responses(view),
        "map": study_map(view.attributes.loc[sample]),
        "rows": {basin: row for row, basin in enumerate(drawn)},
        "relations": _relations(view),
        "columns": _columns(view, drawn),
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


def _relations(view: Overview) -> dict[str, Any]:
    """The findings, with a picture of the strongest for each figure, and the other pairs apart."""
    relations = view.relations
    findings = relations[relations["finding"]]
    pictures = []
    for pair in findings.drop_duplicates("figure")[:_MOST_PICTURED].itertuples():
        attribute, result = view.attribute(pair.attribute), view.result(pair.figure)
        title = f"{result.name[0].upper()}{result.name[1:]} against {attribute.name}"
        caption = f"ρ = {pair.rho:+.2f} ({_interval(pair)}), from {count(pair.n_basins, 'basin')}."
        pictures.append(embed(figures.against(attribute, result), title, caption))
    tried = relations["lower"].notna()
    return {
        "n_tried": int(tried.sum()),
        "level": f"{view.relations_level:.0%}",
        "pictures": pictures,
        "findings": _relation_table(view, findings),
        "others": _relation_table(view, relations[tried & ~relations["finding"]]),
    }


def _interval(pair: Any) -> str:
    return f"{pair.lower:+.2f} to {pair.upper:+.2f}"


def _relation_table(view: Overview, relations: pd.DataFrame) -> Section:
    rows = [
        [
            f"{view.result_titles[pair.figure]} with {view.attribute_titles[pair.attribute]}",
            f"{pair.rho:+.2f}",
            _interval(pair),
            f"{pair.n_basins:,}",
        ]
        for pair in relations.itertuples()
    ]
    return Section("", ["pair", "ρ", "interval", "basins"], rows)


def _columns(view: Overview, basins: pd.Index) -> dict[str, Any]:
    """What the script plots and maps. The attributes with the clearest relations come first."""

    def column(values: pd.Series) -> dict[str, Any]:
        rounded = [float(f"{v:.5g}") if np.isfinite(v) else None for v in values.loc[basins]]
        return {"name": values.name, "log": figures.is_wide(values), "values": rounded}

    results = map(view.result, view.results.columns)
    names = dict.fromkeys([*view.relations["attribute"], *view.attributes.columns])
    return {
        "basins": list(basins),
        "results": [column(values) | colour_classes(values) for values in results],
        "attributes": [column(a) for a in map(view.attribute, names) if a.nunique() > 1],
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
    return {"header": ["basin", "paths", *view.result_titles.values(), "checklist"], "rows": rows}
