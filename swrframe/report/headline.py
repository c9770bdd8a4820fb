"""The finding of a fit in a few sentences."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from swrframe.fit import Fit
from swrframe.plot.labels import lag_text
from swrframe.results.cautions import MUCH_FILLED
from swrframe.results.diagnosis import Diagnosis
from swrframe.results.display import number
from swrframe.results.scoring import is_mostly_unscored
from swrframe.results.uncertainty import Uncertainty

TRAINING, HELD_OUT, WHOLE = "training", "held out", "whole record"
UNSEEN, MIXED = "other rows", "partly fitted"
_PERIODS = {
    HELD_OUT: "held-out period",
    UNSEEN: "other rows that the fit never saw",
    TRAINING: "training period",
    MIXED: "span of the fit, which saw only some of these rows",
    WHOLE: "whole record",
}
_GRAVE = ("unrelated", "no_skill")
_MOST_LISTED = 4


def headline(
    fit: Fit,
    scores: Mapping[str, pd.Series],
    diagnosis: Diagnosis,
    uncertainty: Uncertainty | None,
) -> list[str]:
    """The paths, the gain and the skill; or, of a fit without skill, that it has none."""
    skill = _skill(scores)
    if grave := [finding for finding in diagnosis.findings if finding.code in _GRAVE]:
        return [grave[0].message, skill, grave[0].advice]
    return [_paths(fit), _gain(fit, uncertainty), skill]


def _paths(fit: Fit) -> str:
    table = fit.windows[fit.windows.beta != 0]
    lags = [lag_text(lag, fit.step) for lag in table.mean_lag]
    water = "the response" if fit.intercept else "the flow"
    if not lags:
        return "No path carries water from the rain to the stream."
    if len(lags) == 1:
        return f"Rain reaches the stream along one path, with a mean lag of {lags[0]}."
    opening = f"Rain reaches the stream along {len(lags)} paths"
    if (table.beta < 0).any():
        return (
            f"The response to rain is a sum of {len(lags)} windows with mean lags from {lags[0]} "
            f"to {lags[-1]}; not all are positive, so their shares are not shares of water."
        )
    if len(lags) > _MOST_LISTED:
        largest = table.share.argmax()
        return (
            f"{opening} with mean lags from {lags[0]} to {lags[-1]}; the largest carries "
            f"{table.share.max():.0%} of {water}, with a mean lag of {lags[largest]}."
        )
    first, *others = zip(table.share, lags, strict=True)
    parts = [f"{first[0]:.0%} of {water} comes with a mean lag of {first[1]}"]
    parts += [f"{share:.0%} with {lag}" for share, lag in others]
    return f"{opening}: {', '.join(parts[:-1])} and {parts[-1]}."


def _gain(fit: Fit, uncertainty: Uncertainty | None) -> str:
    fitted = fit._fitted
    as_part = fitted.in_depths and 0 <= fit.gain <= 1

    def shown(value: float) -> str:
        return f"{value:.0%}" if as_part else number(value)

    gain, interval = shown(fit.gain), ""
    if uncertainty is not None:
        row = uncertainty.intervals.loc["gain"]
        interval = (
            f" ({100 * uncertainty.level:g}% interval {shown(row.lower)} to {shown(row.upper)})"
        )
    if as_part:
        sentence = f"In all, {gain} of the rain becomes flow{interval}"
    else:
        flow, rain = fitted.units.get("flow", "units"), fitted.units.get("rain", "unit")
        sentence = f"Each {rain} of rain yields {gain} {flow} of flow{interval}"
    constant = f", besides a constant flow of {number(fit.intercept)}" if fit.intercept else ""
    return f"{sentence}{constant}."


def _basis(scores: pd.Series) -> str:
    """What a reader must know of the rows behind a score, if anything."""
    covered, remarks = scores.attrs, []
    if is_mostly_unscored(covered):
        remarks.append(f"only {covered['rows']:,} of its {covered['steps']:,} steps are scored")
    remarks += [
        f"{name} is filled at {count / covered['rows']:.0%} of the steps"
        for name, count in covered["filled"].items()
        if count > MUCH_FILLED * covered["rows"]
    ]
    return f" ({'; '.join(remarks)})" if remarks else ""


def _skill(scores: Mapping[str, pd.Series]) -> str:
    found = [
        f"{scores[n].nse:.2f} on the {words}{_basis(scores[n])}"
        for n, words in _PERIODS.items()
        if n in scores
    ]
    caveat = "; no flow was held out to test it" if list(scores) == [TRAINING] else ""
    if HELD_OUT in scores and not scores[HELD_OUT].nse > 0:
        caveat = ", so on new data it is no better than the mean flow"
    listed = " and ".join(filter(None, [", ".join(found[:-1]), found[-1]]))
    return f"The Nash-Sutcliffe efficiency is {listed}{caveat}."
