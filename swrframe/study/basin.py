"""What a worker does: read one basin, fit it, and describe the result in plain values."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import cloudpickle
import numpy as np
import xarray as xr

from swrframe._support.arrays import Floats
from swrframe._support.threads import one_thread
from swrframe.comparison import hold_out
from swrframe.exceptions import SwrError
from swrframe.model import Model
from swrframe.records.record import Record, as_record
from swrframe.records.timestep import label
from swrframe.results.saving import to_json
from swrframe.study.backends.capture import collected_warnings
from swrframe.study.design import Design
from swrframe.study.measures import (
    doubt_columns,
    doubt_of,
    estimates_of,
    left_of_priors,
    mostly_prior,
    path_names,
    window_doubt,
)
from swrframe.study.periods import change_columns
from swrframe.study.storage.fingerprint import digest, record_digest

Reader: TypeAlias = Callable[[], xr.Dataset]
_LONGEST_MESSAGE = 1_000


@dataclass(frozen=True, eq=False)
class Result:
    """A fitted basin. It holds no component, so it can be saved and gathered without any."""

    data: str  # the digest of the record, and of the attributes that a region used
    fit: str  # as `Fit.save` writes it
    row: dict[str, Any]
    measures: dict[str, float]  # with their intervals and changes, in the order of the table
    windows: dict[str, list[Any]]
    from_prior: dict[str, float]  # by parameter, for a region
    response: Floats
    warnings: list[str]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What became of a task. With neither `result` nor `failure`, the saved result still holds."""

    basin: str
    result: Result | None = None
    failure: str = ""
    attributes: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # those of reading


@dataclass(frozen=True, eq=False)
class Work:
    """One basin to fit, unless its record has the digest `saved`."""

    design: Design
    read: Reader
    saved: str | None
    attributes: dict[str, Any]  # what is known without reading, if a region needs it


@dataclass(frozen=True, eq=False)
class Task:
    """Work on its way to a worker.

    It travels as cloudpickle's bytes, so that any executor can carry a kernel from a notebook, and
    a worker that cannot unpack it reports a failure instead of breaking its pool.
    """

    basin: str
    work: Work | bytes

    def __reduce__(self) -> tuple[Any, ...]:
        packed = self.work if isinstance(self.work, bytes) else cloudpickle.dumps(self.work)
        return Task, (self.basin, packed)


def fit_basin(task: Task) -> Outcome:
    """Do a task. Whatever the data or a plugin raises becomes the basin's failure."""
    attributes: dict[str, Any] = {}
    reading: list[str] = []
    try:
        work = pickle.loads(task.work) if isinstance(task.work, bytes) else task.work
        with collected_warnings() as reading:
            data = work.read()
            attributes = attributes_of(data)
            design, model = work.design, work.design.model
            sources = model._inputs()._sources()
            record = as_record(data, None, sources, design.weights).fed_by(sources)
            inputs = record_digest(record)
            if design.region:
                used = design.region._among(work.attributes | attributes, {})
                model, inputs = design.region.model(**used), digest([inputs, repr(used)])
        result = None if inputs == work.saved else _fit(design, model, record, inputs)
    except (Exception, SystemExit) as error:
        return Outcome(task.basin, None, explain(error), attributes, reading)
    return Outcome(task.basin, result, "", attributes, reading)


def explain(error: BaseException) -> str:
    """An error in a line. One that is not ours also gives its kind and the place it came from."""
    text = " ".join(str(error).split())[:_LONGEST_MESSAGE]
    if isinstance(error, SwrError) and text:
        return text
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {text}{place}"


def attributes_of(data: xr.Dataset) -> dict[str, Any]:
    """What a record says of its basin, such as its area."""
    scalars = {str(name): c.values for name, c in data.coords.items() if c.ndim == 0}
    return {n: v.item() for n, v in scalars.items() if v.dtype.kind in "fiubUSO" and n != "basin"}


def _fit(design: Design, model: Model, record: Record, data: str) -> Result:
    with collected_warnings() as warned, one_thread():
        fit, scores = hold_out(model, record, design.train_end)
        findings = fit.diagnose(record).findings
        doubt = doubt_of(fit, record, design.intervals, model.seed) if design.intervals else None
        from_prior = left_of_priors(fit, record)
        changes = change_columns(model, fit, record, design.periods) if design.periods else {}
    table = fit.windows
    measures, windows = estimates_of(fit, table), table.to_dict("list")
    if doubt is not None:
        measures |= doubt_columns(fit, doubt)
        windows |= window_doubt(fit, doubt)
    fitted = fit._fitted
    response = fitted.solution.beta[:, None] * fitted.solution.weights
    total, period = response.sum(axis=0), fit.provenance["training"]
    row = {
        "n_windows": fit.n_windows,
        "gain": measures.pop("gain"),
        "overall_peak_lag": float(total.argmax()) if fit.gain else np.nan,
        "overall_mean_lag": float(table.share @ table.mean_lag) if fit.gain else np.nan,
        **{f"{part}_{name}": float(v) for part in scores for name, v in scores[part].items()},
        **{f"{part}_rows": scores[part].attrs["rows"] for part in scores},
        "log_likelihood": fit.log_likelihood,
        "bic": fit.bic,
        "n_observations": fit.n_observations,
        "findings": " ".join(dict.fromkeys(finding.code for finding in findings)),
        "train_start": label(period["start"]),
        "train_end": label(period["end"]),
        "step": str(fit.step),
        "rain_units": record.units.get("rain", ""),
        "flow_units": record.units.get("flow", ""),
        "inputs": fit.inputs.name,
        **({"intercept": fit.intercept} if model.intercept else {}),
        **{f"input_{name}": float(value) for name, value in fit.input_parameters.items()},
        **{f"error_{name}": float(v) for name, v in (fit.errors.coefficients or {}).items()},
    }
    if doubt is not None:
        row |= {f"input_{name}_se": float(doubt["se"][name]) for name in fit.input_parameters}
    if names := path_names(fit):
        row["path_names"] = " ".join(names)
    if fitted.from_prior:
        row["mostly_prior"] = " ".join(mostly_prior(fit))
    measures |= changes
    return Result(data, to_json(fitted), row, measures, windows, from_prior, response, warned)
