"""Named flow paths: which channels feed which windows, and whether the parts add up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace

import numpy as np

from swrframe._support.arguments import one_of, whole_number
from swrframe._support.arrays import Flags
from swrframe._support.limits import MAX_WINDOWS
from swrframe.components.prior import Prior
from swrframe.exceptions import SettingsError


@dataclass(frozen=True, repr=False)
class Paths:
    """Names for the windows, and the water that each may take.

    Parameters
    ----------
    names
        One for each window, from fast to slow. They fix the number and the order of the windows.
    feeds
        From a channel of the input model to the path or paths that it feeds. A channel that is not
        listed feeds the path of its own name if there is one, and else every path; but "drainage"
        feeds only the last, so that it is never reported as fast water.
    add_up
        One gain multiplies all the water, and a channel that feeds several paths is divided among
        them in fitted parts that sum to 1. Otherwise each path has a free β for each channel.
        A channel that is one of several `Sources` keeps a gain of its own.
    through
        A path whose window all the others pass on their way out, as all water passes down the
        river. No path is then faster than that one.
    gain
        A prior on the one gain of `add_up`. It holds only if rain and flow have equal `units`.
    optional
        A path, not the first, that is closed if it is small and the record does not need it.
        Its water then takes the path before it, and drainage no longer reaches the river. Priors
        would otherwise give every river some water in every path. A fit to a score closes none.

    Examples
    --------
    >>> Paths(["fast", "slow"], feeds={"runoff": "fast"}, add_up=True)
    Paths(('fast', 'slow'), feeds={'runoff': ('fast',)}, add_up=True)
    """

    names: Sequence[str]
    _: KW_ONLY
    feeds: Mapping[str, str | Sequence[str]] = field(default_factory=dict, hash=False)
    add_up: bool = False
    through: str | None = None
    gain: Prior | None = None
    optional: str | None = None

    def __post_init__(self) -> None:
        names = tuple(self.names) if isinstance(self.names, tuple | list) else (None,)
        if not all(isinstance(name, str) and name for name in names) or len({*names}) < len(names):
            raise SettingsError(f"Paths needs a list of distinct names, not {self.names!r}.")
        whole_number("The number of paths", len(names), 1, MAX_WINDOWS)
        feeds = {c: (to,) if isinstance(to, str) else tuple(to) for c, to in self.feeds.items()}
        for channel, fed in feeds.items():
            for name in fed:
                one_of(f"The path that {channel!r} feeds", name, names)
        one_of("add_up", self.add_up, (True, False))
        one_of("through", self.through, (None, *names))
        one_of("optional", self.optional, (None, *names[1:]))
        if self.gain is not None and not (self.add_up and isinstance(self.gain, Prior)):
            raise SettingsError("The gain of Paths must be a Prior, and needs add_up=True.")
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "feeds", feeds)

    def __repr__(self) -> str:
        settings = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        given = [f"{key}={value!r}" for key, value in settings.items() if value]
        return f"Paths({', '.join([repr(self.names), *given])})"


def connections(paths: Paths, channels: Sequence[str]) -> Flags:
    """Array (window, channel): whether the channel feeds the window."""
    if unknown := [channel for channel in paths.feeds if channel not in channels]:
        raise SettingsError(
            f"Paths names the channel {unknown[0]!r}, but the input model has only "
            f"{', '.join(channels)}."
        )
    usual = {"drainage": paths.names[-1:]} | {name: [name] for name in paths.names}
    fed = [paths.feeds.get(channel, usual.get(channel, paths.names)) for channel in channels]
    connected = np.array([[name in names for names in fed] for name in paths.names])
    for name, feeding in zip(paths.names, connected, strict=True):
        if not feeding.any() and name != paths.optional:
            raise SettingsError(
                f"No channel feeds the path {name!r}. There are {', '.join(channels)}."
            )
    return connected


def closing_optional(paths: Paths, channels: Sequence[str]) -> Paths:
    """The same paths, with no channel feeding the optional one."""
    closed = paths.names.index(str(paths.optional))
    feeds = {}
    for channel, fed in zip(channels, connections(paths, channels).T, strict=True):
        others = [
            name
            for name, taken in zip(paths.names, fed, strict=True)
            if taken and name != paths.optional
        ]
        diverted = fed[closed] and not others and channel != "drainage"
        feeds[channel] = [paths.names[closed - 1]] if diverted else others
    return replace(paths, feeds=feeds)


def outlet_of(paths: Paths | None) -> int | None:
    """The index of the window that all the others pass through, if there is one."""
    return None if paths is None or paths.through is None else paths.names.index(paths.through)
