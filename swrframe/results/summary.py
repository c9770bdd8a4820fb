"""A fit in words and tables, the same in a terminal, a notebook and a report."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from swrframe.records.timestep import label
from swrframe.results.display import Section, number
from swrframe.results.fitted import Fitted
from swrframe.results.uncertainty import AT_BOUND, UNIDENTIFIED, Uncertainty

_HEADINGS = {"beta": "β", "delta": "δ", "sigma": "σ", "tau": "τ"}
_LAGS = ("peak_lag", "mean_lag", "spread")


def sections(fitted: Fitted, uncertainty: Uncertainty | None = None) -> list[Section]:
    """The flow paths, the input model if it has anything to say, the errors and the candidates."""
    found = [paths_section(fitted, uncertainty), *input_sections(fitted, uncertainty)]
    if fitted.period:
        found += [errors_section(fitted), candidates_section(fitted, uncertainty)]
    return found


def paths_section(fitted: Fitted, uncertainty: Uncertainty | None = None) -> Section:
    """A row per window, with lags in the record's own time unit."""
    solution, table, step = fitted.solution, fitted.windows(), fitted.step
    lags = {p.name for w in solution.windows for p in w.kernel.parameters if p.lag} | set(_LAGS)
    rows = []
    for window, values in table.iterrows():
        row = [f"{window} {values.get('kernel', '')}".strip()]
        for name, value in values.drop("kernel", errors="ignore").items():
            factor = step.count if name in lags else 1
            row.append(_cell(f"{name}[{window}]", value, uncertainty, factor))
        rows.append(row)
    header = [_HEADINGS.get(name, name.replace("_", " ")) for name in table if name != "kernel"]
    shape = "mixed" if "kernel" in table else solution.windows[0].kernel.name
    notes = [f"Gain {_inline('gain', solution.beta.sum(), uncertainty)}: {_gain_meaning(fitted)}."]
    if fitted.settings.get("intercept") or solution.intercept:
        intercept = _inline("intercept", solution.intercept, uncertainty)
        notes.append(f"Intercept {intercept} {fitted.units.get('flow', '')}".strip() + ".")
    if uncertainty:
        notes.append(
            f"Ranges are {100 * uncertainty.level:g}% intervals from {uncertainty.method}."
        )
    title = f"Flow paths, fastest first ({shape} windows; lags in {step.unit}s)"
    return Section(title, ["path", *header], rows, notes=notes)


def input_sections(fitted: Fitted, uncertainty: Uncertainty | None = None) -> list[Section]:
    """The input model's parameters and channels, and how it was chosen."""
    solution, inputs, found = fitted.solution, fitted.inputs, []
    if inputs.parameters:
        rows = [
            [p.name, _inline(p.name, solution.input_parameters[p.name], uncertainty), p.units]
            for p in inputs.parameters
        ]
        found.append(
            Section(f"Input model: {inputs.name}", ["parameter", "estimate", "units"], rows)
        )
    if len(inputs.channel_names) > 1:
        rows = [[str(i), *map(number, betas)] for i, betas in enumerate(solution.betas, 1)]
        note = (
            "A path's β above is the sum of these, each weighted by its channel's part of the rain."
        )
        title = f"β of each {inputs.name} channel"
        found.append(Section(title, ["path", *inputs.channel_names], rows, notes=[note]))
    if fitted.trials:
        scores = dict(fitted.trials)
        rows = [
            [name, f"{nse:.3f}", "chosen" * (name == inputs.name)] for name, nse in scores.items()
        ]
        own = scores.pop(inputs.name, float("nan"))
        rival = max(scores, key=scores.__getitem__)
        margin = own - scores[rival]
        note = (
            f"{inputs.name} leads {rival} by {margin:.3f} in NSE."
            if margin >= 0
            else f"{inputs.name} is simpler; {rival}'s lead of {-margin:.3f} is too small to count."
        )
        title = "Choice of input model, by blocked cross-validation"
        found.append(Section(title, ["inputs", "NSE", ""], rows, notes=[note]))
    return found


def errors_section(fitted: Fitted) -> Section:
    """The error model, and the rows behind the likelihood."""
    coefficients = fitted.errors.coefficients or {}
    if coefficients and all(key.startswith("phi[") for key in coefficients):
        name = f"AR({len(coefficients)})"
    else:
        name = fitted.errors.name if coefficients else "independent"
    values = ", ".join(f"{key.replace('phi', 'φ')} = {v:.3f}" for key, v in coefficients.items())
    notes = [f"{name}: {values}" if values else name]
    if period := fitted.period:
        left_out = {
            "of history": fitted.solution.max_lag,
            "without flow": period.missing_flow,
            "in or after gaps in the rain": period.missing_rain,
            "that the errors' filter loses after gaps": period.after_gaps,
        }
        notes.append(
            f"Trained on {label(period.start)} to {label(period.end)} at steps of {fitted.step}: "
            f"{fitted.solution.n_observations:,} rows, leaving out "
            f"{', '.join(f'{count:,} {why}' for why, count in left_out.items() if count)}."
        )
        notes += [
            f"Missing {series} was filled at {count:,} of {period.steps:,} steps."
            for series, count in (period.filled or {}).items()
        ]
    return Section("Errors", notes=notes)


def candidates_section(fitted: Fitted, uncertainty: Uncertainty | None = None) -> Section:
    """A row per number of windows."""
    counts = uncertainty.window_counts if uncertainty else None
    rows = []
    for solution in fitted.candidates:
        k = len(solution.windows)
        values = (solution.log_likelihood, solution.criterion("aic"), solution.criterion("bic"))
        rows.append([str(k), *(f"{value:,.1f}" for value in values)])
        rows[-1] += [] if counts is None else [f"{counts[k]:.0%}"]
        rows[-1].append(
            "chosen" if solution is fitted.solution and len(fitted.candidates) > 1 else ""
        )
    header = ["windows", "ln L", "AIC", "BIC", *([] if counts is None else ["resamples"]), ""]
    return Section(f"Candidates, by {fitted.criterion.upper()}", header, rows)


def scores_section(scores: Mapping[str, pd.Series]) -> Section:
    """A row per period, and a note on the rows behind each."""
    rows = [
        [
            name,
            *(_score(value, ".3f") for value in (s.nse, s.kge)),
            *(number(value) for value in (s.rmse, s.nrmse)),
            _score(s.bias, "+.1%"),
            _score(s.log_nse, ".3f"),
            *(_score(value, "+.1%") for value in (s.low_flow_bias, s.high_flow_bias)),
        ]
        for name, s in scores.items()
    ]
    header = ["", "NSE", "KGE", "RMSE", "NRMSE", "bias", "log NSE", "low-flow bias", "flood bias"]
    notes = [coverage_note(name, s.attrs) for name, s in scores.items()]
    return Section("Scores", header, rows, notes=notes)


def coverage_note(period: str, covered: Mapping[Any, Any]) -> str:
    """The span and the rows behind a period's scores, from their `attrs`."""
    filled = "".join(f", {n:,} with filled {name}" for name, n in covered["filled"].items())
    return (
        f"{period.capitalize()}: {covered['start']} to {covered['end']}. "
        f"Scored on {covered['rows']:,} of {covered['steps']:,} steps{filled}."
    )


def _score(value: float, form: str) -> str:
    return "undefined" if math.isnan(value) else format(value, form)


def _gain_meaning(fitted: Fitted) -> str:
    if fitted.in_depths:
        return "the part of the rain that becomes flow"
    if "flow" not in fitted.units:
        return "flow per unit of rain, a runoff coefficient if both are depths per step"
    return (
        f"{fitted.units['flow']} of flow per {fitted.units.get('rain', 'unit')} of rain in each "
        "step, as is β; with the catchment's area it would be a runoff coefficient"
    )


def _cell(name: str, value: float, uncertainty: Uncertainty | None, factor: float = 1) -> str:
    """The estimate, over its interval or the reason why it has none."""

    def shown(x: float, digits: int) -> str:
        x = x if name.startswith(("beta[", "gain", "intercept")) else round(x, 6)  # a hair off 0
        if name.startswith("share["):
            return f"{x:.0%}"
        return f"{x * factor:,.0f}" if name.startswith("peak_lag[") else number(x * factor, digits)

    if uncertainty is None or name not in uncertainty.intervals.index:
        return shown(value, 3)
    row = uncertainty.intervals.loc[name]
    digits = 2 if row.upper - row.lower > 0.3 * abs(value) else 3
    interval = (
        f"{shown(row.lower, digits)}{' to ' if row.lower < 0 else '–'}{shown(row.upper, digits)}"
    )
    details = {UNIDENTIFIED: "unresolved", AT_BOUND: AT_BOUND}
    return f"{shown(value, 3)}\n{details.get(row.status, interval)}"


def _inline(name: str, value: float, uncertainty: Uncertainty | None) -> str:
    main, _, detail = _cell(name, value, uncertainty).partition("\n")
    return f"{main} ({detail})" if detail else main
