"""What a result depends on, in a form that tells whether it has changed."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from types import CodeType
from typing import Any

import numpy as np

from swrframe._support.progress import silent
from swrframe._support.version import __version__
from swrframe.components import registry
from swrframe.components.base import Component
from swrframe.model import Model
from swrframe.records.record import Record
from swrframe.records.timestep import label


def digest(value: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def record_digest(record: Record) -> str:
    """A hash of the times, values and units, however they were stored and read."""
    times = record.times
    hashes = {
        # NaN has many bit patterns.
        name: hashlib.sha256(np.where(np.isnan(values), np.nan, values).tobytes()).hexdigest()
        for name, values in record.series.items()
    }
    axis = [str(times[0]), str(times[-1]), str(record.step), getattr(times, "calendar", None)]
    return digest([axis, hashes, record.units, record.simulated])


def settings_of(model: Model, train_end: Any) -> dict[str, Any]:
    """The settings of a study as plain values, with a hash of each component from outside."""
    return {
        **model._settings(),
        "train_end": None if train_end is None else label(train_end),
        "swrframe_version": __version__,
        "component_code": {part.name: _code_digest(part) for part in outside_components(model)},
    }


def outside_components(model: Model) -> list[Component]:
    """The model's components that come from a plugin, a script or a notebook."""
    plan = model._plan(silent)
    parts = [*plan.kernels, plan.optimizer, model._inputs(), model._errors()]
    return [part for part in _nested(parts) if not _is_ours(type(part))]


def _nested(value: object) -> Iterator[Component]:
    if isinstance(value, Component):
        yield value
        value = list(value.settings().values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _nested(item)


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "swrframe"


def _code_digest(part: Component) -> str:
    """A class in a notebook keeps its name when it is edited, so its methods are hashed."""
    entry = registry.entry_of(part.group, type(part))
    facts: list[Any] = [entry and entry.version, repr(getattr(part, "parameters", ()))]
    for cls in type(part).__mro__:
        if issubclass(cls, Component) and not _is_ours(cls):
            for name, member in sorted(vars(cls).items()):
                function = getattr(member, "fget", None) or getattr(member, "__func__", member)
                if hasattr(function, "__code__"):
                    facts.append([name, _spelled(function.__code__)])
                elif isinstance(member, str | int | float) and not name.startswith("__"):
                    facts.append([name, member])
    return digest(facts)[:12]


def _spelled(constant: object) -> Any:
    """Code without its addresses, line numbers and order of sets, which differ between runs."""
    if isinstance(constant, CodeType):
        return [constant.co_code.hex(), constant.co_names, [*map(_spelled, constant.co_consts)]]
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else repr(constant)
