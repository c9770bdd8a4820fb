"""`swrframe study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swrframe.cli.console import print_json, print_sections, progress_bar, tell
from swrframe.cli.flags import Json, ModelOptions, ReadOptions, TrainEnd, grouped

if TYPE_CHECKING:
    from swrframe.study import Study

SOME_FAILED = 1

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE...",
        help="A folder (CAMELS-US, Caravan, or a file for each basin), a netCDF file, a long table "
        "with a column of ids, a glob, or several files.",
    ),
]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="Write basins.csv, study.nc, fits/ and report.html.")
]
Attributes = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A CSV file with a row per basin: its area in km², …"),
]
Jobs = Annotated[int | None, typer.Option(help="Worker processes; by default one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit on the workers of this Dask scheduler.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Discard the basins saved in DIR.")]
Predictions = Annotated[bool, typer.Option("--predictions", help="Write predictions.nc as well.")]


@grouped
def study(
    sources: Sources,
    *,
    out: Out,
    train_end: TrainEnd = None,
    attributes: Attributes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    predictions: Predictions = False,
    as_json: Json = False,
    settings: ModelOptions,
    reading: ReadOptions,
) -> None:
    """Fit one model to many basins. Run again, it does only what is left.

    The exit status is 0 if every basin was fitted, 1 if some failed, and 2 for bad input.
    """
    from swrframe._support.files import atomic
    from swrframe.study import fit_basins, summary
    from swrframe.study.storage.checkpoint import PREDICTIONS, REPORT

    source = sources[0] if len(sources) == 1 else sources
    given = {"attributes": attributes, **reading.given()}
    out = out.expanduser()
    with progress_bar() as progress:
        result = fit_basins(
            settings.model(),
            source,
            train_end=train_end,
            checkpoint=out,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            **given,
        )
        result.write_report(out / REPORT)
        if predictions and len(result):
            flow = result.predict(source, progress=progress, **given)
            with atomic(out / PREDICTIONS) as scratch:
                flow.to_netcdf(scratch, engine="h5netcdf")
    tell(f"Wrote basins.csv, study.nc, fits/ and report.html to {out}")
    if as_json:
        print_json(_document(result))
    else:
        print_sections(summary.sections(result.table))
    if result.failures:
        raise typer.Exit(SOME_FAILED)


def _document(result: "Study") -> dict[str, Any]:
    table = result.table.reset_index()
    for name in table.select_dtypes(["datetime", "timedelta"]):
        table[name] = table[name].astype(str)
    return {
        "n_basins": len(table),
        "n_ok": len(result),
        "n_failed": len(result.failures),
        "settings": result.settings,
        "basins": table.to_dict("records"),
    }
