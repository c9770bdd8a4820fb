"""The saved form of a fit: versioned JSON. Loading never imports anything that a file names."""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np

from swrframe._support.arguments import whole_number
from swrframe._support.files import PathLike, refuse_newer, user_path
from swrframe._support.limits import MAX_LAG, MAX_WINDOWS
from swrframe.components import registry
from swrframe.components.base import Component
from swrframe.error_models.base import ErrorModel
from swrframe.estimation.search.selection import Trial
from swrframe.estimation.solution import Solution, Window
from swrframe.estimation.uncertainty.noise import SCORES, Noise
from swrframe.exceptions import ComponentError, FileError
from swrframe.input_models.base import InputModel
from swrframe.input_models.chain import Chain
from swrframe.kernels.base import Kernel
from swrframe.records.preparation import Period
from swrframe.records.timestep import TimeStep
from swrframe.results.behaviour import behaviour_of, check_behaviour
from swrframe.results.fitted import Fitted

FORMAT = "swrframe.fit"
FORMAT_VERSION = 2

C = TypeVar("C", bound=Component)
Extra = Sequence[Component | type[Component]]


def to_json(fitted: Fitted) -> str:
    """The text of a saved fit. JSON writes each float so that it reads back to the last bit."""
    solutions = fitted.candidates or (fitted.solution,)
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "swrframe_version": fitted.version,
        "settings": dict(fitted.settings),
        "step": asdict(fitted.step),
        "units": dict(fitted.units),
        "training": fitted.period and asdict(fitted.period),
        "max_lag": fitted.solution.max_lag,
        "inputs": _plain(fitted.inputs),
        "errors": _plain(fitted.errors),
        "n_windows": len(fitted.solution.windows),
        "candidates": [_plain_solution(solution) for solution in solutions],
        "input_trials": [trial._asdict() for trial in fitted.trials],
        "noise": fitted.noise and asdict(fitted.noise),
        "behaviour": behaviour_of(fitted),
    }
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def read_json(path: PathLike, components: Extra = ()) -> Fitted:
    """Open a saved fit."""
    try:
        return from_json(user_path(path).read_bytes(), str(path), components)
    except OSError as error:
        raise FileError(f"Cannot open {path}: {error.strerror or error}.") from error


def from_json(text: str | bytes, source: str, components: Extra = ()) -> Fitted:
    """The fit in a saved text, which messages call `source`."""
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise FileError(f"{source} is not a fit saved by swrframe.")
        version = whole_number("format_version", document["format_version"], 1)
        refuse_newer(source, version, FORMAT_VERSION)
        fitted = _Reader(source, components).fitted(document)
        behaviour = document.get("behaviour", {})
        check_behaviour(fitted, {k: _numbers(v, len(v)) for k, v in behaviour.items()}, source)
        return fitted
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        zlib.error,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise FileError(f"{source} is damaged, or is not a saved fit: {cause}.") from error


def _plain_solution(solution: Solution) -> dict[str, Any]:
    return {
        "windows": [
            {"kernel": _plain(w.kernel), "beta": w.betas, "parameters": dict(w.parameters)}
            for w in solution.windows
        ],
        "intercept": solution.intercept,
        "input_parameters": dict(solution.input_parameters),
        "channel_yields": solution.yields,
        "log_likelihood": None if math.isnan(solution.log_likelihood) else solution.log_likelihood,
        "n_observations": solution.n_observations,
        "n_parameters": solution.n_parameters,
        "converged": solution.converged,
    }


def _plain(value: Any) -> Any:
    """A component, or one of its settings, in JSON's types."""
    if isinstance(value, Component):
        entry = registry.entry_of(value.group, type(value))
        return {
            "component": value.group,
            "name": entry.name if entry else type(value).__name__,
            "package": entry.package if entry else None,
            "settings": _plain(value.settings()),
        }
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    raise ComponentError(
        f"Cannot save the setting {value!r}: a component's settings must be numbers, text, lists "
        "or other components."
    )


class _Reader:
    """Rebuilds a fit, checking each value, so that damage never surfaces as a wrong prediction."""

    def __init__(self, source: str, components: Extra) -> None:
        self._source = source
        classes: list[type[Component]] = [Chain]
        classes += [given if isinstance(given, type) else type(given) for given in components]
        self._unregistered = {(cls.group, cls.__name__): cls for cls in classes}

    def fitted(self, document: dict[str, Any]) -> Fitted:
        inputs = self._typed(InputModel, document["inputs"])
        errors = self._typed(ErrorModel, document["errors"])
        if errors.coefficients is None:
            raise ValueError("the error model has no coefficients")
        max_lag = whole_number("max_lag", document["max_lag"], 1, MAX_LAG)
        solutions = [self._solution(saved, max_lag, inputs) for saved in document["candidates"]]
        chosen = [s for s in solutions if len(s.windows) == document["n_windows"]]
        if len(chosen) != 1:
            raise ValueError("n_windows does not match one of the candidates")
        period = None if document["training"] is None else _period(document["training"])
        return Fitted(
            solution=chosen[0],
            inputs=inputs,
            errors=errors,
            step=TimeStep(
                whole_number("step", document["step"]["count"], 1), document["step"]["unit"]
            ),
            units={name: str(unit) for name, unit in document["units"].items()},
            candidates=tuple(solutions) if period else (),
            trials=tuple(
                Trial(str(t["name"]), _number(t["nse"])) for t in document["input_trials"]
            ),
            noise=None if document["noise"] is None else _noise(document["noise"]),
            period=period,
            settings=dict(document["settings"].items()),
            version=str(document["swrframe_version"]),
        )

    def _solution(self, saved: dict[str, Any], max_lag: int, inputs: InputModel) -> Solution:
        whole_number("The number of windows", len(saved["windows"]), 1, MAX_WINDOWS)
        channels = len(inputs.channel_names)
        windows = []
        for window in saved["windows"]:
            kernel = self._typed(Kernel, window["kernel"])
            parameters = {p.name: _number(window["parameters"][p.name]) for p in kernel.parameters}
            kernel.weights(max_lag, **parameters)
            windows.append(Window(kernel, parameters, _numbers(window["beta"], channels)))
        likelihood, values = saved["log_likelihood"], saved["input_parameters"]
        return Solution(
            windows=tuple(windows),
            max_lag=max_lag,
            intercept=_number(saved["intercept"]),
            input_parameters={p.name: _number(values[p.name]) for p in inputs.parameters},
            yields=_numbers(saved["channel_yields"], channels),
            log_likelihood=math.nan if likelihood is None else _number(likelihood),
            n_observations=whole_number("n_observations", saved["n_observations"], 0),
            n_parameters=whole_number("n_parameters", saved["n_parameters"], 0),
            converged=bool(saved["converged"]),
        )

    def _typed(self, interface: type[C], saved: Any) -> C:
        component = self._value(saved)
        if not isinstance(component, interface):
            raise TypeError(f"{saved!r} is not a {registry.GROUPS[interface.group]}")
        return component

    def _value(self, saved: Any) -> Any:
        if isinstance(saved, list):
            return tuple(self._value(item) for item in saved)
        if not isinstance(saved, dict):
            return saved
        if "component" not in saved:
            return {key: self._value(item) for key, item in saved.items()}
        cls = self._class(saved["component"], saved["name"], saved["package"])
        return cls(**self._value(saved["settings"]))

    def _class(self, group: str, name: str, package: str | None) -> type[Component]:
        if (group, name) in self._unregistered:
            return self._unregistered[group, name]
        if found := registry.claims(group, f"{package}:{name}"):
            return found[0].load()
        needs = f"{self._source} needs the {registry.GROUPS[group]} {name!r}"
        if package is None:
            raise ComponentError(
                f"{needs}, which was defined outside any installed plugin. Define it again and "
                f"pass components=[{name}] to swrframe.load or swrframe.load_study."
            )
        raise ComponentError(f"{needs} from the package {package}, which is not installed here.")


def _period(saved: dict[str, Any]) -> Period:
    names = ("steps", "missing_flow", "missing_rain", "after_gaps")
    steps, flow, rain, after = (whole_number(name, saved[name], 0) for name in names)
    start, end = str(saved["start"]), str(saved["end"])
    filled, mean_flow = saved.get("filled"), saved.get("mean_flow")
    period = Period(
        *(start, end, steps, flow, rain, after, _number(saved["mean_rain"])),
        filled=None if filled is None else {n: whole_number(n, v, 0) for n, v in filled.items()},
        mean_flow=None if mean_flow is None else _number(mean_flow),
        flow_rows=saved.get("flow_rows"),
    )
    if period.flow_rows is not None:
        period.had_flow()  # so that damage shows now
    return period


def _noise(saved: dict[str, Any]) -> Noise:
    quantiles = tuple(_numbers(row, len(SCORES)) for row in saved["quantiles"])
    flows = _numbers(saved["flows"], max(len(quantiles), 1))
    return Noise(
        flows, quantiles, _numbers(saved["phi"], len(saved["phi"])), bool(saved["nonnegative"])
    )


def _number(saved: object) -> float:
    if isinstance(saved, bool) or not isinstance(saved, int | float) or not math.isfinite(saved):
        raise ValueError(f"{saved!r} stands where a finite number belongs")
    return float(saved)


def _numbers(saved: list[object], count: int) -> tuple[float, ...]:
    if len(saved) != count:
        raise ValueError(f"a list has {len(saved)} numbers instead of {count}")
    return tuple(_number(item) for item in saved)
