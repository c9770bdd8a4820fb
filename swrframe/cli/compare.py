"""`swrframe compare`."""

import warnings
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swrframe.cli.console import print_json, print_sections, progress_bar
from swrframe.cli.flags import (
    File,
    Json,
    ReadOptions,
    SearchOptions,
    SecondFile,
    TrainEnd,
    grouped,
)
from swrframe.components import registry
from swrframe.exceptions import SwrError, SwrWarning

if TYPE_CHECKING:
    import pandas as pd

    from swrframe.model import Model
    from swrframe.records.record import Record
    from swrframe.results.display import Section

_KERNEL, _INPUTS = "gaussian", "rain"


def _repeatable(text: str) -> Any:
    return typer.Option(metavar="NAME", help=f"{text} Repeat it for more.", rich_help_panel="Model")


@grouped
def compare(
    file: File,
    second_file: SecondFile = None,
    *,
    kernel: Annotated[list[str] | None, _repeatable("A kernel to try.")] = None,
    inputs: Annotated[list[str] | None, _repeatable("An input model to try.")] = None,
    train_end: TrainEnd = None,
    as_json: Json = False,
    settings: SearchOptions,
    reading: ReadOptions,
) -> None:
    """Put kernels and input models side by side, on the same rows.

    Each --kernel is fitted with each --inputs.

    Given neither, it varies one at a time, over all that are installed and suit the record.
    """
    from swrframe.comparison import tabulate
    from swrframe.records.record import as_record
    from swrframe.records.splits import training_stop

    models = {
        _label(shape, source): settings.model_with(shape, source)
        for shape in kernel or [_KERNEL]
        for source in inputs or [_INPUTS]
    }
    record = as_record(reading.read(file, second_file))
    others = {}
    if not (kernel or inputs):
        others = _alternatives(settings, record[: training_stop(record, train_end)])
    with progress_bar() as progress:
        table = tabulate(models | others, record, train_end, progress, optional=others)
    if as_json:
        print_json({"models": table.reset_index().to_dict("records")})
    else:
        print_sections([_section(table)])


def _label(kernel: str, inputs: str) -> str:
    return f"{kernel} on {inputs}"


def _alternatives(settings: SearchOptions, training: "Record") -> dict[str, "Model"]:
    """The models that differ from the paper's in one component."""
    from swrframe.input_models.auto import Auto
    from swrframe.records.gaps import forcing_of

    sources = [model.name for model in Auto().candidates(forcing_of(training, None))]
    shapes = []
    for entry in registry.entries():
        if entry.group == "kernels":
            shapes.append(registry.usable_name(entry))
        elif entry.group == "input_models" and entry.package != "swrframe":
            sources.append(registry.usable_name(entry))
    pairs = [(shape, _INPUTS) for shape in shapes] + [(_KERNEL, source) for source in sources]
    models = {}
    for pair in pairs:
        try:
            if pair != (_KERNEL, _INPUTS):
                models[_label(*pair)] = settings.model_with(*pair)
        except SwrError as error:
            warnings.warn(f"{_label(*pair)} is left out: {error}", SwrWarning, stacklevel=1)
    return models


def _section(table: "pd.DataFrame") -> "Section":
    from swrframe.results.display import Section, number

    tested = bool(table.test_rmse.notna().any())
    period = "test" if tested else "train"
    rows = [
        [
            str(label) + ("" if row.converged else "\nnot converged"),
            str(row.n_windows),
            f"{row.bic:,.1f}",
            f"{row.bic - table.bic.min():,.1f}",
            *([f"{row.train_nse:.3f}"] if tested else []),
            f"{row[f'{period}_nse']:.3f}",
            f"{row[f'{period}_kge']:.3f}",
            number(row[f"{period}_rmse"]),
            f"{row.seconds:.1f}",
        ]
        for label, row in table.sort_values("bic", kind="stable").iterrows()
    ]
    scores = ["train NSE"] * tested + [f"{period} {name}" for name in ("NSE", "KGE", "RMSE")]
    notes = [f"BIC is on the same {table.n_observations.iloc[0]:,} rows for every model."]
    if not tested:
        notes.append("Scores on the training period favour large models: give --train-end.")
    header = ["model", "windows", "BIC", "ΔBIC", *scores, "seconds"]
    return Section(
        "Models, from the lowest BIC", [h.replace(" ", "\n") for h in header], rows, notes=notes
    )
