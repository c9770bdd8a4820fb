"""Time and memory against Pastas and against ourselves: ratios of medians from one run."""

import os
import platform
import statistics
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pastas
import xarray as xr
from scipy import stats
from threadpoolctl import threadpool_limits

import swrframe as swr
from tests.shared import BEST_KNOWN, SHARED

TRAIN_END = "2008-09-30"
IID = swr.Model(errors="iid")


class LogNormal(swr.Kernel):
    parameters = (
        swr.Parameter("median", 0.1, 100, lag=True, log=True),
        swr.Parameter("shape", 0.05, 3, log=True),
    )

    def cdf(self, lag, median, shape):
        return stats.lognorm.cdf(lag, shape, scale=median)


def medians(*jobs, repeats=21):
    """Seconds for each job, run in turn after a warm-up. A job may return its own seconds."""
    seconds = []
    for _ in range(repeats + 1):
        seconds.append([])
        for job in jobs:
            start = time.perf_counter()
            own = job()
            seconds[-1].append(own if isinstance(own, float) else time.perf_counter() - start)
    return [statistics.median(column) for column in zip(*seconds[1:], strict=True)]


def pastas_model(data, response):
    model = pastas.Model(data.flow.to_series().dropna(), constant=False)
    pastas.StressModel(model, data.rain.to_series(), response(), name="rain", settings="prec")
    return model


def pastas_solve(data, response):
    """The seconds of the solve alone, without building the model."""
    model = pastas_model(data, response)
    start = time.perf_counter()
    model.solve(report=False)
    return time.perf_counter() - start


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(what, ours, against, theirs):
    print(f"| {what} | {ours:.3f} s | {against} | {theirs:.3f} s | {ours / theirs:.2f} |")


def header(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def repeated(data, times, freq="D"):
    series = {name: ("time", np.tile(data[name].values, times)) for name in ("rain", "flow")}
    axis = pd.date_range("1700", periods=times * data.sizes["time"], freq=freq, unit="s")
    return xr.Dataset(series, {"time": axis})


def million_hours():
    rain = np.resize(swr.read(SHARED / "data/wye_hourly.csv").rain.fillna(0).values, 10**6)
    rain = xr.DataArray(rain, [pd.date_range("1900", periods=10**6, freq="h", name="time")])
    truth = swr.Fit.from_windows([0.3, 0.3, 0.2], delta=[3, 20, 200], sigma=[1.5, 10, 100])
    flow = swr.simulate(truth, rain, noise=0.5)
    flow.values[np.random.default_rng(0).random(10**6) < 0.05] = np.nan
    return xr.Dataset({"rain": rain, "flow": flow}), truth


def fits(rivers):
    header("Fits", "what", "ours", "against", "theirs", "ratio")
    notes = []
    for name, data in rivers.items():
        solve = partial(pastas_solve, data, pastas.DoubleExponential)
        theirs, plain, default = medians(
            solve, partial(IID.fit, data), partial(swr.Model().fit, data)
        )
        row(f"k = 1…3, independent errors, {name}", plain, "Pastas, DoubleExponential", theirs)
        row(f"default model, {name}", default, "the same", theirs)
        gap = max(-IID.fit(data).candidates.log_likelihood - BEST_KNOWN[name][1])
        gamma = swr.Model("gamma", errors="iid", windows=1)
        theirs, ours = medians(partial(pastas_solve, data, pastas.Gamma), partial(gamma.fit, data))
        row(f"one gamma window, {name}", ours, "Pastas, Gamma", theirs)
        solved = pastas_model(data, pastas.Gamma)
        solved.solve(report=False)
        squares = [
            np.sum(r.values[250:] ** 2)
            for r in (gamma.fit(data).residuals(data), solved.residuals())
        ]
        notes.append(
            f"{name}: −ln L is at most {gap:.2f} above the best known; the gamma window's sum of "
            f"squares is {squares[0] / squares[1]:.4f} of Pastas's on the same rows."
        )
    data = rivers["koksilah"]
    plain, custom, tenfold = medians(
        partial(IID.fit, data),
        partial(swr.Model(LogNormal(), errors="iid").fit, data),
        partial(IID.fit, repeated(data, 10)),
    )
    row("a kernel with only `cdf`", custom, "the Gaussian", plain)
    row("ten times the record", tenfold, "the record", plain)
    fit = swr.Model().fit(data)
    default, resampled = medians(
        partial(swr.Model().fit, data), partial(fit.uncertainty, data), repeats=3
    )
    row("500 resamples, with the choice of k", resampled, "the default fit", default)
    hours, truth = million_hours()
    solve = partial(pastas_solve, data, pastas.DoubleExponential)
    theirs, ours = medians(solve, partial(IID.fit, hours), repeats=3)
    row("a million hours, 5% missing", ours, "Pastas, DoubleExponential", theirs)
    notes.append(f"A million hours: overlap {swr.metrics.overlap(IID.fit(hours), truth):.3f}.")
    print("", *notes, sep="\n")

    header("Memory", "record", "series, MB", "peak beyond it, MB")
    records = {f"{n * data.sizes['time']:,} days": repeated(data, n) for n in (1, 10, 100)}
    for name, record in (records | {"a million hours, `max_lag` 1,000": hours}).items():
        peak = peak_bytes(partial(IID.fit, record))
        print(f"| {name} | {record.nbytes / 1e6:.1f} | {peak / 1e6:.1f} |")


def scaling(data):
    for name, values in {
        "max_lag": (50, 100, 250, 500, 1000, 2000),
        "max_windows": (1, 2, 3, 4, 6, 10),
    }.items():
        jobs = [partial(swr.Model(errors="iid", **{name: value}).fit, data) for value in values]
        seconds = medians(*jobs, repeats=3)
        header(f"Time against {name}", f"`{name}`", *map(str, values))
        print(f"| seconds | {' | '.join(f'{s:.3f}' for s in seconds)} |")
        print(f"| ratio to the default | {' | '.join(f'{s / seconds[2]:.2f}' for s in seconds)} |")


def processes():
    def python(code):
        return partial(
            subprocess.run, [sys.executable, "-c", code], check=True, capture_output=True
        )

    def command(*arguments):
        script = Path(sys.executable).with_name("swrframe")
        return partial(subprocess.run, [script, *arguments], check=True, capture_output=True)

    stack, ours, model, peer, whole, helped = medians(
        python("import xarray, scipy.optimize"),
        python("import swrframe"),
        python("from swrframe import Model, read"),
        python("import pastas"),
        command("fit", SHARED / "data/koksilah.csv", "--train-end", TRAIN_END),
        command("--help"),
        repeats=7,
    )
    header("Processes", "what", "ours", "against", "theirs", "ratio")
    row("`import swrframe`", ours, "`import xarray, scipy.optimize`", stack)
    row("`from swrframe import Model, read`", model, "the same", stack)
    row("`swrframe --help`", helped, "the same", stack)
    row("`swrframe fit`, with its bootstrap", whole, "`import pastas`", peer)


def main():
    warnings.simplefilter("ignore", swr.SwrWarning)
    pastas.set_log_level("ERROR")
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, ",
        end="",
    )
    print(f"numpy {np.__version__}, Pastas {pastas.__version__}")
    rivers = {
        name: swr.read(SHARED / f"data/{name}.csv").sel(time=slice(None, TRAIN_END))
        for name in ("koksilah", "big_sur")
    }
    with threadpool_limits(1):
        fits(rivers)
        scaling(rivers["koksilah"])
    processes()


if __name__ == "__main__":
    main()
