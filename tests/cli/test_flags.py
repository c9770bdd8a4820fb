import pytest
import typer
from typer.testing import CliRunner

import swrframe as swr
from swrframe.cli.flags import ModelOptions, grouped

RECOMMENDED = swr.Model.preset("recommended")


def model_of(flags):
    app, models = typer.Typer(), []

    @app.command()
    @grouped
    def command(settings: ModelOptions):
        models.append(settings.model())

    CliRunner().invoke(app, flags.split(), catch_exceptions=False)
    return models[0]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", swr.Model()),
        ("--preset paper --signed", swr.Model(nonnegative=False)),
        ("--preset recommended", RECOMMENDED),
        # A flag overrides the preset even where it repeats its own default.
        ("--preset recommended --errors ar", swr.Model.preset("recommended", errors="ar")),
        ("--preset recommended --windows 2", swr.Model.preset("recommended", windows=2)),
        ("--errors log+ar --objective kge", swr.Model(errors="log+ar", objective="kge")),
        ("--errors box_cox=0.2+ar", swr.Model(errors=[swr.BoxCox(0.2), "ar"])),
        (
            "--set delta=0 --set sigma=0.5:4",
            swr.Model(swr.Gaussian().with_parameters(delta=0, sigma=(0.5, 4))),
        ),
        (
            "--preset recommended --set tau[3]=90D --set capacity=300x2 --set capacity=50:900",
            RECOMMENDED.with_parameters(
                **{"tau[3]": "90D"}, capacity=swr.Prior(300, factor=2)
            ).with_parameters(capacity=(50, 900)),
        ),
        ("--set delta=2D+-12h", swr.Model().with_parameters(delta=swr.Prior("2D", sd="12h"))),
        ("--source north --source south", swr.Model(inputs=swr.Sources("north", "south"))),
        ("--source a,b --inputs soil", swr.Model(inputs=[swr.Sources("a", "b"), "soil"])),
    ],
)
def test_flags_make_the_model_that_python_would(flags, expected):
    assert str(model_of(flags)) == str(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--preset best", "preset.*'best'"),
        ("--objective nse", "objective.*'nse'"),
        ("--errors box_cox=7", "power.*7"),
        ("--errors box_cox=half", "power.*half"),
        ("--set delta", "--set delta needs a name and a value"),
        ("--set delta=soon", "--set delta=soon: 'soon' is not understood"),
        ("--set sigma=1:2:3", "--set sigma=1:2:3"),
        ("--set sigma=4:1", "--set sigma=4:1: .*lower one first"),
        ("--set sigma=2x0.5", "factor must be above 1"),
        ("--set tau=3", "Unknown parameter 'tau'"),
    ],
)
def test_a_setting_that_cannot_work_is_named(flags, message):
    with pytest.raises(swr.SwrError, match=message):
        model_of(flags)
