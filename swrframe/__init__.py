"""Sliding Windows Regression: the flow paths of a catchment, from rain and streamflow.

Each name is imported on first use, so that the command line starts at once.
"""

import importlib as _importlib
import typing as _typing

from swrframe._version import __version__

if _typing.TYPE_CHECKING:
    from swrframe import datasets, metrics, plot, testing
    from swrframe.comparison import compare
    from swrframe.error_models.ar import AR
    from swrframe.error_models.base import ErrorModel
    from swrframe.exceptions import (
        ComponentError,
        DataError,
        FileError,
        SettingsError,
        SwrError,
        SwrWarning,
    )
    from swrframe.fit import Fit, load
    from swrframe.input_models.base import Forcing, InputModel
    from swrframe.io import read
    from swrframe.kernels.base import Kernel
    from swrframe.model import Model
    from swrframe.optimizers.base import Optimizer, Outcome, Problem
    from swrframe.parameter import Parameter
    from swrframe.report import write_report
    from swrframe.results.diagnosis import Diagnosis
    from swrframe.results.findings import Finding
    from swrframe.results.uncertainty import Uncertainty
    from swrframe.simulation import simulate
    from swrframe.study import Study, fit_basins, load_study

_SUBMODULES = ("datasets", "metrics", "plot", "testing")
_HOMES = {
    "comparison": ("compare",),
    "error_models.ar": ("AR",),
    "error_models.base": ("ErrorModel",),
    "exceptions": (
        "ComponentError",
        "DataError",
        "FileError",
        "SettingsError",
        "SwrError",
        "SwrWarning",
    ),
    "fit": ("Fit", "load"),
    "input_models.base": ("Forcing", "InputModel"),
    "io": ("read",),
    "kernels.base": ("Kernel",),
    "model": ("Model",),
    "optimizers.base": ("Optimizer", "Outcome", "Problem"),
    "parameter": ("Parameter",),
    "report": ("write_report",),
    "results.diagnosis": ("Diagnosis",),
    "results.findings": ("Finding",),
    "results.uncertainty": ("Uncertainty",),
    "simulation": ("simulate",),
    "study": ("Study", "fit_basins", "load_study"),
}

__all__ = [
    "AR", "ComponentError", "DataError", "Diagnosis", "ErrorModel", "FileError", "Finding", "Fit",
    "Forcing", "InputModel", "Kernel", "Model", "Optimizer", "Outcome", "Parameter", "Problem",
    "SettingsError", "Study", "SwrError", "SwrWarning", "Uncertainty", "__version__", "compare",
    "datasets", "fit_basins", "load", "load_study", "metrics", "plot", "read", "simulate",
    "testing", "write_report",
]  # fmt: skip

if not _typing.TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _importlib.import_module(f"swrframe.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_importlib.import_module(f"swrframe.{home}"), name)
        raise AttributeError(f"module 'swrframe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
