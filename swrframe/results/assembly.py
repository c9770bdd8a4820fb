"""Gathering what a Fit keeps of an estimation, and warning of what it should not hide."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from swrframe.estimation.conclusion import sampled_flows
from swrframe.estimation.estimate import Estimate
from swrframe.estimation.objectives.cheapest import has_priors
from swrframe.estimation.uncertainty.information import Information
from swrframe.estimation.uncertainty.noise import describe_noise
from swrframe.metrics import nse
from swrframe.records.preparation import period_of
from swrframe.records.record import Record
from swrframe.results.cautions import filled_weather, lost_to_rain_gaps, warn
from swrframe.results.findings import alarms
from swrframe.results.fitted import Fitted
from swrframe.results.forecasting.updating import learn_updating


def fitted_from(estimate: Estimate, record: Record, settings: Mapping[str, Any]) -> Fitted:
    """The estimates with their provenance, from the record that they were made on."""
    regression, best = estimate.regression, estimate.best
    training = regression.training
    observed, predicted = sampled_flows(regression, best)
    skill = nse(observed, predicted)
    fitted = Fitted(
        solution=best,
        inputs=regression.inputs,
        errors=regression.errors,
        step=record.step,
        units=record.units,
        candidates=tuple(estimate.solutions),
        trials=estimate.trials,
        noise=describe_noise(predicted, observed),
        period=period_of(record, training, best.n_observations, regression.inputs.needs),
        settings=settings,
        score=training.score,
        error_memory=training.error_memory,
        from_prior=_from_prior(estimate),
        training_nse=skill if math.isfinite(skill) else None,
        updating=learn_updating(observed, predicted, record.step.days),
    )
    warn(filled_weather(fitted, record))
    warn(lost_to_rain_gaps(fitted))
    warn(alarms(fitted, record, observed, predicted))
    return fitted


def _from_prior(estimate: Estimate) -> dict[str, float]:
    regression, best = estimate.regression, estimate.best
    if not has_priors(regression, [window.kernel for window in best.windows]):
        return {}
    information = Information(regression, best)
    pairs = zip(information.estimates.names, information.from_prior().tolist(), strict=True)
    return {name: round(part, 3) for name, part in pairs}
