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
    SecondFile,
    TrainEnd,
    grouped,
)

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write fit.json, windows.csv, series.csv and report.html."),
]


@grouped
def fit(
    file: File,
    second_file: SecondFile = None,
    *,
    train_end: TrainEnd = None,
    out: Out = None,
    intervals: Annotated[str, typer.Option(help="bootstrap, information or none.")] = "bootstrap",
    replicates: Annotated[int, typer.Option(help="Resamples in the bootstrap.")] = 200,
    as_json: Json = False,
    settings: ModelOptions,
    reading: ReadOptions,
) -> None:
    """Find the flow paths of one record."""
    from swrframe.cli.job import output_files, run_job

    model = settings.model()
    data = reading.read(file, second_file, output_files(out))
    job = run_job(model, data, train_end, out, intervals, replicates)
    if as_json:
        print_json(job.document())
    else:
        print_sections(job.sections())
