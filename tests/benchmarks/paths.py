"""Whether the flow paths belong to real basins: the figures of docs/paths.md.

python -m tests.benchmarks.paths [basins] [priors] [paper] [records] [cost]

The figures on the basins are defined, and measured, by the yardstick that comes with them.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from importlib import util

import pandas as pd
import xarray as xr

import swrframe as swr
from tests.shared import SHARED

RECOMMENDED = swr.Model.preset("recommended")


def load_yardstick():
    sys.dont_write_bytecode = True
    spec = util.spec_from_file_location("yardstick", SHARED / "yardstick.py")
    sys.modules["yardstick"] = module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Remembering:
    """A model that fits each record once, so that parts of the basins cost no second fit."""

    def __init__(self, model):
        self.model, self.fits = model, {}

    def fit(self, data):
        key = data.flow.values.tobytes()
        if key not in self.fits:
            self.fits[key] = self.model.fit(data)
        return self.fits[key]


def show(title, figures):
    print(title, *(f"\n  {name:26}{value:7.3f}" for name, value in figures.items()), flush=True)


def basins():
    yardstick, model = load_yardstick(), Remembering(RECOMMENDED)
    every, confirming = (yardstick.Basins(SHARED / "basins") for _ in range(2))
    confirming.index = confirming.index[1::2]
    for part in ("skill", "lstm", "truth", "intervals", "short"):
        show(f"recommended, {part}", yardstick.PARTS[part](model, every))
    show("recommended, on the basins that did not guide it", yardstick.skill(model, confirming))
    show("recommended, speed", yardstick.speed(RECOMMENDED, every))
    peer = every.index[["gr4j_nse_1", "gr4j_nse_2"]].stack()
    show("GR4J", {"nse": peer.median(), "nse_lowest_tenth": peer.quantile(0.1)})


def priors():
    """On the confirming basins: what the record settles, and how low flows fare."""
    yardstick = load_yardstick()
    basins, tables, low_flows = yardstick.Basins(SHARED / "basins"), [], []
    for basin in basins.ids[1::2]:
        data = yardstick.labelled(basins.load(basin))
        fit = RECOMMENDED.fit(data)
        tables.append(fit.intervals(data, method="sandwich"))
        codes = [finding.code for finding in fit.diagnose(data).findings]
        low_flows.append((fit.score(data).low_flow_bias, "low_flows" in codes))
    biases, raised = zip(*low_flows, strict=True)
    show(
        "low flows",
        {"median bias": pd.Series(biases).median(), "on the checklist": pd.Series(raised).mean()},
    )
    figures = pd.concat(tables).filter(regex=r"^(share|mean_lag)\[", axis=0)
    show("mostly prior", (figures.status == "mostly prior").groupby(level=0).mean())
    slow = figures.estimate["share[3]"]
    show(
        "the slow share",
        {
            "closed": (slow == 0).mean(),
            "lowest tenth": slow.quantile(0.1),
            "highest tenth": slow.quantile(0.9),
        },
    )


def paper():
    yardstick = load_yardstick()
    for part in ("skill", "lstm", "truth"):
        figures = yardstick.PARTS[part](swr.Model(), yardstick.Basins(SHARED / "basins"))
        show(f"the paper's model, {part}", figures)


def held_out_nse(model, data, last_trained):
    fit = model.fit(data.isel(time=slice(last_trained + 1)))
    return fit.score(data, start=data.time.values[last_trained + 1]).nse


def records():
    for path in sorted((SHARED / "basins" / "hourly").iterdir()):
        data = swr.read(path)
        stores = swr.Model(inputs="snow+soil" if "temperature" in data else "soil", errors="iid")
        models = {"recommended": RECOMMENDED, "stores, least squares": stores}
        last = int(0.7 * data.sizes["time"]) - 1
        show(path.name, {name: held_out_nse(model, data, last) for name, model in models.items()})
    for name in ("koksilah", "big_sur"):
        data = swr.read(SHARED / "data" / f"{name}.csv")
        last = data.indexes["time"].get_loc("2008-09-30")
        show(name, {"recommended": held_out_nse(RECOMMENDED, data, last)})


def cost():
    path = SHARED / "data" / "au_saumon.csv"

    def command(*flags):
        with tempfile.TemporaryDirectory() as out:
            line = [sys.executable, "-m", "swrframe", "fit", path, "--out", out, *flags]
            started = time.perf_counter()
            subprocess.run([*line, "--train-end", "1995-12-31"], check=True, capture_output=True)
            return time.perf_counter() - started

    def fitting(data):
        started = time.process_time()
        RECOMMENDED.fit(data)
        seconds = time.process_time() - started
        tracemalloc.start()
        RECOMMENDED.fit(data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return pd.Series({"time": seconds, "memory": peak})

    short = swr.read(path).isel(time=slice(3653))
    RECOMMENDED.fit(short)  # compiles
    long = xr.concat([short] * 10, "time")
    long["time"] = pd.date_range("1900-01-01", periods=long.sizes["time"])
    show("ten times the record, over once", fitting(long) / fitting(short))
    show(
        "the command",
        {"with --preset over without": command("--preset", "recommended") / command()},
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ["basins", "priors", "paper", "records", "cost"]:
        globals()[name]()
