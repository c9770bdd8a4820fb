"""Judging models on held-out flow: one alone, or several on the same rows."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from swrframe import metrics
from swrframe._support.arrays import Flags, Floats
from swrframe._support.progress import Progress, silent
from swrframe.estimation.objectives.losses import log_likelihood
from swrframe.exceptions import DataError, SettingsError, SwrError, SwrWarning
from swrframe.fit import Fit
from swrframe.model import Model
from swrframe.records.preparation import training_of, trimmed
from swrframe.records.record import Data, Record, as_record
from swrframe.records.splits import training_stop
from swrframe.records.variables import overlooked_weather
from swrframe.results.cautions import filled_weather, warn
from swrframe.results.fitted import Fitted
from swrframe.results.scoring import LOW_AND_HIGH_SCORES, coverage, mostly_unscored, score

_SCORES = (metrics.nse, metrics.kge, metrics.rmse)
_COMPONENTS = ("kernel", "inputs", "errors", "optimizer")


def compare(
    models: Iterable[Model] | Mapping[str, Model],
    data: Data,
    flow: Data | None = None,
    *,
    train_end: Any = None,
    progress: Progress | None = None,
    weights: Data | None = None,
) -> pd.DataFrame:
    """Fit several models to one record, and tabulate them.

    Every model trains on the rows that the longest `max_lag` leaves. Likelihood and BIC are taken
    on the rows that every error model can whiten, and scores on those that every fit can predict.
    A figure may therefore differ from that of the same model fitted alone. A model whose
    `objective` is not the likelihood has no `log_likelihood` and no `bic`.

    Parameters
    ----------
    models
        A dict of label to Model, or a list, which is labelled by the settings that differ.
    data, flow, weights
        As for `Model.fit`.
    train_end
        The last time to train on. What follows is held out for the test scores.
    progress
        Called as `progress(task, done, total)`.

    Returns
    -------
    pandas.DataFrame
        A row per model, in the order given: `kernel`, `inputs` and `errors` as fitted; `n_windows`,
        `n_parameters`, `n_observations`, `log_likelihood` and `bic`; `train_nse`, `train_kge`,
        `train_rmse` and the same for `test`, NaN where nothing is held out; `converged`;
        `seconds` of processor time to fit; and `log_nse`, `low_flow_bias` and `high_flow_bias` for
        both periods. `attrs["train"]` and `attrs["test"]` give the rows and the span behind the
        scores, as the `attrs` of `Fit.score` do.

    Examples
    --------
    >>> import swrframe as swr
    >>> rain = np.random.default_rng(0).exponential(5, 3000)
    >>> truth = swr.Fit.from_windows(beta=[0.5], kernel="exponential", tau=[8])
    >>> flow = swr.simulate(truth, rain, noise=0.2)
    >>> table = compare([swr.Model("gaussian"), swr.Model("exponential")], rain, flow)
    >>> table.bic.idxmin()
    'exponential'
    """
    labelled = _labelled(models)
    sources = sources_of(labelled.values())
    record = as_record(data, flow, sources, weights)
    reads_weather = any(model._inputs().name != "rain" for model in labelled.values())
    warn(overlooked_weather(data, sources, reads_weather))
    return tabulate(labelled, record, train_end, progress or silent)


def sources_of(models: Iterable[Model]) -> list[str]:
    """The variables that any of the models reads by name."""
    return list(dict.fromkeys(name for model in models for name in model._inputs()._sources()))


def tabulate(
    models: Mapping[str, Model],
    record: Record,
    train_end: Any,
    progress: Progress,
    optional: Collection[str] = (),
) -> pd.DataFrame:
    """The table of `compare`. An `optional` model that fails is left out, with a warning."""
    stop = training_stop(record, train_end)
    training = trimmed(record[:stop])
    longest = max(model._max_lag(training) for model in models.values())
    entrants = {}
    for done, (label, model) in enumerate(models.items()):
        progress("Comparing models", done, len(models))
        try:
            entrants[label] = _enter(label, model, training, longest, record)
        except Exception as error:
            if label in optional:
                _warn(f"{label} is left out: {type(error).__name__}: {error}")
            elif isinstance(error, SwrError):
                error.args = (f"Cannot fit {label}: {error}",)
                raise
            else:
                raise
    progress("Comparing models", len(models), len(models))

    innovations = [each.fitted.innovations(*each.training_flows) for each in entrants.values()]
    whitened = np.isfinite(np.sum(innovations, axis=0))
    whitened[:longest] = False
    scored = np.isfinite(record.flow + sum(each.predicted for each in entrants.values()))
    later = np.arange(len(record)) >= stop
    periods = {"train": scored & ~later, "test": scored & later}
    if not (whitened.any() and periods["train"].any()):
        raise DataError("Gaps leave no training row that all of these models can use.")
    if train_end is not None and not periods["test"].any():
        _warn(f"Nothing to test on follows {train_end} in a record from {record.span}.")
    rows = [
        each.row(whitened, training.series.get("weights"), periods, record.flow)
        for each in entrants.values()
    ]
    table = pd.DataFrame(rows, pd.Index(list(entrants), name="model"))
    fits = [each.fitted for each in entrants.values()]
    needs = tuple(need for fitted in fits for need in fitted.inputs.needs)
    for name, part in {"train": slice(0, stop), "test": slice(stop, None)}.items():
        if scored[part].any():
            table.attrs[name] = coverage(record[part], scored[part], needs)
            history = max(max(fitted.warm_up for fitted in fits) - part.start, 0)
            warn(mostly_unscored(table.attrs[name], record[part], history))
    if "test" in table.attrs:  # each fit has already warned of its training period
        for label, each in entrants.items():
            warn(f"{label}: {message}" for message in filled_weather(each.fitted, record[stop:]))
    return table


def hold_out(
    model: Model,
    record: Record,
    train_end: Any,
    progress: Progress | None = None,
    start: Fit | None = None,
) -> tuple[Fit, dict[str, pd.Series]]:
    """The fit up to `train_end`, and its scores on "train" and, if flow follows, on "test"."""
    stop = training_stop(record, train_end)
    fit = model.fit(record[:stop], progress=progress, start=start)
    scores = {"train": score(fit._fitted, record[:stop], warn_of_filled=False)}  # the fit did
    if train_end is not None:
        try:
            scores["test"] = fit.score(record, start=record.times[stop])
        except (DataError, IndexError):
            message = f"No flow follows {train_end} in a record from {record.span}: no test scores."
            warnings.warn(message, SwrWarning, stacklevel=2)
    return fit, scores


@dataclass(frozen=True, eq=False)
class _Entrant:
    """A fit, the observed and predicted flow of the training rows, and the whole prediction."""

    fitted: Fitted
    training_flows: tuple[Floats, Floats]
    predicted: Floats
    seconds: float

    def row(
        self, whitened: Flags, weights: Floats | None, periods: dict[str, Flags], flow: Floats
    ) -> dict[str, Any]:
        count, solution = int(whitened.sum()), self.fitted.solution
        observed, predicted = self.training_flows
        median = predicted / solution.volume_factor
        likelihood = log_likelihood(self.fitted.errors, observed, median, whitened, weights)
        solution = replace(
            solution,
            log_likelihood=math.nan if self.fitted.score else likelihood,
            n_observations=count,
        )
        kernels = [window.kernel.name for window in solution.windows]

        def scores(functions: Iterable[Callable[[Floats, Floats], float]]) -> dict[str, float]:
            return {
                f"{period}_{function.__name__}": (
                    function(flow[rows], self.predicted[rows]) if rows.any() else math.nan
                )
                for period, rows in periods.items()
                for function in functions
            }

        return {
            "kernel": ",".join(kernels) if len(set(kernels)) > 1 else kernels[0],
            "inputs": self.fitted.inputs.name,
            "errors": self.fitted.errors.name,
            "n_windows": len(kernels),
            "n_parameters": solution.n_parameters,
            "n_observations": count,
            "log_likelihood": solution.log_likelihood,
            "bic": solution.criterion("bic"),
            **scores(_SCORES),
            "converged": solution.converged,
            "seconds": self.seconds,
            **scores(LOW_AND_HIGH_SCORES),
        }


def _enter(label: str, model: Model, training: Record, longest: int, record: Record) -> _Entrant:
    """Fit to the flow that a model with a `max_lag` of `longest` could use."""
    max_lag = model._max_lag(training)
    training = training.fed_by(model._inputs()._sources())
    flow = training_of(training, longest, model.intercept, model.nonnegative).flow.copy()
    if max_lag < longest:
        flow[:longest] = np.nan
    shared = replace(training, series={**training.series, "flow": flow})
    started = time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SwrWarning)
        fitted = replace(model, max_lag=max_lag).fit(shared)._fitted
    seconds = time.process_time() - started
    for warning in caught:
        warnings.warn(f"{label}: {warning.message}", warning.category, stacklevel=4)
    predicted = fitted.solution.flow(fitted.channels(training))
    return _Entrant(fitted, (flow, predicted), fitted.predict(record), seconds)


def _labelled(models: object) -> dict[str, Model]:
    listed = models.values() if isinstance(models, Mapping) else models
    given = list(listed) if isinstance(listed, Iterable) else []
    if not given or not all(isinstance(model, Model) for model in given):
        raise SettingsError(
            f"compare needs a list of Models, or a dict of label to Model, not {models!r}."
        )
    if isinstance(models, Mapping):
        return dict(models)
    settings = [model._settings() for model in given]
    differing = [key for key in settings[0] if any(s[key] != settings[0][key] for s in settings)]
    labels = [", ".join(_setting(key, s[key]) for key in differing or ["kernel"]) for s in settings]
    return {
        label if labels.count(label) == 1 else f"{label} ({number})": model
        for number, (label, model) in enumerate(zip(labels, given, strict=True), 1)
    }


def _setting(key: str, value: object) -> str:
    if isinstance(value, list):
        value = ("," if key == "kernel" else "+").join(value)
    return str(value) if key in _COMPONENTS else f"{key}={value}"


def _warn(message: str) -> None:
    warnings.warn(message, SwrWarning, stacklevel=4)
