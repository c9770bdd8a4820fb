"""Input models one after another."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from swrframe._support.arrays import Floats
from swrframe.components.parameter import Parameter, Scale
from swrframe.exceptions import SettingsError
from swrframe.input_models.base import Forcing, InputModel, Mixing


class Chain(InputModel):
    """Input models in series, as in ``Model(inputs=["snow", "soil"])``.

    The first channel of a stage is the rain of the next. Its other channels, such as the soil's
    drainage, go straight to the windows and are listed after those of later stages.

    Parameters
    ----------
    stages
        In the order that water passes through them.

    Examples
    --------
    >>> from swrframe.input_models.soil import Soil
    >>> from swrframe.input_models.wetness import Wetness
    >>> chain = Chain([Soil(), Wetness(levels=2)])
    >>> chain.name, chain.channel_names
    ('soil+wetness', ('dry', 'wet', 'drainage'))
    """

    def __init__(self, stages: Sequence[InputModel]) -> None:
        if not stages or not all(isinstance(stage, InputModel) for stage in stages):
            raise SettingsError(f"A chain needs one or more input models, not {stages!r}.")
        self.stages: tuple[InputModel, ...] = _flatten(stages)
        if pair := _out_of_order(self.stages):
            raise SettingsError(
                f"The input model {pair[1].name!r} cannot follow {pair[0].name!r}. The order is "
                "snow, then soil, then either seasonal or wetness, each at most once."
            )

    @property
    def name(self) -> str:
        """The names of the stages, joined by plus signs."""
        return "+".join(stage.name for stage in self.stages)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those of every stage."""
        return tuple(p for stage in self.stages for p in stage.parameters)

    @property
    def needs(self) -> tuple[str, ...]:
        """What any stage needs."""
        return tuple(dict.fromkeys(need for stage in self.stages for need in stage.needs))

    @property
    def channel_names(self) -> tuple[str, ...]:
        """Those of the last stage, then those that bypass it."""
        *earlier, last = self.stages
        bypassing = (name for stage in reversed(earlier) for name in stage.channel_names[1:])
        return (*last.channel_names, *bypassing)

    def candidates(self, forcing: Forcing) -> list[InputModel]:
        """Every chain of the stages' own candidates that is in order."""
        choices = itertools.product(*(stage.candidates(forcing) for stage in self.stages))
        chains: list[InputModel] = [Chain(c) for c in choices if not _out_of_order(_flatten(c))]
        return chains

    def prepare(self, forcing: Forcing) -> Chain:
        """Prepare each stage on what the one before passes on at its first starting values."""
        prepared = []
        for stage in self.stages:
            prepared.append(ready := stage.prepare(forcing))
            passed = np.atleast_2d(ready.channels(forcing, **_typical(ready.parameters)))[0]
            forcing = replace(forcing, rain=passed)
        chain = Chain(prepared)
        names = [p.name for p in chain.parameters]
        if twice := [name for name in names if names.count(name) > 1]:
            raise SettingsError(f"Two stages of {self.name!r} have a parameter {twice[0]!r}.")
        return chain

    def channels(self, forcing: Forcing, **parameters: float) -> Floats:
        """The channels of the last stage, then those that bypass it."""
        *earlier, last = (channels for *_, channels in self._run(forcing, parameters))
        return np.concatenate([last, *(channels[1:] for channels in reversed(earlier))])

    def states(self, forcing: Forcing, **parameters: float) -> dict[str, Floats]:
        """The states of every stage."""
        return {
            label: series
            for stage, received, own, _ in self._run(forcing, parameters)
            for label, series in stage.states(received, **own).items()
        }

    def mixing(self, forcing: Forcing, **parameters: float) -> Mixing | None:
        """That of the last stage; channels that bypass it weigh nothing."""
        *_, (stage, received, own, channels) = self._run(forcing, parameters)
        if (mixing := stage.mixing(received, **own)) is None:
            return None
        bypassing = len(self.channel_names) - len(channels)
        return replace(mixing, weights=np.pad(mixing.weights, ((0, bypassing), (0, 0))))

    def _run(
        self, forcing: Forcing, parameters: dict[str, float]
    ) -> Iterator[tuple[InputModel, Forcing, dict[str, float], Floats]]:
        """Each stage with what it receives, its own parameters and its channels."""
        for stage in self.stages:
            own = {p.name: parameters[p.name] for p in stage.parameters}
            channels = np.atleast_2d(stage.channels(forcing, **own))
            yield stage, forcing, own, channels
            forcing = replace(forcing, rain=channels[0])


def _flatten(stages: Sequence[InputModel]) -> tuple[InputModel, ...]:
    return tuple(s for one in stages for s in (one.stages if isinstance(one, Chain) else [one]))


def _out_of_order(stages: Sequence[InputModel]) -> tuple[InputModel, InputModel] | None:
    ranked = [(stage.rank, stage) for stage in stages if stage.rank is not None]
    pairs = itertools.pairwise(ranked)
    return next(((a, b) for (first, a), (second, b) in pairs if first >= second), None)


def _typical(parameters: Sequence[Parameter]) -> dict[str, float]:
    middles = Scale(parameters).values(np.full(len(parameters), 0.5))
    return {
        p.name: float(p.starts[0] if p.starts else middle)
        for p, middle in zip(parameters, middles, strict=True)
    }
