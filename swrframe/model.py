"""The model: settings that a record turns into a Fit."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np

from swrframe._support.arguments import one_of, whole_number
from swrframe._support.durations import duration_in_days
from swrframe._support.limits import MAX_WINDOWS
from swrframe._support.progress import Progress, silent
from swrframe._support.threads import one_thread
from swrframe.components.base import Component, resolve
from swrframe.components.choices import Given, in_numbers, spelled, unknown_parameter
from swrframe.components.paths import Paths
from swrframe.components.prior import checked_amount
from swrframe.error_models.base import ErrorModel
from swrframe.error_models.chain import ErrorChain
from swrframe.error_models.linearity import check_linearity
from swrframe.estimation.estimate import estimate
from swrframe.estimation.solution import Solution
from swrframe.estimation.training import Plan, Training
from swrframe.exceptions import SettingsError
from swrframe.fit import Fit
from swrframe.input_models.base import InputModel
from swrframe.input_models.chain import Chain
from swrframe.kernels.base import Kernel, resolve_kernel
from swrframe.optimizers.base import Optimizer
from swrframe.presets import preset_settings
from swrframe.records.preparation import check_length, steps_of, training_of, trimmed
from swrframe.records.record import Data, Record, as_record
from swrframe.records.variables import overlooked_weather
from swrframe.results.assembly import fitted_from
from swrframe.results.cautions import warn
from swrframe.results.saving.parts import function_name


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
        "ar" for autoregressive errors whose order Durbin-Watson chooses, or "iid";
        "sqrt", "log" or a `BoxCox` for errors on another scale; "student_t" for heavy tails. A
        list, or names joined by "+", is a chain, with the scale before the filter: "log+ar".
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
    objective
        "likelihood", "kge", or a function(predicted, observed) of two arrays to minimise. The
        likelihood chooses the number of windows in any case, and its fit is the starting point.
    paths
        Names for the windows, which channels feed them, and whether their parts add up.
    error_memory
        How many steps, or what duration, count as one observation against the priors. Errors that
        persist tell less than their number suggests.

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
    errors: str | ErrorModel | Sequence[str | ErrorModel] = "ar"
    optimizer: str | Optimizer = "multistart"
    inputs: str | InputModel | Sequence[str | InputModel] = "rain"
    max_windows: int = 3
    windows: int | None = None
    criterion: str = "bic"
    max_lag: int | str | datetime.timedelta | None = None
    intercept: bool = False
    nonnegative: bool = True
    seed: int = 0
    objective: str | Callable[[Any, Any], float] = "likelihood"
    paths: Paths | None = None
    error_memory: float | str | datetime.timedelta = 1

    def __post_init__(self) -> None:
        for name in ("kernel", "inputs", "errors"):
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
        if not callable(self.objective):
            one_of("objective, unless it is a function,", self.objective, ("likelihood", "kge"))
        if not isinstance(self.paths, Paths | None):
            raise SettingsError(f"paths must be a swrframe.Paths, not {self.paths!r}.")
        memory = checked_amount("error_memory", self.error_memory)
        if not isinstance(memory, str) and memory < 1:
            raise SettingsError(f"error_memory must be 1 step or more, not {memory!r}.")
        self._check_components()

    @classmethod
    def preset(cls, name: str, **settings: Any) -> Model:
        """A model by name, with any of its settings replaced.

        "paper" is `Model()`. "recommended" has snow and soil, a quick, an intermediate and a slow
        path, priors, and errors that listen to low flows. It may improve between releases: to keep
        one exactly, put what `print(model)` shows in your script.

        Examples
        --------
        >>> Model.preset("recommended", errors="log").paths.names
        ('quick', 'intermediate', 'slow')
        """
        if unknown := settings.keys() - {field.name for field in fields(cls)}:
            raise SettingsError(f"A Model has no setting {min(unknown)!r}.")
        return cls(**preset_settings(name, settings))

    def with_parameters(self, **choices: Given) -> Model:
        """A copy in which parameters of the kernels or inputs are fixed, bounded or get a prior.

        Choices are as for `Kernel.with_parameters`. A kernel's parameter is set in every window
        that has it, or in one alone if it is named as in `fit.intervals`: `**{"tau[3]": "90D"}`.
        """
        model = self
        for name, given in choices.items():
            model = model._with_parameter(name, given)
        return model

    def fit(
        self,
        data: Data,
        flow: Data | None = None,
        *,
        progress: Progress | None = None,
        weights: Data | None = None,
        start: Fit | None = None,
    ) -> Fit:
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
        weights
            How much each flow counts: a series, or the name of a variable of `data`. Only their
            ratios matter, and a weight of 0 is a missing flow. They are saved with the fit.
        start
            An earlier fit with the same kernels, which is tried as a starting point too.
        """
        inputs = self._inputs()
        sources = inputs._sources()
        record = trimmed(as_record(data, flow, sources, weights).fed_by(sources))
        warn(overlooked_weather(data, sources, reads_weather=inputs.name != "rain"))
        plan = self._plan(progress or silent)
        kernels = {id(kernel): in_numbers(kernel, record.step.days) for kernel in plan.kernels}
        plan = replace(
            plan,
            kernels=tuple(kernels[id(kernel)] for kernel in plan.kernels),
            start=None if start is None else _starting_solution(start, plan, record),
        )
        training = self._training(record)
        check_length(record, training, sum(1 + len(k.parameters) for k in plan.kernels))
        with one_thread():
            estimated = estimate(training, inputs, self._errors(), plan)
            check_linearity(estimated.regression.errors, record.flow)
            return Fit(fitted_from(estimated, record, self._settings()))

    def __str__(self) -> str:
        lines = [f"{field.name}={_as_code(getattr(self, field.name))}," for field in fields(self)]
        return "Model(\n    " + "\n".join(lines).replace("\n", "\n    ") + "\n)"

    def _check_components(self) -> None:
        """Resolve every component now, so that a wrong name fails where it was written."""
        self._plan(silent)
        self._inputs()
        self._errors()

    def _max_lag(self, record: Record) -> int:
        if self.max_lag is not None:
            return steps_of(self.max_lag, record.step)
        return max(1, min(250 if record.step.days >= 1 else 1000, len(record) // 4))

    def _training(self, record: Record) -> Training:
        paths, memory = self.paths, self.error_memory
        if paths and record.units.get("rain", "unknown") != record.units.get("flow"):
            paths = replace(paths, gain=None)  # a gain in unknown units could be anything
        if not isinstance(memory, int | float):
            memory = duration_in_days("error_memory", memory) / record.step.days
        return replace(
            training_of(record, self._max_lag(record), self.intercept, self.nonnegative),
            paths=paths,
            error_memory=max(float(memory), 1.0),
            score=None if self.objective == "likelihood" else self.objective,
        )

    def _plan(self, progress: Progress) -> Plan:
        listed = self.kernel if isinstance(self.kernel, tuple) else None
        stated = {
            "windows is {}": self.windows,
            "{} kernels are listed, one per window": None if listed is None else len(listed),
            "{} paths are named": self.paths and len(self.paths.names),
        }
        fixed = {words.format(count): count for words, count in stated.items() if count is not None}
        if len(set(fixed.values())) > 1:
            raise SettingsError(f"{', but '.join(fixed)}.")
        most = whole_number(
            "The number of kernels", next(iter(fixed.values()), self.max_windows), 1, MAX_WINDOWS
        )
        kernels = (
            tuple(map(resolve_kernel, listed)) if listed else (resolve_kernel(self.kernel),) * most
        )
        counts = tuple(range(most if fixed else 1, most + 1))
        optimizer = resolve(Optimizer, self.optimizer)
        return Plan(kernels, counts, self.criterion, optimizer, self.seed, progress)

    def _inputs(self) -> InputModel:
        stages = [resolve(InputModel, stage) for stage in _stages(self.inputs)]
        return stages[0] if len(stages) == 1 else Chain(stages)

    def _errors(self) -> ErrorModel:
        stages = [resolve(ErrorModel, stage) for stage in _stages(self.errors)]
        return stages[0] if len(stages) == 1 else ErrorChain(stages)

    def _with_parameter(self, name: str, given: Given) -> Model:
        plan, inputs = self._plan(silent), self._inputs()
        numbered = re.fullmatch(r"(.+)\[(\d+)\]", name)
        own, window = (numbered[1], int(numbered[2])) if numbered else (name, None)
        has_it = [
            own in (kernel._possible_parameters() or ()) and window in (None, number)
            for number, kernel in enumerate(plan.kernels, 1)
        ]
        if any(has_it):
            if window and len(plan.counts) > 1:
                raise SettingsError(
                    f"To set {name} in one window alone, fix the number of windows."
                )
            pairs = zip(plan.kernels, has_it, strict=True)
            kernels = [k.with_parameters(**{own: given}) if has else k for k, has in pairs]
            return replace(
                self, kernel=kernels if window or isinstance(self.kernel, tuple) else kernels[0]
            )
        possible = inputs._possible_parameters()
        if possible is not None and name not in possible:
            of_kernels = [p.name for kernel in plan.kernels for p in kernel.parameters]
            raise unknown_parameter(name, "this model", [*dict.fromkeys(of_kernels), *possible])
        inputs = inputs.with_parameters(**{name: given})
        return replace(self, inputs=inputs.stages if isinstance(inputs, Chain) else inputs)

    def _settings(self) -> dict[str, Any]:
        """The arguments as plain values, to be kept as a fit's provenance."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}


def _stages(given: object) -> Sequence[object]:
    if isinstance(given, str):
        return given.split("+")
    return given if isinstance(given, tuple) and given else [given]


def _starting_solution(start: Fit, plan: Plan, record: Record) -> Solution:
    if not isinstance(start, Fit):
        raise SettingsError(f"start must be a Fit, as swrframe.load gives one, not {start!r}.")
    if start.step.dated and record.step.dated and start.step != record.step:
        raise SettingsError(
            f"start is for a step of {start.step}, and the record has {record.step}."
        )
    theirs = sorted(kernel.name for kernel in start.kernels)
    ours = sorted(kernel.name for kernel in plan.kernels[: len(theirs)])
    if theirs != ours or len(theirs) not in plan.counts:
        raise SettingsError(
            f"start has the windows {', '.join(theirs)}, which this model does not try. Give the "
            "model those kernels, and allow that many windows."
        )
    return start._fitted.solution


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | int | float | None):
        return value
    is_function = callable(value) and not isinstance(value, type)
    return (
        function_name(value)
        if is_function
        else spelled(value)
        if isinstance(value, Component)
        else str(value)
    )


def _as_code(value: Any) -> str:
    """Python for a setting, with a line for each part of a list and for each prior."""
    if isinstance(value, tuple):
        return "[\n    " + ",\n".join(map(_as_code, value)).replace("\n", "\n    ") + ",\n]"
    if isinstance(value, Component):
        code = spelled(value)
        several = code.count("=Prior(") > 1
        return re.sub(r" ?(\w+=Prior\()", r"\n    \1", code) if several else code
    return function_name(value) if callable(value) else repr(value)
