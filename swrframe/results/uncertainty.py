"""Intervals for a fit's quantities, a band for its response, and the doubt about k."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from swrframe._support.arguments import fraction, one_of, whole_number
from swrframe._support.arrays import Floats
from swrframe._support.progress import Progress, silent
from swrframe._support.threads import one_thread
from swrframe.estimation.regression import Regression
from swrframe.estimation.uncertainty.bootstrap import blocks_of, bootstrap
from swrframe.estimation.uncertainty.information import Information
from swrframe.estimation.uncertainty.quantities import matched, quantities
from swrframe.exceptions import DataError, SettingsError
from swrframe.records.preparation import training_of
from swrframe.records.record import Record
from swrframe.records.timestep import label
from swrframe.results.fitted import Fitted

AT_BOUND, UNIDENTIFIED = "at bound", "not identified"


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
    """

    intervals: pd.DataFrame
    window_counts: pd.Series | None
    level: float
    method: str
    _limits: Floats  # (lower and upper, the sum and each window, lag)

    @property
    def band(self) -> xr.Dataset:
        """Pointwise limits of the response.

        `lower` and `upper` (lag) are for the sum, and `window_lower` and `window_upper`
        (window, lag) for each window.
        """
        series: dict[str, tuple[tuple[str, ...], Floats]] = {}
        for name, limit in zip(("lower", "upper"), self._limits.copy(), strict=True):
            series[name] = (("lag",), limit[0])
            series[f"window_{name}"] = (("window", "lag"), limit[1:])
        _, windows, lags = self._limits.shape
        return xr.Dataset(series, {"window": np.arange(1, windows), "lag": np.arange(lags)})

    def __repr__(self) -> str:
        return f"{100 * self.level:g}% intervals from {self.method}\n{self.intervals}"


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
    one_of("method", method, ("bootstrap", "information"))
    whole_number("replicates", replicates, 20, 100_000)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    regression, solution = _regression(fitted, record), fitted.solution
    information = Information(regression, solution)
    centre, rough, _ = information.propagate(information.expected_covariance())
    z = -special.ndtri(tail)
    counts = None
    if method == "information":
        _, errors, widths = information.propagate(information.observed_covariance())
        limits = centre.values + np.multiply.outer([-z, z], errors)
        band = centre.responses + np.multiply.outer([-z, z], widths)
        description = "the observed information, which assumes noise of constant variance"
    else:
        solutions = [solution, *(s for s in fitted.candidates if rivals and s is not solution)]
        edges, years = blocks_of(regression)
        estimates, chosen = bootstrap(
            regression, solutions, edges, replicates, fitted.criterion, rng, progress or silent
        )
        shapes, _ = regression.locate(solution)
        estimates = matched(shapes, estimates, solution.weights)
        found = quantities(regression, shapes, estimates, shapes.weights(estimates.points, True))
        # Percentiles from few blocks are too narrow, as z is where t is called for (Hesterberg).
        blocks = len(edges) - 1
        widening = math.sqrt(blocks / (blocks - 1))
        tail = special.ndtr(widening * special.stdtrit(blocks - 1, tail))
        errors = widening * found.values.std(axis=0, ddof=1)
        limits = np.quantile(found.values, [tail, 1 - tail], axis=0)
        band = np.quantile(found.responses, [tail, 1 - tail], axis=0)
        if rivals:
            index = pd.Index([len(s.windows) for s in solutions], name="n_windows")
            shares = np.bincount(chosen, minlength=len(solutions)) / replicates
            counts = pd.Series(shares, index, name="share").sort_index()
        unit = "water years" if years else f"blocks of {regression.rows // blocks:,} steps"
        description = f"a block bootstrap: {replicates} resamples of {blocks} {unit}"
    table = pd.DataFrame(
        {"estimate": centre.values, "se": errors, "lower": limits[0], "upper": limits[1]},
        pd.Index(centre.names, name="quantity"),
    )
    table = _marked(table, pd.Series(rough, table.index), z, fitted, information)
    if regression.training.nonnegative:
        band = np.maximum(band, 0.0)
    return Uncertainty(table, counts, float(level), description, band)


def _regression(fitted: Fitted, record: Record) -> Regression:
    """The regression that the fit solved, rebuilt from the record and checked against the fit."""
    period, solution = fitted.period, fitted.solution
    if period is None:
        raise SettingsError("A model made by hand was not estimated, so it has no intervals.")
    advice = (
        "Intervals need the record that the fit was trained on "
        f"({label(period.start)} to {label(period.end)})"
    )
    fitted.forcing(record)
    part = record[fitted.training_rows(record)]
    if len(part) != period.steps:
        raise DataError(f"{advice}, but this one runs from {record.span}.")
    intercept, nonnegative = (bool(fitted.settings.get(n)) for n in ("intercept", "nonnegative"))
    training = training_of(part, solution.max_lag, intercept, nonnegative)
    regression = Regression(training, fitted.inputs, fitted.errors)
    again = regression.solution(*regression.locate(solution))
    same_rows = regression.rows == solution.n_observations
    if not (
        same_rows and np.allclose(again.beta, solution.beta, 1e-3, 1e-3 * abs(solution.beta).max())
    ):
        raise DataError(f"{advice}, but this one has other values in that period.")
    return regression


def _marked(
    table: pd.DataFrame, rough: pd.Series, z: float, fitted: Fitted, information: Information
) -> pd.DataFrame:
    """Keep intervals within what is possible, and mark those that cannot be taken at face value.

    On a bound, where resamples pile up, the interval is at least that of the `rough` errors. What
    is not identified gets its whole range, and the standard deviation of a uniform value in it.
    """
    solution = fitted.solution
    kind = table.index.str.partition("[").get_level_values(0)
    least = 0.0 if fitted.settings.get("nonnegative") else -np.inf
    lag = (0.0, float(solution.max_lag))
    ranges = {"gain": (least, np.inf), "beta": (least, np.inf), "share": (least, 1 - least)}
    ranges |= {"peak_lag": lag, "mean_lag": lag, "spread": lag}
    bounds = pd.DataFrame([ranges.get(name, (-np.inf, np.inf)) for name in kind], table.index)
    status = pd.Series("", table.index, dtype=object)
    status[kind.isin(["gain", "beta", "share"]) & (table.estimate == least)] = AT_BOUND

    names = [
        f"{p.name}[{i}]" for i, w in enumerate(solution.windows, 1) for p in w.kernel.parameters
    ]
    names += [parameter.name for parameter in fitted.inputs.parameters]
    bounds.loc[names] = [(float(p.lower), float(p.upper)) for p in information.parameters]
    status[np.array(names)[information.on_bound[: len(names)]]] = AT_BOUND
    status[np.array(names)[information.unidentified()]] = UNIDENTIFIED
    for number, window in enumerate(solution.windows, 1):
        lags = [f"{name}[{number}]" for name in ("peak_lag", "mean_lag", "spread")]
        own = [f"{parameter.name}[{number}]" for parameter in window.kernel.parameters]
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

    least_error = rough.where(status == AT_BOUND, 0.0)
    table["se"] = np.maximum(table.se, least_error)
    table["lower"] = np.minimum(table.lower, table.estimate - z * least_error).clip(bounds[0])
    table["upper"] = np.maximum(table.upper, table.estimate + z * least_error).clip(None, bounds[1])
    loose = status == UNIDENTIFIED
    table.loc[loose, ["lower", "upper"]] = bounds[loose].to_numpy()
    table.loc[loose, "se"] = (bounds[1] - bounds[0])[loose] / math.sqrt(12)
    return table.assign(status=status.astype(str))
