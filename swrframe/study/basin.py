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
from swrframe.study.storage.fingerprint import record_digest

Reader: TypeAlias = Callable[[], xr.Dataset]
_LONGEST_MESSAGE = 1_000


@dataclass(frozen=True, eq=False)
class Result:
    """A fitted basin. It holds no component, so it can be saved and gathered without any."""

    data: str  # the digest of the record
    fit: str  # as `Fit.save` writes it
    row: dict[str, Any]
    windows: dict[str, list[Any]]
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

    model: Model
    train_end: Any
    read: Reader
    saved: str | None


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
            attributes = _attributes(data)
            record = as_record(data)
        found = record_digest(record)
        result = None if found == work.saved else _fit(work, record, found)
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


def _attributes(data: xr.Dataset) -> dict[str, Any]:
    scalars = {str(name): c.values for name, c in data.coords.items() if c.ndim == 0}
    return {n: v.item() for n, v in scalars.items() if v.dtype.kind in "fiubUSO" and n != "basin"}


def _fit(work: Work, record: Record, data: str) -> Result:
    with collected_warnings() as warned, one_thread():
        fit, scores = hold_out(work.model, record, work.train_end)
        findings = fit.diagnose(record).findings
    fitted = fit._fitted
    response = fitted.solution.beta[:, None] * fitted.solution.weights
    total, period = response.sum(axis=0), fit.provenance["training"]
    row = {
        "n_windows": fit.n_windows,
        "gain": fit.gain,
        "overall_peak_lag": float(total.argmax()) if fit.gain else np.nan,
        "overall_mean_lag": float(fit.windows.share @ fit.windows.mean_lag) if fit.gain else np.nan,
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
        **({"intercept": fit.intercept} if work.model.intercept else {}),
        **{f"input_{name}": float(value) for name, value in fit.input_parameters.items()},
        **{f"error_{name}": float(v) for name, v in (fit.errors.coefficients or {}).items()},
    }
    return Result(data, to_json(fitted), row, fit.windows.to_dict("list"), response, warned)
