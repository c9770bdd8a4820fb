"""Input models one after another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from swrframe.arrays import Floats
from swrframe.exceptions import SettingsError
from swrframe.input_models.base import Forcing, InputModel
from swrframe.parameter import Parameter, Scale


class Chain(InputModel):
    """Stages in series: what one passes on is the rain of the next."""

    def __init__(self, stages: Sequence[InputModel]) -> None:
        self.stages = tuple(stages)
        if not self.stages:
            raise SettingsError("A chain of input models needs at least one stage.")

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
        """Those of the last stage."""
        return self.stages[-1].channel_names

    def prepare(self, forcing: Forcing) -> Chain:
        """Prepare each stage on what the one before passes on at middling parameters."""
        prepared = []
        for stage in self.stages:
            prepared.append(stage := stage.prepare(forcing))
            middle = Scale(stage.parameters).values(np.full(len(stage.parameters), 0.5))
            values = {p.name: float(v) for p, v in zip(stage.parameters, middle, strict=True)}
            forcing = replace(forcing, rain=np.atleast_2d(stage.channels(forcing, **values))[0])
        return Chain(prepared)

    def _run(
        self, forcing: Forcing, parameters: dict[str, float]
    ) -> Iterator[tuple[InputModel, Forcing, dict[str, float], Floats]]:
        for stage in self.stages:
            own = {p.name: parameters[p.name] for p in stage.parameters}
            channels = np.atleast_2d(stage.channels(forcing, **own))
            yield stage, forcing, own, channels
            forcing = replace(forcing, rain=channels[0])

    def channels(self, forcing: Forcing, **parameters: float) -> Floats:
        """The channels of the last stage."""
        return list(self._run(forcing, parameters))[-1][-1]

    def states(self, forcing: Forcing, **parameters: float) -> dict[str, Floats]:
        """The states of every stage."""
        return {
            label: series
            for stage, received, own, _ in self._run(forcing, parameters)
            for label, series in stage.states(received, **own).items()
        }
