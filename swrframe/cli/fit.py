"""`swrframe fit`."""

from pathlib import Path
from typing import Annotated

import typer

from swrframe.cli.console import print_json, print_sections
from swrframe.cli.flags import (
    File,
    Json,
    ModelOptions,
    ReadOptions,
    RegionOptions,
    SecondFile,
    TrainEnd,
    Weights,
    grouped,
)

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write fit.json, windows.csv, series.csv and report.html."),
]
Intervals = Annotated[
    str, typer.Option(help="bootstrap, sandwich (much quicker), information or none.")
]
Start = Annotated[
    Path | None,
    typer.Option(
        metavar="FIT", help="A fit.json to try as a starting point too.", rich_help_panel="Model"
    ),
]


@grouped
def fit(
    file: File,
    second_file: SecondFile = None,
    *,
    train_end: TrainEnd = None,
    out: Out = None,
    intervals: Intervals = "bootstrap",
    replicates: Annotated[int, typer.Option(help="Resamples in the bootstrap.")] = 200,
    as_json: Json = False,
    settings: ModelOptions,
    weights: Weights = None,
    start: Start = None,
    regional: RegionOptions,
    reading: ReadOptions,
) -> None:
    """Find the flow paths of one record."""
    from swrframe._support.files import refuse_overwriting
    from swrframe.cli.job import output_files, run_job
    from swrframe.fit import load

    outputs = output_files(out)
    refuse_overwriting([start, regional.region], outputs)
    earlier = None if start is None else load(start)
    model, data = regional.model_and_data(
        settings,
        lambda sources: reading.keeping(*sources, weights).read(file, second_file, outputs),
    )
    job = run_job(model, data, train_end, out, intervals, replicates, weights, earlier)
    if as_json:
        print_json(job.document())
    else:
        print_sections(job.sections())
