"""Findings from the observed and predicted flow, and from the series that feed the windows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from swrframe._support.arrays import Floats
from swrframe._support.autocorrelation import autocorrelation, durbin_watson
from swrframe.error_models.base import has_scale
from swrframe.estimation.regression import is_one_fixed_channel
from swrframe.estimation.solution import penalty
from swrframe.exceptions import DataError
from swrframe.input_models.base import Forcing
from swrframe.metrics import LOW_FLOWS, bias, low_flow_bias, nse
from swrframe.results.findings.finding import Finding
from swrframe.results.fitted import Fitted

_ALIKE_SOURCES = 0.97  # correlation, at which each source's standard error is four times as large
_PATTERN = 0.02  # of the residuals' variance
_VISIBLE = 0.01  # of the flow's own variance
_VOLUME = 0.3  # error in the volume, well beyond that of a rating curve
_TRICKLE = 0.05  # of the mean flow: a smaller error matters little, however large a part it is


def unrelated_to_rain(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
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


def wrong_volume(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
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


def wrong_low_flows(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
    """Only for a fit on another scale, since least squares makes no claim to low flows."""
    if not has_scale(fitted.errors):
        return
    error = low_flow_bias(flow, predicted)
    low = flow[flow <= np.nanquantile(flow, LOW_FLOWS)].mean()
    if abs(error) > _VOLUME and abs(error) * low > _TRICKLE * np.nanmean(flow):
        yield Finding(
            "low_flows",
            f"The lowest {LOW_FLOWS:.0%} of the flows are predicted {abs(error):.0%} too "
            f"{'high' if error > 0 else 'low'}.",
            'If they matter to you, fit on a scale of a lower power, down to errors="log", and '
            "look at the low-flow bias again.",
        )


def no_skill(fitted: Fitted, flow: Floats, predicted: Floats) -> Iterator[Finding]:
    skill = nse(flow, predicted)
    if not skill > 0.05:
        message = f"The fit is no better than the mean flow (NSE {skill:.2f})."
        yield Finding("no_skill", message, _other_inputs(fitted, '"soil" or ["snow", "soil"]'))


def alike_sources(fitted: Fitted, series: Mapping[str, Floats]) -> Iterator[Finding]:
    for first, second in combinations(fitted.inputs._sources(), 2):
        correlation = np.sqrt(_explained(series[first], series[second])[0])
        if correlation > _ALIKE_SOURCES:
            yield Finding(
                "alike_sources",
                f"The sources {first} and {second} are too alike to tell apart (correlation "
                f"{correlation:.3f}), so only their sum means anything.",
                "Use their mean as one source.",
            )


def residual_patterns(
    fitted: Fitted, forcing: Forcing, flow: Floats, predicted: Floats
) -> Iterator[Finding]:
    """Structure in the residuals, on the errors' scale, that is sizeable and beyond chance."""
    residuals = flow - predicted
    if np.nansum(residuals**2) < 1e-10 * np.nansum(predicted**2):
        return
    persistence = max(float(autocorrelation(residuals, 1)[1]), 0.0)

    # A model that allows for lasting errors is told only of patterns that would show in a plot.
    visible = _VISIBLE * np.nanvar(flow) / np.nanvar(residuals) if fitted.error_memory > 1 else 0.0

    def follows(series: Floats, *regressors: Floats) -> float:
        share, rows = _explained(series, *regressors)
        independent = rows * (1 - persistence) / (1 + persistence)
        return share if share > max(_PATTERN, visible) and share * independent > 20 else 0.0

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
            "Quote bootstrap or sandwich intervals: the information's are too narrow here.",
        )
    test = durbin_watson(fitted.errors.whiten(residuals))
    if test.p_value < 0.01 and not fitted.score:
        advice = "Raise the order" if fitted.errors.coefficients else 'Use errors="ar"'
        yield Finding(
            "autocorrelation",
            f"The errors are still autocorrelated (Durbin-Watson {test.statistic:.2f}), so "
            f"{fitted.criterion.upper()} may take too many windows.",
            f"{advice} before you read the windows as flow paths.",
        )


def _other_inputs(fitted: Fitted, names: str) -> str:
    if is_one_fixed_channel(fitted.inputs):
        return f'Try inputs={names}, or let inputs="auto" choose.'
    if fitted.solution.paths:
        return "Look for what the model lacks, such as a dam, a glacier or biased weather."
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


def _frozen_share(forcing: Forcing) -> float:
    try:
        cold = forcing.require("temperature", "snow") < 0
    except DataError:  # absent or unusable, which is no fault in a model that does not read it
        return 0.0
    return float(forcing.rain[cold].sum()) / (float(forcing.rain.sum()) or 1.0)
