"""Skill and speed of the input models beside GR4J: python -m tests.benchmarks.skill"""

import statistics
import time
import warnings

from threadpoolctl import threadpool_limits

import swrframe as swr
from tests.input_models.records import camels, gr4j, split

RECORDS = ("koksilah", "big_sur", "cotter", "canning", "leaf", "au_saumon")
THIRTY_YEARS = 10_957


def held_out(table, rows, inputs, errors):
    """The fit on the first rows, and its NSE on the rest."""
    fit = swr.Model(inputs=inputs, errors=errors).fit(table[:rows])
    return fit, fit.score(table, start=table.index[rows]).nse


def seconds(table, inputs, errors):
    started = time.process_time()
    swr.Model(inputs=inputs, errors=errors).fit(table)
    return time.process_time() - started


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print(
        "|", " | ".join(f"{c:.3f}" if isinstance(c, float) else c for c in cells), "|", flush=True
    )


def skill():
    heading("Test NSE", "record", "rain, iid", "auto chose", "auto, iid", "auto, AR", "GR4J")
    for name in (*RECORDS, "wye_hourly"):
        table, rows = split(name)
        fit, nse = held_out(table, rows, "auto", "iid")
        rain, ar = held_out(table, rows, "rain", "iid")[1], held_out(table, rows, "auto", "ar")[1]
        row(name, rain, fit.inputs.name, nse, ar, gr4j(table, rows)[0] if "pet" in table else "")


def short_records(days=4 * 365):
    columns = ("record", "pieces", "auto wins", "median, auto", "median, GR4J", "worst, auto")
    heading("Test NSE on four-year pieces, the last year held out", *columns, "worst, GR4J")
    rows = int(0.75 * days)
    for name in RECORDS[2:]:
        table = split(name)[0]
        pieces = [table[end - days : end] for end in range(days, len(table), days)]
        own = [held_out(piece, rows, "auto", "iid")[1] for piece in pieces]
        peer = [gr4j(piece, rows)[0] for piece in pieces]
        wins = sum(a > b for a, b in zip(own, peer, strict=True))
        medians = statistics.median(own), statistics.median(peer)
        row(name, str(len(pieces)), str(wins), *medians, min(own), min(peer))


def very_short_records():
    heading("Test NSE on three years of CAMELS-US", "gauge", "auto chose", "auto", "GR4J")
    for gauge in ("01022500", "01547700", "02064000", "03015500"):
        table, rows = camels(gauge)
        fit, nse = held_out(table, rows, "auto", "iid")
        row(gauge, fit.inputs.name, nse, gr4j(table, rows, bands=(500,) * 5)[0])


def fulda():
    heading("Test NSE on Fulda", "inputs", "iid", "AR")
    table = swr.datasets.load("fulda").to_dataframe()
    rows = int(0.75 * len(table))
    for inputs in ("rain", "snow+soil", "auto"):
        row(inputs, *(held_out(table, rows, inputs, errors)[1] for errors in ("iid", "ar")))


def speed(repeats=3):
    models = [(inputs, errors) for inputs in ("soil", "auto") for errors in ("iid", "ar")]
    labels = [f"{inputs}, {errors}" for inputs, errors in models]
    heading("Time on up to 30 years, in GR4J calibrations", "record", "GR4J, s", *labels)
    for name in ("cotter", "leaf", "au_saumon"):
        table = split(name)[0][:THIRTY_YEARS]
        # The faster yardstick: GR4J without CemaNeige, even where auto has snow to try.
        plain = table[["rain", "pet", "flow"]]
        # They take turns, so that a busy machine slows all alike.
        times = [
            [gr4j(plain, len(plain))[1], *(seconds(table, *model) for model in models)]
            for _ in range(repeats)
        ]
        peer, *own = (statistics.median(column) for column in zip(*times, strict=True))
        row(name, f"{peer:.2f}", *(f"{t / peer:.1f}×" for t in own))


def main():
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", swr.SwrWarning)
        skill()  # also compiles both packages' loops, before anything is timed
        short_records()
        very_short_records()
        fulda()
        speed()


if __name__ == "__main__":
    main()
