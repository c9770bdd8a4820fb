"""`swrframe forecast` and `swrframe fill`, which correct a prediction by the observed flow."""

from typing import Annotated

import typer

from swrframe.cli.flags import File, Json, ReadOptions, SecondFile, grouped
from swrframe.cli.predict import SavedFit, TableOut, open_fit_and_record, table_files, write_table

Level = Annotated[float, typer.Option(help="The share of flows that the interval should hold.")]


@grouped
def forecast(
    fit: SavedFit,
    file: File,
    second_file: SecondFile = None,
    *,
    horizon: Annotated[int, typer.Option(help="How many steps to look ahead.")] = 3,
    issued: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Forecast from this time, not the last observed flow."),
    ] = None,
    level: Level = 0.9,
    out: TableOut = None,
    as_json: Json = False,
    reading: ReadOptions,
) -> None:
    """Forecast from the flow so far and the rain to come, as CSV."""
    from swrframe.cli.series_table import forecast_table

    outputs = table_files(out, "forecast.csv")
    loaded, data = open_fit_and_record(fit, file, second_file, reading, outputs)
    write_table(forecast_table(loaded, data, horizon, issued, level), outputs, as_json)


@grouped
def fill(
    fit: SavedFit,
    file: File,
    second_file: SecondFile = None,
    *,
    level: Level = 0.9,
    out: TableOut = None,
    as_json: Json = False,
    reading: ReadOptions,
) -> None:
    """Fill the gaps in a record's flow, as CSV."""
    from swrframe.cli.series_table import filled_table

    outputs = table_files(out, "filled.csv")
    loaded, data = open_fit_and_record(fit, file, second_file, reading, outputs)
    write_table(filled_table(loaded, data, level), outputs, as_json)
