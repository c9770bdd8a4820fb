"""`swrframe demo`."""

from typing import Annotated

import typer

from swrframe.cli.console import print_json, print_sections
from swrframe.cli.fit import Out
from swrframe.cli.flags import Json


def demo(
    name: Annotated[
        str, typer.Argument(help="synthetic, fulda, koksilah or big_sur.")
    ] = "synthetic",
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run the whole job on a sample catchment."""
    from swrframe import datasets
    from swrframe._support.arguments import one_of
    from swrframe.cli import synthetic
    from swrframe.cli.job import run_job
    from swrframe.model import Model

    one_of("The sample", name, ["synthetic", *datasets.NAMES])
    data = synthetic.catchment() if name == "synthetic" else datasets.load(name)
    three_quarters = str(data.indexes["time"][3 * data.sizes["time"] // 4 - 1].date())
    model = Model(inputs=["snow", "soil"]) if "temperature" in data else Model()
    job = run_job(model, data, data.attrs.get("train_end", three_quarters), out, replicates=100)
    document, sections = job.document(), job.sections()
    if name == "synthetic":
        document |= {"synthetic": True, "truth": synthetic.truth_document(job.fit)}
        sections.insert(2, synthetic.truth_section(job.fit))
    if as_json:
        print_json(document)
    else:
        print_sections(sections)
