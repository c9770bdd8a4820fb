"""Everything a Fit holds, and its predictions as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from swrframe._support.arrays import Flags, Floats
from swrframe._support.version import __version__
from swrframe.error_models.base import ErrorModel
from swrframe.estimation.routing import Responses
from swrframe.estimation.search.selection import Trial
from swrframe.estimation.signatures import SIGNATURES, signatures
from swrframe.estimation.solution import Solution, shares
from swrframe.estimation.training import Score
from swrframe.estimation.uncertainty.noise import Noise
from swrframe.exceptions import DataError
from swrframe.input_models.base import Forcing, InputModel
from swrframe.input_models.evaluation import channels_of
from swrframe.records.gaps import forcing_of, unsettled
from swrframe.records.preparation import Period
from swrframe.records.record import Data, Record, as_record
from swrframe.records.timestep import TimeStep
from swrframe.results.cautions import warn
from swrframe.results.forecasting.updating import Updating

_SAME_MEAN = 1e-3  # allows for a record that was rounded on its way through a file


@dataclass(frozen=True)
class Fitted:
    """Estimates and provenance, never a series. A model made by hand has no `period`.

    `score` is what was minimised in place of −ln L; a function that was not passed to `load` is
    only its name. `from_prior` holds the part of each quantity's prior variance that is left.
    `updating` is what forecasts go by; a fit of format 1 has none, and they go by `noise` alone.
    """

    solution: Solution
    inputs: InputModel
    errors: ErrorModel
    step: TimeStep
    units: Mapping[str, str] = field(default_factory=dict)
    candidates: tuple[Solution, ...] = ()
    trials: tuple[Trial, ...] = ()
    noise: Noise | None = None
    period: Period | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    version: str = __version__
    score: Score | None = None
    error_memory: float = 1.0
    from_prior: Mapping[str, float] = field(default_factory=dict)
    training_nse: float | None = None
    updating: Updating | None = None

    @property
    def criterion(self) -> str:
        """The criterion that chose the number of windows."""
        return str(self.settings.get("criterion", "bic"))

    @property
    def in_depths(self) -> bool:
        """Whether rain and flow are known to be in one unit, which makes the gain a ratio."""
        return "flow" in self.units and self.units["flow"] == self.units.get("rain")

    @property
    def warm_up(self) -> int:
        """The steps before the first prediction. Stores get as long to fill as in training."""
        return self.solution.max_lag if self.inputs.parameters else self.solution.reach

    def opened(self) -> Fitted:
        """The estimates as they were before an optional path was closed, if one was."""
        if (unclosed := self.solution.unclosed) is None:
            return self
        return replace(self, solution=unclosed, candidates=(unclosed,), training_nse=None)

    def windows(self) -> pd.DataFrame:
        """A row per window, numbered from 1."""
        solution = self.solution
        table = pd.DataFrame([dict(window.parameters) for window in solution.windows], dtype=float)
        table.insert(0, "beta", solution.beta)
        table["share"] = shares(solution.beta)
        table["peak_lag"] = solution.weights.argmax(axis=1)
        table["mean_lag"], table["spread"] = solution.responses.mean_and_spread()
        names = [window.kernel.name for window in solution.windows]
        if len(set(names)) > 1:
            table["kernel"] = names
        if solution.paths:
            table["path"] = solution.paths.names
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="window"))

    def signatures(self) -> pd.Series:
        """See `Fit.signatures`."""
        solution = self.solution
        per_rain: list[Any] = [solution.channel_per_rain, *solution.dry_and_wet]
        if len(per_rain) == 1:  # with one channel the weather changes no share; else it is unknown
            per_rain += [
                per_rain[0] if len(per_rain[0]) == 1 else np.full(len(per_rain[0]), np.nan)
            ] * 2
        weights, decays, outlet = solution.responses
        betas = (np.array(per_rain) @ solution.betas.T)[None]
        values = signatures(Responses(weights[None], decays[None], outlet), betas, self.step.days)
        return pd.Series(values[0], pd.Index(SIGNATURES, name="signature"), name="value")

    def record(self, data: Data, flow: Data | None = None) -> Record:
        """The user's data, with the sources that this fit reads."""
        sources = self.inputs._sources()
        return as_record(data, flow, sources).fed_by(sources)

    def scaled(self, observed: Floats, predicted: Floats) -> tuple[Floats, Floats]:
        """Both on the errors' scale, with the prediction's correction of the volume undone."""
        transform = self.errors.transform
        return transform(observed), transform(predicted / self.solution.volume_factor)

    def innovations(self, observed: Floats, predicted: Floats) -> Floats:
        """The residuals on the errors' scale, after their filter."""
        return self.errors.whiten(np.subtract(*self.scaled(observed, predicted)))

    def forcing(self, record: Record) -> Forcing:
        """The record's forcing, if it suits this fit."""
        record = record.fed_by(self.inputs._sources())
        if self.step.dated and record.step.dated and self.step != record.step:
            raise DataError(
                f"The fit is for a time step of {self.step}, but this record has a step of "
                f"{record.step}. Resample the record, or fit at its step."
            )
        if np.isnan(record.series["rain"]).all():
            raise DataError("The rain is missing at every step, so nothing can be predicted.")
        for name in sorted(self.units.keys() & record.units.keys()):
            if self.units[name] != record.units[name]:
                message = (
                    f"The fit took {name} in {self.units[name]}, but this record has it in "
                    f"{record.units[name]}. Nothing was converted."
                )
                warn([message])
        forcing = forcing_of(record, self.period.mean_rain if self.period else None)
        if absent := [name for name in self.inputs.needs if getattr(forcing, name) is None]:
            needed = " and ".join("dates" if name == "season" else name for name in absent)
            raise DataError(
                f"The fit's {self.inputs.name} input needs {needed}; the data has none."
            )
        return forcing

    def channels(self, record: Record) -> Floats:
        """Array (channel, time) of what the windows filter."""
        return channels_of(self.inputs, self.forcing(record), dict(self.solution.input_parameters))

    def predict(self, record: Record) -> Floats:
        """Flow, NaN where it cannot be known."""
        return self._masked(self.solution.flow(self.channels(record)), record)

    def paths(self, record: Record) -> Floats:
        """Array (window, time) of each window's flow, NaN where the prediction is."""
        return self._masked(self.solution.path_flows(self.channels(record)), record)

    def training_rows(self, record: Record) -> slice:
        """The part of a record that lies in the training period; it may be empty."""
        if self.period is None or self.step.dated != record.step.dated:
            return slice(0, 0)
        return record.rows(self.period.start, self.period.end)

    def as_weighted(self, training_part: Record) -> Record:
        """The whole training period with the weights that the fit was given."""
        weights = self.period.weights() if self.period else None
        if weights is None or len(weights) != len(training_part):
            return training_part
        return training_part.weighted(weights)

    def trained_on(self, record: Record) -> Flags | None:
        """Whether each of a record's flows is one that the fit was given.

        None where that cannot be told: a fit saved in format 1 knows how many flows it lacked, but
        not which.
        """
        trained, rows = np.zeros(len(record), bool), self.training_rows(record)
        flow = record.flow[rows]
        if self.period is None or not len(flow):
            return trained
        present, had_flow = ~np.isnan(flow), self.period.had_flow()
        whole = len(flow) == self.period.steps
        if had_flow is None:
            missing = np.count_nonzero(~present[self.solution.max_lag :])
            if not (whole and missing == self.period.missing_flow):
                return None
            had_flow = present
        skipped = 0 if whole else record.steps_outside(start=self.period.start)
        had_flow = had_flow[skipped : skipped + len(flow)]
        unplaced = not whole and hasattr(record.times, "calendar") and self.period.missing_flow
        if unplaced or len(had_flow) != len(flow):
            return None
        if whole and self.period.mean_flow is not None and present[had_flow].all():
            difference = abs(flow[had_flow].mean() - self.period.mean_flow)
            if difference > _SAME_MEAN * np.abs(flow[had_flow]).mean():
                return trained  # the same dates, but another river or scenario
        trained[rows] = had_flow & present
        return trained

    def _masked(self, flow: Floats, record: Record) -> Floats:
        flow[..., : self.warm_up] = np.nan
        flow[
            ...,
            unsettled(record.fed_by(self.inputs._sources()).series["rain"], self.solution.max_lag),
        ] = np.nan
        return flow
