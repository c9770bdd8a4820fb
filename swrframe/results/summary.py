"""A fit in words and tables, the same in a terminal, a notebook and a report."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from swrframe.error_models.base import ErrorModel, has_scale
from swrframe.error_models.box_cox import BoxCox
from swrframe.error_models.heavy_tails import StudentTErrors
from swrframe.estimation.regression import is_one_fixed_channel
from swrframe.estimation.solution import shares
from swrframe.records.timestep import label
from swrframe.results.display import Section, number
from swrframe.results.fitted import Fitted
from swrframe.results.saving.parts import function_name
from swrframe.results.uncertainty import AT_BOUND, FIXED, MOSTLY, UNIDENTIFIED, Uncertainty

_HEADINGS = {"beta": "β", "delta": "δ", "sigma": "σ", "tau": "τ"}
_LAGS = ("peak_lag", "mean_lag", "spread")
_POOR_NSE = 0.6  # the paper's own rivers lie above this, and the median real basin far below
_PRIOR_NOTE = "* Mostly the prior: the record did not settle this."


def sections(fitted: Fitted, uncertainty: Uncertainty | None = None) -> list[Section]:
    """The flow paths, the input model if it has anything to say, the errors and the candidates."""
    found = [paths_section(fitted, uncertainty), *input_sections(fitted, uncertainty)]
    if fitted.period:
        found.append(errors_section(fitted))
    if fitted.period and not fitted.score:
        found.append(candidates_section(fitted, uncertainty))
    return found


def preset_hint(fitted: Fitted) -> list[str]:
    """One line, where rain alone explains the flow poorly."""
    skill = fitted.training_nse
    if skill is None or skill >= _POOR_NSE or not is_one_fixed_channel(fitted.inputs):
        return []
    return [
        f'Training NSE is only {skill:.2f}: try Model.preset("recommended") or '
        "--preset recommended."
    ]


def paths_section(fitted: Fitted, uncertainty: Uncertainty | None = None) -> Section:
    """A row per window, with lags in the record's own time unit."""
    solution, table, step = fitted.solution, fitted.windows(), fitted.step
    lags = {p.name for w in solution.windows for p in w.kernel.parameters if p.lag} | set(_LAGS)
    shape = "mixed" if "kernel" in table else solution.windows[0].kernel.name
    names = table.get("path", table.get("kernel", pd.Series("", table.index)))
    table = table.drop(columns=["kernel", "path"], errors="ignore")
    rows = [
        [
            f"{window} {names[window]}".strip(),
            *(
                _cell(
                    fitted,
                    f"{name}[{window}]",
                    value,
                    uncertainty,
                    step.count if name in lags else 1,
                )
                for name, value in values.items()
            ),
        ]
        for window, values in table.iterrows()
    ]
    header = [_HEADINGS.get(name, name.replace("_", " ")) for name in table]
    gain = _inline(fitted, "gain", solution.beta.sum(), uncertainty)
    notes = [f"Gain {gain}: {_gain_meaning(fitted)}."]
    if fitted.settings.get("intercept") or solution.intercept:
        intercept = _inline(fitted, "intercept", solution.intercept, uncertainty)
        notes.append(f"Intercept {intercept} {fitted.units.get('flow', '')}".strip() + ".")
    if uncertainty:
        notes.append(
            f"Ranges are {100 * uncertainty.level:g}% intervals from {uncertainty.method}."
        )
    if solution.paths:
        kernels = ", ".join(window.kernel.name for window in solution.windows)
        through = f"; all pass through the {solution.paths.through} one" * bool(
            solution.paths.through
        )
        notes.append(f"The windows are {kernels}{through}.")
    notes += _prior_note(rows) + preset_hint(fitted)
    described = "" if solution.paths else f"{shape} windows; "
    title = f"Flow paths, fastest first ({described}lags in {step.unit}s)"
    return Section(title, ["path", *header], rows, notes=notes)


def input_sections(fitted: Fitted, uncertainty: Uncertainty | None = None) -> list[Section]:
    """The input model's parameters and channels, and how it was chosen."""
    solution, inputs, found = fitted.solution, fitted.inputs, []
    if inputs.parameters:
        rows = [
            [
                p.name,
                _inline(fitted, p.name, solution.input_parameters[p.name], uncertainty),
                p.units,
            ]
            for p in inputs.parameters
        ]
        found.append(
            Section(
                f"Input model: {inputs.name}",
                ["parameter", "estimate", "units"],
                rows,
                notes=_prior_note(rows),
            )
        )
    if inputs._sources():
        found.append(_sources_section(fitted, uncertainty))
    one_gain_each = (
        solution.paths and solution.paths.add_up and (solution.betas > 0).sum(axis=0).max() == 1
    )
    if len(inputs.channel_names) > 1 and not one_gain_each:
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


def _sources_section(fitted: Fitted, uncertainty: Uncertainty | None) -> Section:
    solution, step = fitted.solution, fitted.step
    carried = (solution.betas * solution.channel_per_rain).T
    lags = shares(carried) @ solution.responses.mean_and_spread()[0]
    rows = [
        [
            name,
            _cell(fitted, f"share[{name}]", share, uncertainty),
            _cell(fitted, f"mean_lag[{name}]", lag, uncertainty, step.count),
        ]
        for name, share, lag in zip(
            fitted.inputs.channel_names, shares(carried.sum(axis=1)), lags, strict=True
        )
    ]
    return Section(f"Sources (lags in {step.unit}s)", ["source", "share", "mean lag"], rows)


def _prior_note(rows: list[list[str]]) -> list[str]:
    return [_PRIOR_NOTE] if any("*" in cell for row in rows for cell in row[1:]) else []


def _errors_in_words(errors: ErrorModel) -> str:
    coefficients = errors.coefficients or {}
    if coefficients and all(key.startswith("phi[") for key in coefficients):
        name = f"AR({len(coefficients)})"
    else:
        name = errors.name if coefficients else "independent"
    values = ", ".join(f"{key.replace('phi', 'φ')} = {v:.3f}" for key, v in coefficients.items())
    words = [f"{name}: {values}" if values else name]
    for part in errors._parts():
        if isinstance(part, BoxCox):
            flow = f"(flow + {number(part.offset or 0)})"
            words.append(f"of {flow}^{part.power:g}" if part.power else f"of ln{flow}")
        elif has_scale(part):
            words.append(f"on the scale of {part.name}")
        elif isinstance(part, StudentTErrors):
            words.append(f"Student's t with {part.df:g} degrees of freedom")
    return ", ".join(words)


def errors_section(fitted: Fitted) -> Section:
    """What was minimised, and the rows behind it."""
    notes = [_errors_in_words(fitted.errors)]
    if fitted.score:
        name = function_name(fitted.score) if callable(fitted.score) else fitted.score
        notes = [
            f"Fitted to the objective {name}, with the number of windows that the likelihood chose."
        ]
    if fitted.solution.volume_factor != 1:
        notes.append(
            f"Every β was multiplied by {fitted.solution.volume_factor:.3f} to match the volume."
        )
    if fitted.from_prior and fitted.error_memory > 1:
        notes.append(
            f"Against the priors, {fitted.error_memory:,.0f} steps count as one observation."
        )
    if fitted.period and fitted.period.packed_weights:
        notes.append("The rows were weighted.")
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
    if fitted.units["flow"] == "mm":
        return "mm of flow per unit of rain; the rain's unit (--rain-units) would make it a ratio"
    return (
        f"{fitted.units['flow']} of flow per {fitted.units.get('rain', 'unit')} of rain in each "
        "step, as is β; with the catchment's area it would be a runoff coefficient"
    )


def _cell(
    fitted: Fitted, name: str, value: float, uncertainty: Uncertainty | None, factor: float = 1
) -> str:
    """The estimate, over its interval or the reason why it has none."""

    def shown(x: float, digits: int) -> str:
        x = x if name.startswith(("beta[", "gain", "intercept")) else round(x, 6)  # a hair off 0
        if name.startswith("share["):
            return f"{x:.0%}"
        return f"{x * factor:,.0f}" if name.startswith("peak_lag[") else number(x * factor, digits)

    estimate = shown(value, 3) + "*" * (fitted.from_prior.get(name, 0) > MOSTLY)
    if name in _fixed(fitted):
        return f"{estimate}\n{FIXED}"
    if uncertainty is None or name not in uncertainty.intervals.index:
        return estimate
    row = uncertainty.intervals.loc[name]
    digits = 2 if row.upper - row.lower > 0.3 * abs(value) else 3
    interval = (
        f"{shown(row.lower, digits)}{' to ' if row.lower < 0 else '–'}{shown(row.upper, digits)}"
    )
    details = {UNIDENTIFIED: "unresolved", AT_BOUND: AT_BOUND}
    return f"{estimate}\n{details.get(row.status, interval)}"


def _inline(fitted: Fitted, name: str, value: float, uncertainty: Uncertainty | None) -> str:
    main, _, detail = _cell(fitted, name, value, uncertainty).partition("\n")
    return f"{main} ({detail})" if detail else main


def _fixed(fitted: Fitted) -> set[str]:
    """The names of the parameters that the user fixed."""
    owners = {f"[{i}]": window.kernel for i, window in enumerate(fitted.solution.windows, 1)}
    return {
        parameter.name + number
        for number, owner in {**owners, "": fitted.inputs}.items()
        for parameter in owner._chosen_parameters()
        if parameter.lower == parameter.upper
    }
