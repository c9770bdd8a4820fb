"""The options of `read`, checked once, and the way a message names them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from swrframe.exceptions import SettingsError

_OPPOSITES = {"dayfirst": "monthfirst"}


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read`, which documents them."""

    time: str | None = None
    rain: str | None = None
    flow: str | None = None
    pet: str | None = None
    temperature: str | None = None
    rain_units: str | None = None
    flow_units: str | None = None
    area: float | None = None
    basin: str | None = None
    forcing: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()

    @classmethod
    def names(cls) -> list[str]:
        """The name of each option."""
        return [field.name for field in fields(cls)]

    @classmethod
    def of(cls, **given: Any) -> Options:
        """Check the arguments. None stands for an option that was not given."""
        known, checked = cls.names(), {}
        for name, value in given.items():
            if name not in known:
                raise SettingsError(f"{name!r} is not an option. There are: {', '.join(known)}.")
            if value is not None:
                checked[name] = _checked(name, value)
        return cls(**checked)


def _checked(name: str, value: Any) -> Any:
    if name in ("missing", "keep"):
        several = isinstance(value, Iterable) and not isinstance(value, str)
        texts = tuple(dict.fromkeys(map(str, value if several else [value])))
        if name == "keep" and "time" in texts:
            raise SettingsError("keep cannot name 'time', which is the name of the axis.")
        return texts
    if name == "area":
        if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf:
            return float(value)
        wanted = "a positive number of km²"
    elif name == "dayfirst":
        if isinstance(value, bool):
            return value
        wanted = "True or False"
    elif name == "decimal":
        if value in (".", ","):
            return value
        wanted = "'.' or ','"
    elif isinstance(value, str | Real):
        return str(value)
    else:
        wanted = "text"
    raise SettingsError(f"{name} must be {wanted}, not {value!r}.")


def hint(name: str, value: object = "NAME") -> str:
    """An option as Python and the command line spell it.

    >>> hint("flow_units", "m3/s")
    "flow_units='m3/s' (--flow-units m3/s)"
    """
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"{name}={value} (--{flag if value else _OPPOSITES[name]})"
    word = str(value)
    plain = word and all(character.isalnum() or character in "_-./," for character in word)
    return f"{name}={value!r} (--{flag} {word if plain else repr(word)})"
