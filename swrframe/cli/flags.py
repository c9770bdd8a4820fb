"""Options that several commands share, each declared once."""

import functools
import glob
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import xarray as xr

    from swrframe.model import Model


def _model(text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel="Model", **more)


def _reading(text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel="Reading", **more)


File = Annotated[Path, typer.Argument(help="The record: a table, workbook or netCDF file.")]
SecondFile = Annotated[
    Path | None, typer.Argument(help="A second file, where rain and flow are kept apart.")
]
TrainEnd = Annotated[
    str | None, typer.Option(metavar="DATE", help="Train up to this date; test on what follows.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


@dataclass(frozen=True)
class ReadOptions:
    """The options of `swrframe.read`."""

    time: Annotated[str | None, _reading("The column of times.", metavar="COLUMN")] = None
    rain: Annotated[str | None, _reading("The column of rain.", metavar="COLUMN")] = None
    flow: Annotated[str | None, _reading("The column of flow.", metavar="COLUMN")] = None
    pet: Annotated[str | None, _reading("That of potential evaporation.", metavar="COLUMN")] = None
    temperature: Annotated[str | None, _reading("That of temperature.", metavar="COLUMN")] = None
    rain_units: Annotated[str | None, _reading("Such as mm or in.")] = None
    flow_units: Annotated[str | None, _reading("Such as mm, m3/s, cfs or ML/d.")] = None
    area: Annotated[float | None, _reading("In km², to turn discharge into depth.")] = None
    basin: Annotated[str | None, _reading("The basin to take from a source of many.")] = None
    forcing: Annotated[str | None, _reading("The forcing product of CAMELS-US.")] = None
    dayfirst: Annotated[
        bool | None, _reading("Whether 01/02/2024 is in February.", "--dayfirst/--monthfirst")
    ] = None
    decimal: Annotated[str | None, _reading("The decimal mark: . or ,")] = None
    encoding: Annotated[str | None, _reading("Of a text file, such as cp1250.")] = None
    sheet: Annotated[str | None, _reading("The name or number of a workbook's sheet.")] = None
    missing: Annotated[list[str] | None, _reading("A further code for a missing value.")] = None

    def given(self) -> dict[str, Any]:
        """The options that were set."""
        return {name: value for name, value in vars(self).items() if value not in (None, [])}

    def read(self, path: Path, second: Path | None, outputs: Sequence[Path] = ()) -> "xr.Dataset":
        """One basin's record, unless one of the command's `outputs` would overwrite it."""
        from swrframe._support.files import refuse_overwriting, user_path
        from swrframe.exceptions import DataError
        from swrframe.io import read

        refuse_overwriting([path, second], outputs)
        data = read(path, second, **self.given())
        if data.sizes.get("basin", 1) > 1:
            ids = ", ".join(map(str, data["basin"].values[:10]))
            raise DataError(
                f"{path} holds {data.sizes['basin']} basins ({ids}). Choose one with --basin, or "
                "fit them all with swrframe study."
            )
        if (folder := user_path(path)).is_dir() and "basin" in data.coords:
            # A basin in a folder is named after its file, with or without the suffix.
            name = str(data["basin"].item())
            refuse_overwriting([folder / name, *folder.glob(f"{glob.escape(name)}.*")], outputs)
        return data


@dataclass(frozen=True)
class SearchOptions:
    """The settings of `swrframe.Model` other than its kernel and its inputs."""

    errors: Annotated[str, _model("ar, iid, or a plugin's error model.")] = "ar"
    optimizer: Annotated[str, _model("multistart, genetic, differential_evolution, …")] = (
        "multistart"
    )
    windows: Annotated[int | None, _model("Fix the number of windows.")] = None
    max_windows: Annotated[int, _model("Choose among 1 to this many windows.")] = 3
    criterion: Annotated[str, _model("What chooses the number of windows: bic or aic.")] = "bic"
    max_lag: Annotated[str | None, _model("The longest lag: steps, or a duration like 30D.")] = None
    intercept: Annotated[bool, _model("Fit a constant flow as well.", "--intercept")] = False
    signed: Annotated[bool, _model("Let β be negative.", "--signed")] = False
    seed: Annotated[int, _model("Seeds the optimizer and the bootstrap.")] = 0

    def model_with(self, kernel: str, inputs: str) -> "Model":
        """The model. Commas separate a kernel per window; plus signs or commas chain inputs."""
        from swrframe.model import Model

        settings = {field.name: getattr(self, field.name) for field in fields(SearchOptions)}
        settings["nonnegative"] = not settings.pop("signed")
        kernels = [name.strip() for name in kernel.split(",")]
        chain = inputs.replace(",", "+").replace(" ", "")
        return Model(kernels if len(kernels) > 1 else kernel, inputs=chain, **settings)


@dataclass(frozen=True)
class ModelOptions(SearchOptions):
    """All the settings of `swrframe.Model`."""

    kernel: Annotated[str, _model("The windows' shape, or one each: gaussian,gamma.")] = "gaussian"
    inputs: Annotated[str, _model("rain, seasonal, wetness, soil, snow+soil, auto, …")] = "rain"

    def model(self) -> "Model":
        """The model that the options describe."""
        return self.model_with(self.kernel, self.inputs)


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each dataclass argument of a command into an option for each of its fields."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{f.name: arguments.pop(f.name) for f in fields(group)})
        command(**arguments)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
    vars(run)["__signature__"] = signature
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
