"""Fitting on the first part of a record and scoring on both parts."""

from __future__ import annotations

import warnings
from typing import Any

import pandas as pd

from swrframe.exceptions import DataError, SwrWarning
from swrframe.fit import Fit
from swrframe.model import Model
from swrframe.progress import Progress
from swrframe.record import Record


def hold_out(
    model: Model, record: Record, train_end: Any, progress: Progress | None = None
) -> tuple[Fit, dict[str, pd.Series]]:
    """The fit up to `train_end`, and its scores on "train" and, if flow follows, on "test"."""
    stop = training_stop(record, train_end)
    fit = model.fit(record[:stop], progress=progress)
    scores = {"train": fit.score(record[:stop])}
    if train_end is not None:
        try:
            scores["test"] = fit.score(record, start=record.times[stop])
        except (DataError, IndexError):
            message = f"No flow follows {train_end} in a record from {record.span}: no test scores."
            warnings.warn(message, SwrWarning, stacklevel=2)
    return fit, scores


def training_stop(record: Record, train_end: Any) -> int:
    """The number of rows up to and including `train_end`; all of them if it is None."""
    stop = int(record.rows(end=train_end).stop)
    if stop < 2:
        raise DataError(
            f"Training ends at {train_end}, which leaves nothing of a record from {record.span}."
        )
    return stop
