"""How long `read` takes beside `pandas.read_csv`: python -m tests.benchmarks.reading"""

import statistics
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from swrframe.io import read
from tests.shared import SHARED

EUROPEAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
CASES = [
    ("clean CSV", 100_000, {}),
    ("clean CSV", 1_000_000, {}),
    ("semicolons, decimal commas, day first", 100_000, EUROPEAN),
    ("semicolons, decimal commas, day first", 1_000_000, EUROPEAN),
]


def record(rows):
    rng = np.random.default_rng(0)
    rain = rng.exponential(2, rows) * (rng.random(rows) < 0.3)
    times = pd.date_range("1950-01-01", periods=rows, freq="h", name="time")
    return pd.DataFrame(
        {"rain": rain.round(2), "flow": rng.lognormal(-2, size=rows).round(5)}, times
    )


def medians(calls, repeats):
    """The median time of each call. They take turns, so that a busy machine slows all alike."""
    seconds = [[] for _ in calls]
    for _ in range(repeats):
        for call, taken in zip(calls, seconds, strict=True):
            start = time.perf_counter()
            call()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in seconds]


def measure(path, rows, form, repeats):
    frame = record(rows)
    frame.to_csv(path, **form)
    np.testing.assert_allclose(read(path).to_dataframe(), frame)
    calls = lambda: read(path), lambda: pd.read_csv(path, parse_dates=["time"], **form)
    return medians(calls, repeats)


def main(repeats=5):
    print("| file | rows | `read` (s) | `pandas.read_csv` (s) | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, rows, form in CASES:
            ours, theirs = measure(Path(folder, "record.csv"), rows, form, repeats)
            print(f"| {name} | {rows:,} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} |")


def count_warnings():
    """How many of the shared basins that are not known to be doubtful draw a warning."""
    index = pd.read_csv(SHARED / "basins/index.csv", index_col="id")
    sound, loud = index.index[index.note.isna()], 0
    for basin in sound:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            read(SHARED / f"basins/daily/{basin}.csv.gz")
        loud += bool(caught)
    print(f"\n{loud} of {len(sound)} sound basins draw a warning.")


if __name__ == "__main__":
    main()
    if SHARED.exists():
        count_warnings()
