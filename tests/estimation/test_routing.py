"""Windows that outlast max_lag, named paths and signatures, against long plain convolutions."""

import numpy as np
import pytest

import swrframe as swr
from tests import catchments, synthetic

LONG = 20_000


def exponential_weights(tau):
    return np.diff(1 - np.exp(-np.maximum(np.arange(LONG + 1) - 0.5, 0) / tau))


@pytest.mark.parametrize("tau", [0.3, 12, 700])
def test_a_reservoir_counts_its_whole_tail(tau):
    fit = swr.Fit.from_windows([0.6], kernel="reservoir", tau=[tau], max_lag=30)
    weights, lags = exponential_weights(tau), np.arange(LONG)
    mean = weights @ lags
    assert fit.windows.mean_lag[1] == pytest.approx(mean)
    assert fit.windows.spread[1] == pytest.approx(np.sqrt(weights @ (lags - mean) ** 2))
    np.testing.assert_allclose(fit.response()[0], 0.6 * weights[:31], atol=1e-15)
    assert fit.signatures.arrived_100d == pytest.approx(weights[:101].sum())
    assert fit.signatures.median_response_days == pytest.approx(tau * np.log(2), abs=0.11)
    rain = synthetic.showers(2500).values
    before = np.full(LONG, rain[:30].mean())
    expected = 0.6 * np.convolve(np.r_[before, rain], weights)[LONG + 30 : LONG + len(rain)]
    np.testing.assert_allclose(fit.predict(rain)[30:], expected, atol=1e-9)


def test_a_memory_far_beyond_max_lag_is_recovered():
    rain = synthetic.showers(6000).values
    flow = 0.3 * np.convolve(rain, exponential_weights(2)[:60])[: len(rain)]
    flow += 0.4 * catchments.reservoir(rain, 400)
    flow += np.random.default_rng(0).normal(0, 0.05, len(flow))
    fit = swr.Model("reservoir", max_lag=40, windows=2, errors="iid").fit(rain, flow)
    assert fit.windows.tau[2] == pytest.approx(400, rel=0.15)
    assert fit.windows.beta[2] == pytest.approx(0.4, rel=0.1)
    assert fit.intervals(rain, flow, replicates=20).upper["mean_lag[2]"] > 400


def test_paths_through_an_outlet_are_convolutions():
    data = catchments.two_paths(years=4)
    fit = swr.Model.preset("recommended").fit(data)
    quick = fit.kernels[0].weights(250, **fit.windows.loc[1, ["shape", "scale"]])
    slow = np.convolve(exponential_weights(fit.windows.tau[3]), quick)
    np.testing.assert_allclose(fit.response()[2], fit.windows.beta[3] * slow[:251], atol=1e-12)
    assert fit.windows.mean_lag[3] == pytest.approx(slow @ np.arange(len(slow)))
    assert fit.signatures.arrived_10d == pytest.approx(
        float(fit.response()[:, :11].sum()) / fit.gain
    )


def test_channels_feed_only_their_paths_and_parts_add_up():
    data = catchments.two_paths(years=4)
    paths = swr.Paths(["fast", "slow"], add_up=True)
    fit = swr.Model(["gamma", "reservoir"], inputs="soil", errors="iid", paths=paths).fit(data)
    betas = fit.channel_betas
    assert betas.drainage[1] == 0
    assert betas.runoff.sum() == pytest.approx(betas.drainage.sum())
    assert fit.windows.share[2] == pytest.approx(0.4, abs=0.06)
    assert fit.n_parameters == 3 + 2 + 2  # shapes, soil, and a gain with one part
    apart = swr.Paths(["fast", "slow"], feeds={"runoff": "fast"})
    fit = swr.Model(["gamma", "reservoir"], inputs="soil", errors="iid", paths=apart).fit(data)
    assert (fit.channel_betas.to_numpy() > 0).tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: swr.Paths(["a", "a"]), "distinct names"),
        (lambda: swr.Paths(["a"], feeds={"rain": "b"}), "'rain' feeds"),
        (lambda: swr.Paths(["a"], gain=swr.Prior(1, sd=1)), "add_up"),
        (lambda: swr.Model(windows=2, paths=swr.Paths(["a"])), "windows is 2, but 1 paths"),
        (lambda: swr.Model(paths=swr.Paths(["a"], feeds={"melt": "a"})), "channel 'melt'"),
        (lambda: swr.Model(paths=swr.Paths(["a", "b"], feeds={"rain": "a"})), "path 'b'"),
    ],
)
def test_paths_that_cannot_work_are_named(make, words):
    with pytest.raises(swr.SettingsError, match=words):
        make().fit(synthetic.catchment(500))


def test_signatures_are_in_days_whatever_the_step_and_kernel():
    hourly = swr.Fit.from_windows([1], kernel="gamma", shape=[1], scale=[240], step="1h")
    daily = swr.Fit.from_windows([1], kernel="reservoir", tau=[10], step="1D")
    for fit in (hourly, daily):
        assert fit.signatures.median_response_days == pytest.approx(10 * np.log(2), rel=0.01)
        assert fit.signatures.arrived_30d == pytest.approx(1 - np.exp(-3), abs=0.005)
        assert fit.signatures.quick_share_rise == 0


def test_the_quick_share_rises_where_wet_weather_is_quicker():
    data = catchments.weather()
    water = catchments.runoff(data)
    quick = np.clip(catchments.reservoir(water, 10) / 4, 0.05, 0.9)
    flow = catchments.reservoir(water * quick, 1) + catchments.reservoir(water * (1 - quick), 40)
    data = catchments.with_flow(data, flow)
    rise = swr.Model.preset("recommended").fit(data).uncertainty(data, method="sandwich")
    assert rise.signatures.lower["quick_share_rise"] > 0.15
