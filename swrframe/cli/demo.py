"""`swrframe demo`."""

from typing import TYPE_CHECKING, Annotated

import typer

from swrframe.cli.console import print_json, print_sections
from swrframe.cli.fit import Intervals, Out
from swrframe.cli.flags import Json, Preset

if TYPE_CHECKING:
    import xarray as xr

    from swrframe.model import Model


def demo(
    name: Annotated[
        str, typer.Argument(help="synthetic, fulda, koksilah or big_sur.")
    ] = "synthetic",
    out: Out = None,
    as_json: Json = False,
    preset: Preset = None,
    intervals: Intervals = "bootstrap",
) -> None:
    """Run the whole job on a sample catchment.

    Without --preset it fits the paper's model, behind snow and soil if there are temperatures.
    """
    from swrframe.cli import synthetic
    from swrframe.cli.job import run_job

    job = run_job(*sample(name, preset), out, intervals, replicates=100)
    document, sections = job.document(), job.sections()
    if name == "synthetic":
        document |= {"synthetic": True, "truth": synthetic.truth_document(job.fit)}
        sections.insert(2, synthetic.truth_section(job.fit))
    if as_json:
        print_json(document)
    else:
        print_sections(sections)


def sample(name: str, preset: str | None = None) -> tuple["Model", "xr.Dataset", str]:
    """The model, the record and the last day of training of one demo."""
    from swrframe import datasets
    from swrframe._support.arguments import one_of
    from swrframe.cli import synthetic
    from swrframe.model import Model

    one_of("The sample", name, ["synthetic", *datasets.NAMES])
    data = synthetic.catchment() if name == "synthetic" else datasets.load(name)
    model = Model(inputs=["snow", "soil"]) if "temperature" in data else Model()
    if preset:
        model = Model.preset(preset)
    three_quarters = str(data.indexes["time"][3 * data.sizes["time"] // 4 - 1].date())
    return model, data, data.attrs.get("train_end", three_quarters)
