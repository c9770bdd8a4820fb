"""How one parameter varies with the basins' attributes: a Gaussian process, by scikit-learn.

A basin's value is the mean of all, plus a part that it shares with basins like it, plus a part of
its own. Its record shows that value with an error of known variance. So a basin
that is sure counts for more, and doubt is not mistaken for real variety.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from swrframe._support.arrays import Floats
from swrframe.study.regions.evidence import Evidence
from swrframe.study.regions.likeness import Places

# The cost grows with the cube of the number of basins, and more of them add little.
_MOST_TO_LEARN_FROM, _MOST_NEIGHBOURS = 300, 1_000
# The parts of the variance are expected to be equal, within a factor of e to this power. By their
# likelihood alone, a hundred basins would give nearly all to one part or another by chance.
_SD_OF_LOG_PARTS = 1.5
_LEAST_OWN_PART = 0.03  # of the variance: no set of attributes tells a basin's parameter exactly
_BASINS_PER_PRIOR = 3  # what the width of the study's own prior counts for, beside the basins
_LEAST_SD = 1e-3  # keeps a prior from becoming a fixed value where all basins agree


class Trend(NamedTuple):
    """The part of the variance that each likeness explains, and the part that none does."""

    explained: tuple[float, ...]
    own: float


def learn_trend(evidence: Evidence, places: Places) -> Trend:
    """The most probable parts of the variance."""
    from sklearn.exceptions import ConvergenceWarning

    basins = np.flatnonzero(~np.isnan(evidence.values))
    if len(basins) > _MOST_TO_LEARN_FROM:
        basins = np.random.default_rng(0).choice(basins, _MOST_TO_LEARN_FROM, replace=False)
    equal = 1 / (len(places.likenesses) + 1)
    start = Trend((equal,) * len(places.likenesses), max(equal, _LEAST_OWN_PART))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # a part may end on its bound
        process = _process(evidence, places, basins, start, learn=True)
    *explained, own = np.exp(process.kernel_.theta).tolist()
    return Trend(tuple(explained), own)


def expectation(evidence: Evidence, places: Places, trend: Trend) -> tuple[float, float]:
    """The mean and the standard deviation of the parameter among basins like the one more."""
    basins = np.flatnonzero(~np.isnan(evidence.values))
    (shared,) = _kernel(places, trend)(places.of_basin, places.of_study[basins])
    nearest = basins[np.argsort(-shared, kind="stable")[:_MOST_NEIGHBOURS]]
    process = _process(evidence, places, nearest, trend, learn=False)
    (offset,), (spread,) = process.predict(places.of_basin, return_std=True)
    mean, size = _mean_and_size(evidence)
    # The mean and the spread are themselves estimates, and poor ones from a handful of basins.
    count = len(basins)
    variance = (size * spread) ** 2 * (count + 1) / (count - 1)
    if evidence.prior_sd:
        weights = [count, _BASINS_PER_PRIOR]
        variance = np.average([variance, evidence.prior_sd**2], weights=weights)
    return float(mean + size * offset), max(float(np.sqrt(variance)), _LEAST_SD)


def _mean_and_size(evidence: Evidence) -> tuple[float, float]:
    """The mean and the scatter of the values, in which doubtful ones count for less."""
    estimated = ~np.isnan(evidence.values)
    values, variances = evidence.values[estimated], evidence.variances[estimated]
    mean, scatter = values.mean(), max(values.var(), _LEAST_SD**2)
    for _ in range(5):  # each round's scatter gives the next one's weights
        weights = 1 / (variances + scatter)
        mean = np.average(values, weights=weights)
        scatter = max(np.average((values - mean) ** 2, weights=weights), _LEAST_SD**2)
    return float(mean), float(np.sqrt(scatter))


def _kernel(places: Places, trend: Trend) -> Any:
    from sklearn.gaussian_process.kernels import WhiteKernel

    from swrframe.study.regions.covariance import SumOfLikenesses

    shared = SumOfLikenesses(np.array(trend.explained), places.likenesses)
    return shared + WhiteKernel(trend.own, (_LEAST_OWN_PART, 10))


def _process(evidence: Evidence, places: Places, basins: Any, trend: Trend, learn: bool) -> Any:
    from sklearn.gaussian_process import GaussianProcessRegressor

    mean, size = _mean_and_size(evidence)
    process = GaussianProcessRegressor(
        _kernel(places, trend),
        alpha=evidence.variances[basins] / size**2,
        optimizer=_search if learn else None,
    )
    return process.fit(places.of_study[basins], (evidence.values[basins] - mean) / size)


def _search(objective: Callable[..., Any], start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """scikit-learn's own search, with a prior around the start; it stops on a small gain."""

    def with_prior(log_parts: Floats) -> tuple[float, Floats]:
        value, gradient = objective(log_parts)
        scores = (log_parts - start) / _SD_OF_LOG_PARTS
        return value + scores @ scores / 2, gradient + scores / _SD_OF_LOG_PARTS

    best = optimize.minimize(
        with_prior, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"ftol": 3e-4}
    )
    return best.x, best.fun
