"""Dividing a record into a training part and a part that is held out."""

from typing import Any

from swrframe.exceptions import DataError
from swrframe.records.record import Record


def training_stop(record: Record, train_end: Any) -> int:
    """The number of rows up to and including `train_end`; all of them if it is None."""
    stop = int(record.rows(end=train_end).stop)
    if stop < 2:
        raise DataError(
            f"Training ends at {train_end}, which leaves nothing of a record from {record.span}."
        )
    return stop
