"""Intervals for a fit's quantities, a band for its response, and the doubt about k."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from swrframe._support.arguments import fraction, one_of, whole_number
from swrframe._support.arrays import Floats, Integers
from swrframe._support.progress import Progress, silent
from swrframe._support.threads import one_thread
from swrframe.estimation.conclusion import sampled_flows, solution_at
from swrframe.estimation.objectives.choice import locate
from swrframe.estimation.regression import Regression
from swrframe.estimation.signatures import SIGNATURES
from swrframe.estimation.solution import Solution
from swrframe.estimation.uncertainty.bootstrap import blocks_of, bootstrap
from swrframe.estimation.uncertainty.information import Information
from swrframe.estimation.uncertainty.quantities import Quantities, matched, quantities
from swrframe.exceptions import DataError, SettingsError
from swrframe.metrics import nse
from swrframe.records.preparation import training_of
from swrframe.records.record import Record
from swrframe.records.timestep import label
from swrframe.results.fitted import Fitted

METHODS = ("bootstrap", "sandwich", "information")
AT_BOUND, UNIDENTIFIED, FIXED, MOSTLY_PRIOR = "at bound", "not identified", "fixed", "mostly prior"
MOSTLY = 0.5  # of a quantity's prior variance: if more is left, the prior said more than the record


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """How sure a fit is; made by `Fit.uncertainty`.

    Attributes
    ----------
    intervals
        What `Fit.intervals` returns.
    window_counts
        The share of resamples that choose each number of windows. None without a bootstrap.
    level
        The coverage that the intervals aim at.
    method
        The method in words.
    signatures
        `estimate`, `se`, `lower` and `upper` for each of `Fit.signatures`.
    """

    intervals: pd.DataFrame
    window_counts: pd.Series | None
    level: float
    method: str
    _limits: Floats  # (lower and upper, the sum and each window and each source, lag)
    signatures: pd.DataFrame
    _sources: tuple[str, ...] = ()

    @property
    def band(self) -> xr.Dataset:
        """Pointwise limits of the response.

        `lower` and `upper` (lag) are for the sum, and `window_lower` and `window_upper`
        (window, lag) for each window. With `Sources`, `channel_lower` and `channel_upper`
        (channel, lag) are for `Fit.channel_response`.
        """
        _, rows, lags = self._limits.shape
        windows = rows - len(self._sources)
        coords: dict[str, object] = {"window": np.arange(1, windows), "lag": np.arange(lags)}
        series: dict[str, tuple[tuple[str, ...], Floats]] = {}
        for name, limit in zip(("lower", "upper"), self._limits.copy(), strict=True):
            series[name] = (("lag",), limit[0])
            series[f"window_{name}"] = (("window", "lag"), limit[1:windows])
            if self._sources:
                series[f"channel_{name}"] = (("channel", "lag"), limit[windows:])
                coords["channel"] = list(self._sources)
        return xr.Dataset(series, coords)

    def __repr__(self) -> str:
        return f"{100 * self.level:g}% intervals from {self.method}\n{self.intervals}"


class _Spread(NamedTuple):
    """Standard errors and limits of the quantities, limits of the responses, and how they came."""

    errors: Floats
    limits: Floats
    band: Floats
    description: str
    window_counts: pd.Series | None = None


@one_thread()
def assess(
    fitted: Fitted,
    record: Record,
    level: float,
    method: str,
    replicates: int,
    seed: int,
    progress: Progress | None,
    rivals: bool,
) -> Uncertainty:
    """Assess a fit on its training record; with `rivals`, refit the other candidates too."""
    tail = (1 - fraction("level", level)) / 2
    one_of("method", method, METHODS)
    whole_number("replicates", replicates, 20, 100_000)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    regression = regression_of(fitted, record)
    if unclosed := fitted.solution.unclosed:
        opened = replace(fitted, solution=unclosed, candidates=(unclosed,), training_nse=None)
        sure = assess(opened, record, level, method, replicates, seed, progress, rivals)
        return _around_closed(sure, Information(regression, fitted.solution).estimates)
    information = Information(regression, fitted.solution)
    if method == "bootstrap":
        spread = _by_bootstrap(
            fitted, regression, tail, replicates, rng, progress or silent, rivals
        )
    else:
        spread = _by_curvature(information, method, tail)
    names, values, _ = information.estimates
    table = pd.DataFrame(
        {
            "estimate": values,
            "se": spread.errors,
            "lower": spread.limits[0],
            "upper": spread.limits[1],
        },
        pd.Index(names, name="quantity"),
    )
    curvature_errors = pd.Series(information.errors(information.expected_covariance())[0], names)
    own = slice(-len(SIGNATURES))
    intervals = _marked(
        table[own].copy(), curvature_errors[own], -special.ndtri(tail), fitted, information
    )
    signatures, band = table[-len(SIGNATURES) :].rename_axis("signature"), spread.band
    if regression.training.nonnegative:
        band = np.maximum(band, 0.0)
        is_rise, is_time = (signatures.index.str.endswith(end) for end in ("_rise", "_days"))
        signatures = signatures.assign(
            lower=signatures.lower.clip(np.where(is_rise, -1.0, 0.0)),
            upper=signatures.upper.clip(None, np.where(is_time, np.inf, 1.0)),
        )
    channels = fitted.inputs.channel_names if fitted.inputs._sources() else ()
    return Uncertainty(
        intervals,
        spread.window_counts,
        float(level),
        spread.description,
        band,
        signatures,
        channels,
    )


def _around_closed(opened: Uncertainty, closed: Quantities) -> Uncertainty:
    """The intervals of the fit with the path open, stretched to hold the estimates without it.

    The closed fit's own would claim that the path is known to carry nothing.
    """
    estimates = pd.Series(closed.values, closed.names)

    def stretched(table: pd.DataFrame) -> pd.DataFrame:
        estimate = estimates.reindex(table.index, fill_value=0.0)
        estimate = estimate.where(~table.index.str.startswith("peak_lag["), estimate.round())
        return table.assign(
            estimate=estimate,
            se=np.hypot(table.se, estimate - table.estimate),
            lower=np.minimum(table.lower, estimate),
            upper=np.maximum(table.upper, estimate),
        )

    lower, upper = opened._limits
    return replace(
        opened,
        intervals=stretched(opened.intervals),
        signatures=stretched(opened.signatures),
        _limits=np.array(
            [np.minimum(lower, closed.responses), np.maximum(upper, closed.responses)]
        ),
    )


def _by_curvature(information: Information, method: str, tail: float) -> _Spread:
    regression = information.layout.regression
    if method == "sandwich":
        edges, years = blocks_of(regression)
        covariance, reach = (
            information.sandwich_covariance(edges),
            special.stdtrit(len(edges) - 2, tail),
        )
        description = f"a sandwich estimate over {_blocks_named(regression, edges, years)}"
    elif regression.training.score:
        raise SettingsError(
            'A fit to a score has no likelihood, and so no information. Use "bootstrap" or '
            '"sandwich".'
        )
    else:
        covariance, reach = information.observed_covariance(), special.ndtri(tail)
        description = "the observed information, which assumes noise of constant variance"
    (errors, widths), (names, values, responses) = (
        information.errors(covariance),
        information.estimates,
    )
    limits = values + np.multiply.outer([reach, -reach], errors)
    if method == "sandwich":  # what varies by factors gets limits that are factors too
        by_factors = {p.name for p in information.layout.scale.parameters if p.log}
        by_factors |= {"mean_lag", "spread", "median_response_days"}
        logged = np.isin([name.partition("[")[0] for name in names], [*by_factors]) & (values > 0)
        limits[:, logged] = values[logged] * np.exp(
            (limits[:, logged] / values[logged] - 1).clip(-9, 9)
        )
    return _Spread(
        errors, limits, responses + np.multiply.outer([reach, -reach], widths), description
    )


def _by_bootstrap(
    fitted: Fitted,
    regression: Regression,
    tail: float,
    replicates: int,
    rng: np.random.Generator,
    progress: Progress,
    rivals: bool,
) -> _Spread:
    solution, (edges, years) = fitted.solution, blocks_of(regression)
    solutions = [solution, *(s for s in fitted.candidates if rivals and s is not solution)]
    estimates, chosen = bootstrap(
        regression, solutions, edges, replicates, fitted.criterion, rng, progress
    )
    shapes, _ = locate(regression, solution)
    if not solution.paths:  # named paths keep their places
        estimates = matched(shapes, estimates, solution.weights)
    _, values, responses = quantities(regression, shapes, estimates, True, solution.volume_factor)
    # Percentiles from few blocks are too narrow, as z is where t is called for (Hesterberg).
    blocks = len(edges) - 1
    widening = math.sqrt(blocks / (blocks - 1))
    tail = special.ndtr(widening * special.stdtrit(blocks - 1, tail))
    index = pd.Index([len(s.windows) for s in solutions], name="n_windows")
    chosen_shares = np.bincount(chosen, minlength=len(solutions)) / replicates
    return _Spread(
        widening * values.std(axis=0, ddof=1),
        np.quantile(values, [tail, 1 - tail], axis=0),
        np.quantile(responses, [tail, 1 - tail], axis=0),
        f"a block bootstrap: {replicates} resamples of {_blocks_named(regression, edges, years)}",
        pd.Series(chosen_shares, index, name="share").sort_index() if rivals else None,
    )


def _blocks_named(regression: Regression, edges: Integers, years: bool) -> str:
    blocks = len(edges) - 1
    return (
        f"{blocks} water years"
        if years
        else f"{blocks} blocks of {regression.rows // blocks:,} steps"
    )


def regression_of(fitted: Fitted, record: Record) -> Regression:
    """The regression that the fit solved, rebuilt from the record and checked against the fit."""
    period, solution = fitted.period, fitted.solution
    if period is None:
        raise SettingsError("A model made by hand was not estimated, so it has no intervals.")
    if isinstance(fitted.score, str) and fitted.score != "kge":
        raise SettingsError(
            f"Intervals need the objective function {fitted.score}, which a file cannot hold. Open "
            f"the fit with swrframe.load(path, components=[{fitted.score}])."
        )
    advice = (
        "Intervals need the record that the fit was trained on "
        f"({label(period.start)} to {label(period.end)})"
    )
    fitted.forcing(record)
    part = record[fitted.training_rows(record)].fed_by(fitted.inputs._sources())
    if len(part) != period.steps:
        raise DataError(f"{advice}, but this one runs from {record.span}.")
    intercept, nonnegative = (bool(fitted.settings.get(n)) for n in ("intercept", "nonnegative"))
    training = replace(
        training_of(fitted.as_weighted(part), solution.max_lag, intercept, nonnegative),
        paths=solution.paths,
        error_memory=fitted.error_memory,
        score=fitted.score,
    )
    regression = Regression(training, fitted.inputs, fitted.errors)
    if regression.rows != solution.n_observations or not _solves(solution, regression, fitted):
        raise DataError(f"{advice}, but this one has other values in that period.")
    return regression


def _solves(solution: Solution, regression: Regression, fitted: Fitted) -> bool:
    """Whether the fit's β and skill come out again, allowing for a record rounded in a file."""
    again = solution_at(regression, *locate(regression, solution))
    if not np.allclose(again.beta, solution.beta, 1e-3, 1e-3 * abs(solution.beta).max()):
        return False
    skill = fitted.training_nse
    return skill is None or abs(nse(*sampled_flows(regression, solution)) - skill) < 1e-3


def _marked(
    table: pd.DataFrame,
    curvature_errors: pd.Series,
    z: float,
    fitted: Fitted,
    information: Information,
) -> pd.DataFrame:
    """Keep intervals within what is possible, and mark those that cannot be taken at face value.

    On a bound, where resamples pile up, the interval is at least that of `curvature_errors`. What
    is not identified gets its whole range, and the standard deviation of a uniform value in it.
    """
    solution = fitted.solution
    kind = table.index.str.partition("[").get_level_values(0)
    least = 0.0 if fitted.settings.get("nonnegative") else -np.inf
    lag = (0.0, np.inf if solution.responses.remember else float(solution.max_lag))
    ranges = {"gain": (least, np.inf), "beta": (least, np.inf), "share": (least, 1 - least)}
    ranges |= {"peak_lag": lag, "mean_lag": lag, "spread": lag}
    bounds = pd.DataFrame([ranges.get(name, (-np.inf, np.inf)) for name in kind], table.index)
    status = pd.Series("", table.index, dtype=object)
    status[kind.isin(["gain", "beta", "share"]) & (table.estimate == least)] = AT_BOUND

    layout = information.layout
    numbers = [f"[{window + 1}]" for window in layout.shapes.owner] + [""] * layout.first_amount
    parameters = pd.DataFrame(
        {
            "lower": layout.scale.lower,
            "upper": layout.scale.upper,
            "status": np.select(
                [
                    layout.scale.fixed,
                    information.unidentified(),
                    information.on_bound[: layout.first_amount],
                ],
                [FIXED, UNIDENTIFIED, AT_BOUND],
                "",
            ),
        },
        [p.name + number for p, number in zip(layout.scale.parameters, numbers, strict=False)],
    )
    parameters = parameters[parameters.index.isin(table.index)]
    bounds.loc[parameters.index] = parameters[["lower", "upper"]].to_numpy()
    status[parameters.index] = parameters.status
    for number, window in enumerate(solution.windows, 1):
        lags = [f"{name}[{number}]" for name in ("peak_lag", "mean_lag", "spread")]
        own = [f"{parameter.name}[{number}]" for parameter in window.kernel.parameters]
        own = [name for name in own if status[name] != FIXED]
        if not any(window.betas):
            status[lags] = UNIDENTIFIED
        elif np.isclose(
            table.estimate[own], bounds[1][own]
        ).any():  # it would be longer if it could
            status[lags] = AT_BOUND

    peaks = kind == "peak_lag"  # a whole number of steps, so never surer than its rounding
    table.loc[peaks, "estimate"] = solution.weights.argmax(axis=1).astype(float)
    table.loc[peaks, ["lower", "upper"]] = table.loc[peaks, ["lower", "upper"]].round()
    table.loc[peaks, "se"] = np.hypot(table.se[peaks], 12**-0.5)

    least_error = curvature_errors.where(status == AT_BOUND, 0.0)
    table["se"] = np.maximum(table.se, least_error)
    table["lower"] = np.minimum(table.lower, table.estimate - z * least_error).clip(bounds[0])
    table["upper"] = np.maximum(table.upper, table.estimate + z * least_error).clip(None, bounds[1])
    loose = status == UNIDENTIFIED
    table.loc[loose, ["lower", "upper"]] = bounds[loose].to_numpy()
    table.loc[loose, "se"] = (bounds[1] - bounds[0])[loose] / math.sqrt(12)
    table.loc[status == FIXED, "se"] = 0.0
    if not fitted.from_prior:
        return table.assign(status=status.astype(str))
    from_prior = pd.Series(fitted.from_prior).reindex(table.index, fill_value=0.0)
    status[(status == "") & (from_prior > MOSTLY)] = MOSTLY_PRIOR
    return table.assign(status=status.astype(str), from_prior=from_prior)
