"""Kernels from a density or from weights, subclasses, and unusual parameters."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

import swrframe as swr
from tests.kernels.strangers import Geometric, Nash, Triangle, Wald
from tests.synthetic import catchment


def kernel_of(base=swr.Kernel, **members):
    return type("Stranger", (base,), members)()


def binned(distribution, max_lag):
    masses = np.diff(distribution.cdf(np.arange(max_lag + 2) - 0.5))
    return masses / masses.sum()


DENSITIES = {
    "pole": (lambda x: x**-0.5 * np.exp(-x / 12), stats.gamma(0.5, scale=12)),
    "steep pole": (lambda x: x**-0.95 * np.exp(-x / 3), stats.gamma(0.05, scale=3)),
    "pole by math": (lambda x: math.pow(x, -0.8) * math.exp(-x / 9), stats.gamma(0.2, scale=9)),
    "complex before 0": (lambda x: math.exp(-(x**0.5)) / x**0.5, stats.weibull_min(0.5)),
    "unguarded before 0": (lambda x: 1e-30 * np.exp(-x / 2), stats.expon(scale=2)),
    "negative before 0": (lambda x: x * np.exp(-x), stats.gamma(2)),
    "bell over lag 0": (lambda x: 1e30 * np.exp(-((x - 0.3) ** 2) / 2), stats.norm(0.3)),
    "narrow": (stats.norm(17.49, 0.02).pdf, stats.norm(17.49, 0.02)),
    "spike": (stats.norm(40.13, 0.001).pdf, stats.norm(40.13, 0.001)),
    "within lag 0": (stats.expon(scale=1e-3).pdf, stats.expon(scale=1e-3)),
    "jumps": (lambda x: 1.0 if 2.51 < x < 7.3 else 0.0, stats.uniform(2.51, 4.79)),
    "delayed pole": (stats.gamma(0.5, 3.2, 4).pdf, stats.gamma(0.5, 3.2, 4)),
    "heavy tail": (lambda x: (1 + x / 5) ** -1.5, stats.lomax(0.5, scale=5)),
    "mostly beyond": (stats.norm(70, 3).pdf, stats.norm(70, 3)),
}


@pytest.mark.parametrize(("pdf", "exact"), DENSITIES.values(), ids=DENSITIES)
def test_a_density_gives_the_exact_weights(pdf, exact):
    kernel = kernel_of(pdf=lambda self, lag: pdf(lag))
    np.testing.assert_allclose(kernel.weights(60), binned(exact, 60), rtol=0, atol=1e-6)
    assert kernel.mass_beyond(60) == pytest.approx(exact.sf(60.5) / exact.sf(-0.5), abs=1e-6)


def test_a_density_gives_a_cdf_at_any_lags_and_for_many_windows():
    lags, means = np.array([9.1, -0.5, 0, 0.2, 400]), np.array([[2.0], [30.0]])
    exact = stats.invgauss.cdf(lags, means / 5, scale=5)
    np.testing.assert_allclose(Wald().cdf(lags, mean=means, shape=5), exact, atol=1e-8)
    assert Wald().cdf(9.1, 2, 5) == pytest.approx(exact[0, 0])


def test_weights_alone_give_a_cdf_and_the_mass_beyond():
    assert Geometric().mass_beyond(30, scale=20) == pytest.approx(math.exp(-31 / 20))
    assert Geometric().cdf(np.array([4.5]), scale=20) == pytest.approx(1 - math.exp(-5 / 20))
    with pytest.warns(swr.SwrWarning, match="21% of its mass beyond max_lag"):
        swr.Fit.from_windows([1], kernel=Geometric(), scale=[20], max_lag=30)


@pytest.mark.parametrize("errors", ["iid", "sqrt"])
@pytest.mark.parametrize(
    ("kernel", "values"),
    [
        (Wald(), {"mean": 6, "shape": 9}),
        (Geometric(), {"scale": 4}),
        (Nash(), {"n": 3, "tau": 2}),
        (Triangle(), {}),
        (swr.Gamma().with_parameters(shape=2, scale=3), {"shape": 2, "scale": 3}),
    ],
    ids=["pdf", "weights", "whole", "none", "fixed"],
)
def test_each_kind_is_fitted_saved_and_given_intervals(kernel, values, errors, tmp_path):
    truth = swr.Fit.from_windows([0.6], kernel=kernel, **{n: [v] for n, v in values.items()})
    data = catchment(1500, noise=0.03, truth=truth)
    fit = swr.Model(kernel, errors=errors, windows=1, max_lag=60).fit(data)
    found = fit.windows.loc[1, ["beta", *values]].tolist()
    assert found == pytest.approx([0.6, *values.values()], rel=0.05)
    assert fit.converged
    assert np.isfinite(fit.intervals(data, method="sandwich").select_dtypes(float)).all(axis=None)
    fit.save(tmp_path / "fit.json")
    loaded = swr.load(tmp_path / "fit.json", components=[type(kernel)])
    np.testing.assert_array_equal(loaded.predict(data), fit.predict(data))


def test_a_list_of_unnormalised_weights_from_a_plain_dataclass_will_do():
    @dataclass
    class Unscaled(Geometric):
        first: float = 3.0

        def weights(self, max_lag, scale):
            return [self.first * math.exp(-lag / scale) for lag in range(max_lag + 1)]

    data = catchment(800)
    ours, normalised = (
        swr.Model(kernel, errors="iid", windows=2, max_lag=50).fit(data).predict(data)
        for kernel in (Unscaled(), Geometric())
    )
    np.testing.assert_allclose(ours, normalised, rtol=1e-3)


def test_weights_with_a_decay_are_fitted_with_their_tail():
    kernel = kernel_of(
        swr.Reservoir,
        weights=lambda self, max_lag, tau: swr.Reservoir().weights(max_lag, tau=tau),
        decay=lambda self, tau: np.exp(-1 / tau),
    )
    data = catchment(1500, truth=swr.Fit.from_windows([0.6], kernel="reservoir", tau=[40]))
    ours, built_in = (
        swr.Model(each, errors="iid", windows=1, max_lag=30).fit(data).log_likelihood
        for each in (kernel, "reservoir")
    )
    assert ours == pytest.approx(built_in, abs=0.05)


LOGISTIC = {
    "cdf": lambda self, lag, delta, sigma: special.expit((lag - delta) / sigma),
    "pdf": lambda self, lag, delta, sigma: np.cosh((lag - delta) / sigma / 2) ** -2.0,
    "weights": lambda self, max_lag, delta, sigma: binned(Logistic(delta, sigma), max_lag),
    "masses": lambda self, max_lag, delta, sigma: np.diff(
        Logistic(delta, sigma).cdf(np.arange(max_lag + 2) - 0.5)
    ),
}


class Logistic:
    def __init__(self, delta, sigma):
        self.cdf = lambda lag: special.expit((lag - delta) / sigma)


@pytest.mark.parametrize("through_mixin", [False, True])
@pytest.mark.parametrize("method", LOGISTIC)
def test_a_subclass_of_the_gaussian_gets_its_own_shape(method, through_mixin):
    own = {method: LOGISTIC[method]}
    bases = (type("Mixin", (), own), swr.Gaussian) if through_mixin else (swr.Gaussian,)
    kernel = type("Grandchild", (type("Child", bases, {} if through_mixin else own),), {})()
    exact = stats.logistic(9, 2)
    np.testing.assert_allclose(kernel.weights(50, delta=9, sigma=2), binned(exact, 50), atol=1e-8)
    lost = exact.sf(12.5) / exact.sf(-0.5)
    assert kernel.mass_beyond(12, delta=9, sigma=2) == pytest.approx(lost)
    rain = catchment(800).rain.values
    flow = np.convolve(rain, 0.5 * binned(exact, 50))[:800]
    fit = swr.Model(kernel, errors="iid", windows=1, max_lag=50).fit(rain, flow)
    assert fit.windows.loc[1, ["delta", "sigma"]].tolist() == pytest.approx([9, 2], rel=1e-3)


def test_a_subclass_of_the_reservoir_does_not_inherit_its_tail():
    kernel = kernel_of(swr.Reservoir, cdf=lambda self, lag, tau: stats.gamma.cdf(lag, 2, scale=tau))
    np.testing.assert_allclose(kernel.weights(30, tau=20), binned(stats.gamma(2, scale=20), 30))


def test_a_subclass_with_the_same_shape_keeps_the_papers_cut():
    kernel = kernel_of(swr.Gaussian, parameters=swr.Gaussian.parameters)
    assert np.count_nonzero(kernel.weights(50, delta=9, sigma=2)) == 13


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({}, r"has no shape. Give it one of the methods cdf\(.*pdf\(.*weights\("),
        ({"pdf": lambda self, lag, tau: lag}, "pdf must take lag, scale.*unexpected keyword"),
        ({"pdf": lambda self, lag, scale: 1 - lag / scale}, "pdf is negative near lag"),
        ({"pdf": lambda self, lag, scale: np.nan * lag}, "pdf is not finite"),
        ({"pdf": lambda self, lag, scale: lag**250 * np.exp(-lag)}, "pdf overflows"),
        ({"weights": lambda self, max_lag, scale: np.ones(max_lag)}, r"max_lag \+ 1 = \d+ numbers"),
        ({"weights": lambda self, max_lag, scale: -np.ones(max_lag + 1)}, "negative or not finite"),
    ],
)
def test_mistakes_are_explained(members, message):
    with pytest.raises(swr.ComponentError, match=message):
        swr.Model(kernel_of(parameters=Geometric.parameters, **members)).fit(catchment(600))


def test_a_whole_number_must_be_one():
    with pytest.raises(swr.SettingsError, match=r"n takes whole numbers, not 2\.5"):
        swr.Fit.from_windows([1], kernel=Nash(), n=[2.5], tau=[2])
