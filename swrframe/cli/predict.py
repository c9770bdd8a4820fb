"""`swrframe predict`."""

from pathlib import Path
from typing import Annotated

import typer

from swrframe.cli.console import print_json, print_text, tell
from swrframe.cli.flags import File, Json, ReadOptions, SecondFile, grouped


@grouped
def predict(
    fit: Annotated[Path, typer.Argument(help="A saved fit, such as out/fit.json.")],
    file: File,
    second_file: SecondFile = None,
    *,
    out: Annotated[
        Path | None,
        typer.Option(help="A .csv file, or a folder for predicted.csv, instead of stdout."),
    ] = None,
    as_json: Json = False,
    reading: ReadOptions,
) -> None:
    """Predict flow and flow paths from new rain, as CSV."""
    from swrframe._support.files import csv_text, refuse_overwriting, user_path, write_text
    from swrframe.cli.series_table import series_table
    from swrframe.exceptions import DataError
    from swrframe.fit import load

    outputs = []
    if out is not None:
        outputs = [user_path(out if out.suffix.lower() == ".csv" else out / "predicted.csv")]
    refuse_overwriting([fit], outputs)
    table = series_table(load(user_path(fit)), reading.read(file, second_file, outputs))
    if table["predicted"].isna().all():
        raise DataError(
            f"The {len(table)} steps of {file} are too few to cover the fit's longest window and "
            "fill any stores. Give more rain before the period of interest."
        )
    for target in outputs:
        write_text(target, csv_text(table))
        tell(f"Wrote {target}")
    if as_json:
        print_json(table.astype({"time": str}).to_dict("list"))
    elif out is None:
        print_text(csv_text(table))
