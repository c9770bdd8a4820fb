"""`swrframe predict`."""

from pathlib import Path
from typing import Annotated

import typer

from swrframe.cli.console import print_json, tell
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
    from swrframe._support.files import csv_text, write_text
    from swrframe.cli.series_table import series_table
    from swrframe.exceptions import DataError
    from swrframe.fit import load

    table = series_table(load(fit), reading.read(file, second_file))
    if table["predicted"].isna().all():
        raise DataError(
            f"The {len(table)} steps of {file} are too few to cover the fit's longest window and "
            "fill any stores. Give more rain before the period of interest."
        )
    if out is not None:
        target = out if out.suffix.lower() == ".csv" else out / "predicted.csv"
        if target.exists() and any(path and target.samefile(path) for path in (file, second_file)):
            raise DataError(f"--out would overwrite the record {target}. Name another file.")
        write_text(target, csv_text(table))
        tell(f"Wrote {target}")
    if as_json:
        print_json(table.astype({"time": str}).to_dict("list"))
    elif out is None:
        print(csv_text(table), end="")
