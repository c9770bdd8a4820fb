"""How long `read` takes beside `pandas.read_csv`, and which mistakes it warns of.

python -m tests.benchmarks.reading
"""

import statistics
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from swrframe.io import read, standardize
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
    """The median CPU time of each call. They take turns, so that a busy machine slows all alike."""
    seconds = [[] for _ in calls]
    for _ in range(repeats):
        for call, taken in zip(calls, seconds, strict=True):
            start = time.process_time()
            call()
            taken.append(time.process_time() - start)
    return [statistics.median(taken) for taken in seconds]


def measure(path, rows, form, repeats):
    frame = record(rows)
    frame.to_csv(path, **form)
    np.testing.assert_allclose(read(path).to_dataframe(), frame)
    calls = lambda: read(path), lambda: pd.read_csv(path, parse_dates=["time"], **form)
    return medians(calls, repeats)


def main(repeats=7):
    print("| file | rows | `read` (s) | `pandas.read_csv` (s) | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, rows, form in CASES:
            ours, theirs = measure(Path(folder, "record.csv"), rows, form, repeats)
            print(f"| {name} | {rows:,} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} |")


MISTAKES = {
    "none": lambda data: data,
    "rain in tenths of mm": lambda data: data.assign(rain=(data.rain * 10).round()),
    "rain in inches": lambda data: data.assign(rain=data.rain / 25.4),
    "flow × 10": lambda data: data.assign(flow=data.flow * 10),
    "flow ÷ 10": lambda data: data.assign(flow=data.flow / 10),
    "rain a day late": lambda data: data.assign(rain=data.rain.shift(time=1)),
}


def count_warnings():
    """How many of the shared basins that are not known to be doubtful draw a warning."""
    index = pd.read_csv(SHARED / "basins/index.csv", index_col="id")
    sound, loud = index.index[index.note.isna()], dict.fromkeys(MISTAKES, 0)
    for basin in sound:
        path = SHARED / f"basins/daily/{basin}.csv.gz"
        data = pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("time").to_xarray()
        for name, mistake in MISTAKES.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                read(path) if name == "none" else standardize(mistake(data))
            loud[name] += bool(caught)
    print(f"\n| mistake | of {len(sound)} sound basins, those with a warning |\n|---|---|")
    for name, number in loud.items():
        print(f"| {name} | {number} |")


if __name__ == "__main__":
    main()
    if SHARED.exists():
        count_warnings()
