"""How one parameter varies with the basins' attributes: a Gaussian process, by scikit-learn.

A basin's value is the mean of all, plus a smooth function of its attributes, plus a part of its own
that no attribute explains. Its record shows that value with an error of known variance. So a basin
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

# The cost grows with the cube of the number of basins, and more of them add little.
_MOST_TO_LEARN_FROM, _MOST_NEIGHBOURS = 300, 1_000
_REACH_BOUNDS = (0.03, 100.0)  # in standard deviations of an attribute; at the top it has no effect
_LEAST_OWN_PART = 0.03  # of the variance: no set of attributes tells a basin's parameter exactly
_BASINS_PER_PRIOR = 3  # what the width of the study's own prior counts for, beside the basins
_LEAST_SD = 1e-3  # keeps a prior from becoming a fixed value where all basins agree


class Trend(NamedTuple):
    """Parts of the variance that attributes do and do not explain, and each attribute's reach.

    Basins are alike if their attributes differ by less than the reach, in standard deviations.
    """

    explained: float
    own: float
    reaches: tuple[float, ...]


def learn_trend(evidence: Evidence, places: Floats) -> Trend:
    """The likeliest trend, for basins at `places`: an array (basin, standardised attribute)."""
    known = np.flatnonzero(~np.isnan(evidence.values))
    if len(known) > _MOST_TO_LEARN_FROM:
        known = np.random.default_rng(0).choice(known, _MOST_TO_LEARN_FROM, replace=False)
    start = Trend(0.5, 0.5, (float(np.sqrt(places.shape[1])),) * places.shape[1])
    explained, *reaches, own = np.exp(_process(evidence, places, known, start, True).kernel_.theta)
    return Trend(float(explained), float(own), tuple(map(float, reaches)))


def expectation(
    evidence: Evidence, places: Floats, trend: Trend, place: Floats
) -> tuple[float, float]:
    """The mean and the standard deviation of the parameter among basins at this place."""
    known = np.flatnonzero(~np.isnan(evidence.values))
    distances = np.linalg.norm((places[known] - place) / trend.reaches, axis=1)
    nearest = known[np.argsort(distances, kind="stable")[:_MOST_NEIGHBOURS]]
    process = _process(evidence, places, nearest, trend, False)
    (offset,), (spread,) = process.predict(place[None], return_std=True)
    mean, size = _mean_and_size(evidence)
    # The mean and the spread are themselves estimates, and poor ones from a handful of basins.
    count = len(known)
    variance = (size * spread) ** 2 * (count + 1) / (count - 1)
    if evidence.prior_sd:
        weights = [count, _BASINS_PER_PRIOR]
        variance = np.average([variance, evidence.prior_sd**2], weights=weights)
    return float(mean + size * offset), max(float(np.sqrt(variance)), _LEAST_SD)


def _mean_and_size(evidence: Evidence) -> tuple[float, float]:
    """The mean and the scatter of the values, in which doubtful ones count for less."""
    known = ~np.isnan(evidence.values)
    values, variances = evidence.values[known], evidence.variances[known]
    mean, scatter = values.mean(), max(values.var(), _LEAST_SD**2)
    for _ in range(5):  # each round's scatter gives the next one's weights
        weights = 1 / (variances + scatter)
        mean = np.average(values, weights=weights)
        scatter = max(np.average((values - mean) ** 2, weights=weights), _LEAST_SD**2)
    return float(mean), float(np.sqrt(scatter))


def _process(evidence: Evidence, places: Floats, basins: Any, trend: Trend, learn: bool) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    smooth = kernels.Matern(np.array(trend.reaches), _REACH_BOUNDS, nu=1.5)
    kernel = kernels.ConstantKernel(trend.explained, (1e-3, 10)) * smooth
    kernel += kernels.WhiteKernel(trend.own, (_LEAST_OWN_PART, 10))
    mean, size = _mean_and_size(evidence)
    process = GaussianProcessRegressor(
        kernel, alpha=evidence.variances[basins] / size**2, optimizer=_search if learn else None
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # an idle attribute ends on its bound
        return process.fit(places[basins], (evidence.values[basins] - mean) / size)


def _search(objective: Callable[..., Any], start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """scikit-learn's own search, stopped once the likelihood gains too little to matter."""
    best = optimize.minimize(
        objective, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"ftol": 3e-4}
    )
    return best.x, best.fun
