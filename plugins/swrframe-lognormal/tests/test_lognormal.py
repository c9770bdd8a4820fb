import numpy as np
from scipy import stats
from swrframe_lognormal import LogNormal

import swrframe as swr


def test_keeps_the_contract():
    swr.testing.check_kernel("lognormal")


def test_weights_are_those_of_scipys_distribution():
    masses = np.diff(stats.lognorm.cdf(np.arange(102) - 0.5, 0.8, scale=6))
    weights = LogNormal().weights(100, median=6, shape=0.8)
    np.testing.assert_allclose(weights, masses / masses.sum(), atol=1e-12)


def test_a_fit_recovers_the_parameters():
    rain = np.random.default_rng(0).exponential(5, 4000)
    truth = swr.Fit.from_windows(beta=[0.6], kernel="lognormal", median=[6], shape=[0.8])
    fit = swr.Model("lognormal").fit(rain, swr.simulate(truth, rain, noise=0.25))
    np.testing.assert_allclose(fit.windows[["beta", "median", "shape"]], [[0.6, 6, 0.8]], rtol=0.05)
