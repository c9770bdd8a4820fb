"""The model: settings that a record turns into a Fit."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from swrframe._support.arguments import one_of, whole_number
from swrframe._support.limits import MAX_WINDOWS
from swrframe._support.progress import Progress, silent
from swrframe._support.threads import one_thread
from swrframe._support.version import __version__
from swrframe.components.base import resolve
from swrframe.error_models.base import ErrorModel
from swrframe.error_models.linearity import check_linearity
from swrframe.estimation.estimate import estimate
from swrframe.estimation.training import Plan
from swrframe.estimation.uncertainty.noise import describe_noise
from swrframe.exceptions import SettingsError
from swrframe.fit import Fit
from swrframe.input_models.base import InputModel
from swrframe.input_models.chain import Chain
from swrframe.kernels.base import Kernel, resolve_kernel
from swrframe.optimizers.base import Optimizer
from swrframe.records.preparation import check_length, period_of, steps_of, training_of, trimmed
from swrframe.records.record import Data, Record, as_record
from swrframe.results.cautions import filled_weather, lost_to_rain_gaps, warn
from swrframe.results.findings import alarms
from swrframe.results.fitted import Fitted


@dataclass(frozen=True)
class Model:
    """Sliding Windows Regression: flow(t) = Σ β · (kernel ∗ input)(t) + error(t).

    A model is immutable, and its defaults are the paper's. Each component is a registered name or
    an instance; `swrframe components` lists the names.

    Parameters
    ----------
    kernel
        The shape of the windows. A list gives one shape per window, and so fixes their number.
    errors
        "ar" for autoregressive errors whose order Durbin-Watson chooses, or "iid".
    optimizer
        What searches for the shapes.
    inputs
        What the windows filter: "rain", or what an input model makes of it. A list is a chain.
    max_windows
        The criterion chooses among 1 to this many windows, at most 10.
    windows
        A fixed number of windows instead.
    criterion
        "bic" or "aic".
    max_lag
        The longest lag, in steps or as a duration such as "30D"; at most 5,000 steps. By default
        250 steps, or 1,000 below daily steps, and no more than a quarter of the record.
    intercept
        Fit a constant flow as well.
    nonnegative
        Keep every β at or above 0.
    seed
        Seeds the optimizer. numpy's global state is neither read nor changed.

    Examples
    --------
    >>> import swrframe as swr
    >>> rain = np.random.default_rng(0).exponential(5, 3000)
    >>> truth = swr.Fit.from_windows(beta=[0.4, 0.3], delta=[2, 12], sigma=[1, 3])
    >>> fit = swr.Model().fit(rain, swr.simulate(truth, rain, noise=0.1, seed=1))
    >>> fit.windows.beta.round(2).tolist()
    [0.4, 0.3]
    """

    kernel: str | Kernel | Sequence[str | Kernel] = "gaussian"
    _: KW_ONLY
    errors: str | ErrorModel = "ar"
    optimizer: str | Optimizer = "multistart"
    inputs: str | InputModel | Sequence[str | InputModel] = "rain"
    max_windows: int = 3
    windows: int | None = None
    criterion: str = "bic"
    max_lag: int | str | datetime.timedelta | None = None
    intercept: bool = False
    nonnegative: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("kernel", "inputs"):
            if isinstance(getattr(self, name), list):
                object.__setattr__(self, name, tuple(getattr(self, name)))
        whole_number("max_windows", self.max_windows, 1, MAX_WINDOWS)
        if self.windows is not None:
            whole_number("windows", self.windows, 1, MAX_WINDOWS)
        if self.max_lag is not None:
            steps_of(self.max_lag, None)
        whole_number("seed", self.seed, 0)
        one_of("criterion", self.criterion, ("bic", "aic"))
        one_of("intercept", self.intercept, (True, False))
        one_of("nonnegative", self.nonnegative, (True, False))
        self._check_components()

    def fit(self, data: Data, flow: Data | None = None, *, progress: Progress | None = None) -> Fit:
        """Estimate the windows, their number and the errors.

        Parameters
        ----------
        data
            A Dataset or DataFrame with `rain` and `flow`, and `pet` and `temperature` if an input
            model should use them. Or the rain alone, as a DataArray, Series or array.
        flow
            The flow, where `data` is the rain alone.
        progress
            Called as `progress(task, done, total)`; `total` may be None.
        """
        record = trimmed(as_record(data, flow))
        plan = self._plan(progress or silent)
        max_lag = self._max_lag(record)
        training = training_of(record, max_lag, self.intercept, self.nonnegative)
        check_length(record, training, sum(1 + len(k.parameters) for k in plan.kernels))
        with one_thread():
            found = estimate(training, self._inputs(), resolve(ErrorModel, self.errors), plan)
            check_linearity(found.regression.errors, record.flow)
            observed, predicted = found.regression.excerpt(found.best)
            fitted = Fitted(
                solution=found.best,
                inputs=found.regression.inputs,
                errors=found.regression.errors,
                step=record.step,
                units=record.units,
                candidates=tuple(found.solutions),
                trials=tuple(found.trials),
                noise=describe_noise(predicted, observed),
                period=period_of(
                    record, training, found.best.n_observations, found.regression.inputs.needs
                ),
                settings=self._settings(),
                version=__version__,
            )
            warn(filled_weather(fitted, record))
            warn(lost_to_rain_gaps(fitted))
            warn(alarms(fitted, record, observed, predicted))
        return Fit(fitted)

    def _check_components(self) -> None:
        """Resolve every component now, so that a wrong name fails where it was written."""
        self._plan(silent)
        self._inputs()
        resolve(ErrorModel, self.errors)

    def _max_lag(self, record: Record) -> int:
        if self.max_lag is not None:
            return steps_of(self.max_lag, record.step)
        return max(1, min(250 if record.step.days >= 1 else 1000, len(record) // 4))

    def _plan(self, progress: Progress) -> Plan:
        if isinstance(self.kernel, tuple):
            count = whole_number("The number of kernels", len(self.kernel), 1, MAX_WINDOWS)
            if self.windows not in (None, count):
                raise SettingsError(
                    f"windows is {self.windows}, but {count} kernels are listed, one per window."
                )
            kernels, fewest = tuple(resolve_kernel(each) for each in self.kernel), count
        else:
            kernels = (resolve_kernel(self.kernel),) * (self.windows or self.max_windows)
            fewest = self.windows or 1
        counts = tuple(range(fewest, len(kernels) + 1))
        optimizer = resolve(Optimizer, self.optimizer)
        return Plan(kernels, counts, self.criterion, optimizer, self.seed, progress)

    def _inputs(self) -> InputModel:
        given = self.inputs.split("+") if isinstance(self.inputs, str) else self.inputs
        stages = given if isinstance(given, tuple | list) else [given]
        resolved = [resolve(InputModel, stage) for stage in stages]
        return resolved[0] if len(resolved) == 1 else Chain(resolved)

    def _settings(self) -> dict[str, Any]:
        """The arguments as plain values, to be kept as a fit's provenance."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, str | int | None) else str(value)
