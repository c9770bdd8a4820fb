"""The checklist: reasons not to take a fit at its word, each with what to try."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from swrframe._support.arrays import Floats
from swrframe._support.autocorrelation import autocorrelation, durbin_watson
from swrframe._support.text import legible
from swrframe.components.choices import parameters_of
from swrframe.components.parameter import Parameter, Scale
from swrframe.estimation.regression import is_one_fixed_channel
from swrframe.estimation.solution import penalty, shares
from swrframe.estimation.uncertainty.information import ON_BOUND, too_narrow
from swrframe.exceptions import DataError
from swrframe.input_models.base import Forcing
from swrframe.kernels.base import lost_beyond
from swrframe.metrics import bias, nse, overlap
from swrframe.records.record import Record
from swrframe.records.timestep import label
from swrframe.results.fitted import Fitted

_LOST_MASS = 0.02  # of a window, past max_lag: enough to shorten its mean lag by a tenth
_ALIKE = 0.6  # overlap of two windows; that of Gaussians whose centres are about one σ apart
_ALIKE_SOURCES = 0.97  # correlation, at which each source's standard error is four times as large
_CLOSE = 6.0  # in BIC; a smaller lead is not strong evidence (Kass and Raftery 1995)
_PATTERN = 0.02  # of the residuals' variance
_VOLUME = 0.3  # error in the volume, well beyond that of a rating curve
_TRICKLE = 0.02  # the share below which a named path is there in name only


@dataclass(frozen=True)
class Finding:
    """One item of the checklist.

    Attributes
    ----------
    code
        A stable name for scripts, such as "on_bound".
    message
        What was found.
    advice
        What to try.
    """

    code: str
    message: str
    advice: str

    def __str__(self) -> str:
        return legible(f"{self.message} {self.advice}")


def alarms(fitted: Fitted, record: Record, flow: Floats, predicted: Floats) -> Iterator[str]:
    """The findings grave enough to be warnings at the time of fitting."""
    if not record.simulated:  # where noise may take flow below 0, and the gain may be anything
        if np.fmin.reduce(record.flow) < 0:
            where = np.nanargmin(record.flow)
            yield (
                f"The flow is negative at {np.count_nonzero(record.flow < 0):,} steps, down to "
                f"{record.flow[where]:g} at {label(record.times[where])}, and was fitted as it is. "
                "Make codes for missing values NaN."
            )
        if fitted.in_depths and fitted.solution.beta.sum() > 1.5:
            yield from map(str, _gain(fitted))
    yield from map(str, _grave(fitted, flow, predicted))
    yield from map(str, _alike_sources(fitted, record.series))


def checklist(fitted: Fitted, forcing: Forcing, flow: Floats, predicted: Floats) -> list[Finding]:
    """Every finding, the gravest first."""
    return [
        *_grave(fitted, flow, predicted),
        *_no_skill(fitted, flow, predicted),
        *_gain(fitted),
        *_alike_sources(fitted, forcing.sources),
        *_windows(fitted),
        *_named_paths(fitted),
        *_bounds(fitted),
        *_close_second(fitted),
        *_patterns(fitted, forcing, *fitted.scaled(flow, predicted)),
    ]


def _grave(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
    yield from _unrelated(fitted, flow, predicted)
    yield from _volume(fitted, flow, predicted)
    yield from _cancelling(fitted)
    yield from _unconverged(fitted)
    yield from _cut_off(fitted)


def _other_inputs(fitted: Fitted, names: str) -> str:
    if is_one_fixed_channel(fitted.inputs):
        return f'Try inputs={names}, or let inputs="auto" choose.'
    return "Compare other input models, or more windows, on held-out years."


def _explained(series: Floats, *regressors: Floats) -> tuple[float, int]:
    """R² of a regression with a constant, and the number of rows that it rests on."""
    rows = np.isfinite(series + regressors[0])
    columns = np.array([column[rows] for column in (series, *regressors)])
    columns -= columns.mean(axis=1, keepdims=True)
    products = columns @ columns.T
    sizes = np.sqrt(np.diag(products))
    sizes[sizes == 0] = 1.0
    products /= np.outer(sizes, sizes)
    slopes = np.linalg.lstsq(products[1:, 1:], products[0, 1:], rcond=1e-10)[0]
    return float(slopes @ products[0, 1:]), int(rows.sum())


def _unrelated(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
    """A wide window can pass for a constant, so the windows are judged against one."""
    share, _ = _explained(flow, predicted)
    whitened, rows = _explained(*map(fitted.errors.whiten, fitted.scaled(flow, predicted)))
    cost = penalty("bic", rows) * sum(1 + len(w.parameters) for w in fitted.solution.windows)
    if share < 0.03 or -rows * np.log(max(1 - whitened, 1e-300)) < cost:
        yield Finding(
            "unrelated",
            f"The flow seems unrelated to the rain: the windows explain {share:.1%} of its "
            "variance, and the flow paths mean nothing.",
            "Check that both series are of one catchment and one period. If snow or storage hides "
            'the link, try inputs="auto".',
        )


def _volume(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
    """A filter with φ near 1 fits the changes of flow, and all but ignores its level."""
    if np.fmin.reduce(flow) < 0 and np.nanmean(flow) < np.nanstd(flow):
        return  # a series around zero has no volume to speak of
    error = bias(flow, predicted)
    if abs(error) > _VOLUME:
        advice = _other_inputs(fitted, '"soil" or ["snow", "soil"]')
        yield Finding(
            "volume",
            f"The fit carries {abs(error):.0%} {'more' if error > 0 else 'less'} water than the "
            "river did, so its gain is not the runoff coefficient.",
            f'{advice} errors="iid" keeps closer to the volume.'
            if fitted.errors.coefficients
            else advice,
        )


def _cancelling(fitted: Fitted) -> Iterator[Finding]:
    solution = fitted.solution
    if (
        np.abs(solution.beta).sum() > 3 * np.abs(solution.beta @ solution.weights).sum()
        and solution.beta.min() < 0
    ):
        yield Finding(
            "cancelling",
            "Windows of opposite sign cancel each other, so only their sum means anything.",
            "Keep β non-negative, or use fewer windows.",
        )


def _no_skill(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
    skill = nse(flow, predicted)
    if not skill > 0.05:
        message = f"The fit is no better than the mean flow (NSE {skill:.2f})."
        yield Finding("no_skill", message, _other_inputs(fitted, '"soil" or ["snow", "soil"]'))


def _gain(fitted: Fitted) -> Iterator[Finding]:
    gain = fitted.solution.beta.sum()
    if "rain" in fitted.inputs._sources():
        return  # the other sources bring water of their own
    if (fitted.in_depths or "flow" not in fitted.units) and not 0.005 <= gain <= 1.1:
        meaning = "more water leaves than falls" if gain > 1 else "next to no rain becomes flow"
        yield Finding(
            "gain",
            f"The gain is {gain:.3g}: if rain and flow are both depths, {meaning}.",
            "That is often a mistake in the units or the area (--rain-units, --flow-units, "
            "--area); else rain is under-measured, or water crosses the divide.",
        )


def _unconverged(fitted: Fitted) -> Iterator[Finding]:
    if not fitted.solution.converged:
        yield Finding(
            "not_converged",
            "The search may not have converged on the best fit: it stopped at its limit, or a "
            "kernel has kinks (as one with a delay does) that leave several optima.",
            'Compare the likelihood with that of optimizer="differential_evolution", or raise the '
            "limit.",
        )


def _cut_off(fitted: Fitted) -> Iterator[Finding]:
    max_lag = fitted.solution.max_lag
    for number, window in enumerate(fitted.solution.windows, 1):
        lost = lost_beyond(window.kernel, max_lag, window.parameters)
        if lost > _LOST_MASS and any(window.betas):
            yield Finding(
                "cut_off",
                f"Window {number} has {lost:.0%} of its mass beyond max_lag ({max_lag} steps), "
                "so its lags and share describe only the part that is left.",
                'Try a larger max_lag, or the kernel "reservoir", which is never cut.',
            )


def _windows(fitted: Fitted) -> Iterator[Finding]:
    solution = fitted.solution
    active = np.flatnonzero(solution.betas.any(axis=1))
    for idle in sorted(set(range(len(solution.windows))) - set(active)):
        message = f"Window {idle + 1} carries no water: its β is on the bound of 0."
        yield Finding("idle_window", message, "Use fewer windows.")
    for first, second in combinations(active, 2):
        shared = overlap(solution.weights[first], solution.weights[second])
        if shared > _ALIKE:
            yield Finding(
                "alike",
                f"Windows {first + 1} and {second + 1} overlap by {shared:.0%}, too alike to be "
                "separate flow paths.",
                "Read them as one path, or try fewer windows of a skewed kernel such as gamma.",
            )


def _named_paths(fitted: Fitted) -> Iterator[Finding]:
    solution = fitted.solution
    if not solution.paths:
        return
    lags, _ = solution.responses.mean_and_spread()
    carrying = []
    for name, share, lag in zip(solution.paths.names, shares(solution.beta), lags, strict=True):
        if share >= _TRICKLE:
            carrying.append((name, lag))
        elif share > 0:
            message = f"The {name} path carries next to no water ({share:.1%})."
            yield Finding("idle_window", message, "Say so, and do not quote its lag.")
    for (first, earlier), (second, later) in pairwise(carrying):
        if earlier > later:
            yield Finding(
                "out_of_order",
                f"The {first} path is slower than the {second} path, so their names mislead.",
                "Give their lags bounds or priors, or use fewer paths.",
            )


def _alike_sources(fitted: Fitted, series: Mapping[str, Floats]) -> Iterator[Finding]:
    for first, second in combinations(fitted.inputs._sources(), 2):
        correlation = np.sqrt(_explained(series[first], series[second])[0])
        if correlation > _ALIKE_SOURCES:
            yield Finding(
                "alike_sources",
                f"The sources {first} and {second} are too alike to tell apart (correlation "
                f"{correlation:.3f}), so only their sum means anything.",
                "Use their mean as one source.",
            )


def _bounds(fitted: Fitted) -> Iterator[Finding]:
    solution = fitted.solution
    for number, (window, weights) in enumerate(
        zip(solution.windows, solution.weights, strict=True), 1
    ):
        if not any(window.betas):
            continue
        parameters = parameters_of(window.kernel, solution.max_lag)
        free = [p.name for p in parameters if p.lower < p.upper and not p.prior]
        if too_narrow(weights, len(free)):
            yield Finding(
                "narrow",
                f"Window {number} is too narrow for this time step to pin down its "
                f"{' and '.join(free)}.",
                "Quote its share and mean lag; its shape needs a finer step.",
            )
        for parameter in parameters:
            owner = f"of window {number}"
            yield from _on_bound(parameter, window.parameters[parameter.name], owner, fitted)
    for parameter in parameters_of(fitted.inputs, solution.max_lag):
        value = solution.input_parameters[parameter.name]
        yield from _on_bound(parameter, value, "of the input model", fitted)


def _on_bound(parameter: Parameter, value: float, owner: str, fitted: Fitted) -> Iterator[Finding]:
    point = Scale([parameter]).points(np.array([value]))[0]
    if fitted.period is None or ON_BOUND <= point <= 1 - ON_BOUND:
        return
    side, bound = ("upper", parameter.upper) if point > 0.5 else ("lower", parameter.lower)
    if not parameter.follows_max_lag:
        advice = "Read it as a limit, or give it wider bounds."
    elif not parameter.lag:
        advice = "Read it as a limit; a simpler component may do as well."
    elif side == "upper":
        advice = "Try a larger max_lag, which widens the bound."
    else:
        advice = "Read it as a limit, and try a kernel that starts at once, such as gamma."
    yield Finding(
        "on_bound", f"{parameter.name} {owner} is on its {side} bound, {bound:.3g}.", advice
    )


def _close_second(fitted: Fitted) -> Iterator[Finding]:
    best = fitted.solution.criterion(fitted.criterion)
    for rival in fitted.candidates:
        behind = rival.criterion(fitted.criterion) - best
        if rival is not fitted.solution and behind < _CLOSE:
            count = len(rival.windows)
            yield Finding(
                "close_second",
                f"The model with k = {count} is a close second, {behind:.1f} behind in "
                f"{fitted.criterion.upper()}.",
                f"Fit windows={count} too, and trust what the two have in common.",
            )


def _patterns(
    fitted: Fitted, forcing: Forcing, flow: Floats, predicted: Floats
) -> Iterator[Finding]:
    """Structure in the residuals, on the errors' scale, that is sizeable and beyond chance."""
    residuals = flow - predicted
    if np.nansum(residuals**2) < 1e-10 * np.nansum(predicted**2):
        return
    persistence = max(float(autocorrelation(residuals, 1)[1]), 0.0)

    def follows(series: Floats, *regressors: Floats) -> float:
        share, rows = _explained(series, *regressors)
        independent = rows * (1 - persistence) / (1 + persistence)
        return share if share > _PATTERN and share * independent > 20 else 0.0

    if forcing.season is not None:
        cos, sin = forcing._year_circle
        if share := follows(residuals, cos, sin, cos * cos, cos * sin):  # two harmonics
            message = f"The residuals follow the season, which explains {share:.0%} of them."
            yield Finding(
                "seasonal_residuals", message, _other_inputs(fitted, '"soil" or "seasonal"')
            )
    if share := follows(residuals, predicted, predicted**2):
        message = f"The residuals follow the flow, whose level explains {share:.0%} of them."
        yield Finding("flow_residuals", message, _other_inputs(fitted, '"wetness" or "soil"'))
    if is_one_fixed_channel(fitted.inputs) and (frozen := _frozen_share(forcing)) > 0.1:
        message = f"{frozen:.0%} of the precipitation falls below 0 °C, and may lie as snow."
        yield Finding("snow", message, _other_inputs(fitted, '["snow", "soil"]'))
    if fitted.error_memory > 1:
        return  # the model allows for errors that are not white, and neither remedy below is needed
    if follows(np.abs(residuals), predicted):
        yield Finding(
            "growing_errors",
            "The size of the errors changes with the flow.",
            "Quote bootstrap intervals; those from the information matrix are too narrow here.",
        )
    test = durbin_watson(fitted.errors.whiten(residuals))
    if test.p_value < 0.01:
        advice = "Raise the order" if fitted.errors.coefficients else 'Use errors="ar"'
        yield Finding(
            "autocorrelation",
            f"The errors are still autocorrelated (Durbin-Watson {test.statistic:.2f}), so "
            f"{fitted.criterion.upper()} may take too many windows.",
            f"{advice} before you read the windows as flow paths.",
        )


def _frozen_share(forcing: Forcing) -> float:
    try:
        cold = forcing.require("temperature", "snow") < 0
    except DataError:  # absent or unusable, which is no fault in a model that does not read it
        return 0.0
    return float(forcing.rain[cold].sum()) / (float(forcing.rain.sum()) or 1.0)
