"""Fixed values, bounds and priors, starting fits, and whole numbers."""

import datetime
from dataclasses import dataclass

import numpy as np
import pytest

import swrframe as swr
from tests import catchments, synthetic

DATA = synthetic.catchment(1500, noise=0.1)
HELD = swr.Gaussian().with_parameters(delta=2, sigma=(1.5, 4))


@pytest.mark.parametrize(
    "optimizer", ["multistart", swr.DifferentialEvolution(5), swr.Genetic(runs=1)], ids=str
)
def test_every_optimizer_keeps_fixed_values_and_bounds(optimizer):
    fit = swr.Model([HELD, "gaussian"], optimizer=optimizer, errors="iid", max_lag=50).fit(DATA)
    assert fit.windows.loc[1, ["delta", "sigma"]].tolist() == [2, 1.5]  # the truth is 2.3 and 1.1
    assert fit.windows.delta[2] == pytest.approx(14, abs=0.5)
    assert fit.n_parameters == 5


@pytest.mark.parametrize("method", ["bootstrap", "information", "sandwich"])
def test_intervals_keep_them_too(method, tmp_path):
    swr.Model([HELD, "gaussian"], errors="iid", max_lag=50).fit(DATA).save(tmp_path / "fit.json")
    table = swr.load(tmp_path / "fit.json").intervals(DATA, method=method, replicates=20)
    assert table.loc["delta[1]"].tolist() == [2, 0, 2, 2, "fixed"]
    assert (table.lower["sigma[1]"], table.status["sigma[1]"]) == (1.5, "at bound")


@pytest.mark.parametrize("method", ["bootstrap", "information", "sandwich"])
def test_a_prior_that_the_record_cannot_change_is_its_interval(method):
    class Idle(swr.InputModel):
        parameters = (swr.Parameter("unused", -20, 20),)

        def channels(self, forcing, unused):
            return forcing.rain

    inputs = Idle().with_parameters(unused=swr.Prior(3, sd=2))
    fit = swr.Model(inputs=inputs, windows=2, errors="iid", max_lag=40).fit(DATA)
    row = fit.intervals(DATA, method=method, replicates=60).loc["unused"]
    assert (row.estimate, row.se) == (pytest.approx(3, abs=0.01), pytest.approx(2, rel=0.25))
    assert (row.status, row.from_prior) == ("mostly prior", 1)


def test_everything_may_be_fixed():
    kernels = [swr.Gaussian().with_parameters(delta=d, sigma=s) for d, s in [(2.3, 1.1), (14, 3.5)]]
    for errors in ("iid", "student_t"):
        fit = swr.Model(kernels, errors=errors).fit(DATA)
        np.testing.assert_allclose(fit.windows.beta, [0.4, 0.3], atol=0.01)
        assert fit.n_parameters == 2
        assert "on_bound" not in [finding.code for finding in fit.diagnose(DATA).findings]


def test_lags_are_steps_or_durations_and_never_rescaled():
    truth = swr.Fit.from_windows([0.5], delta=[3], sigma=[1])
    hourly = synthetic.catchment(1500, freq="h", truth=truth)
    kernel = swr.Gaussian().with_parameters(delta="2h", sigma=(datetime.timedelta(hours=3), 9))
    for max_lag in (40, 300):
        fit = swr.Model([kernel], max_lag=max_lag, errors="iid").fit(hourly)
        assert fit.windows.sigma[1] == pytest.approx(3)
        assert fit.windows.delta[1] == pytest.approx(2)


def test_choices_outlive_prepare_in_a_chain_and_a_strangers_dataclass(tmp_path):
    @dataclass(frozen=True)
    class Loss(swr.InputModel):
        mean: float = 0.0
        parameters = (swr.Parameter("loss", 0, 5),)

        def prepare(self, forcing):
            return Loss(float(forcing.rain.mean()))

        def channels(self, forcing, loss):
            return np.maximum(forcing.rain - loss, 0)

    model = swr.Model("gamma", inputs=[Loss(), "soil"], windows=1, errors="iid")
    model = model.with_parameters(loss=0.5, capacity=swr.Prior(10, factor=1.001, per="mean_rain"))
    fit = model.fit(catchments.two_paths(years=3))
    assert fit.input_parameters["loss"] == 0.5
    assert fit.input_parameters["capacity"] == pytest.approx(
        10 * fit.inputs.stages[1].mean_rain, 0.01
    )
    assert "loss=0.5" in str(fit.provenance["settings"]["inputs"])
    fit.save(tmp_path / "fit.json")
    assert "fixed" in str(swr.load(tmp_path / "fit.json", components=[Loss]))


def test_a_model_sets_one_window_by_its_number():
    model = swr.Model(windows=2).with_parameters(**{"delta[2]": 13})
    assert model.fit(DATA).windows.delta.tolist() == [pytest.approx(2.3, abs=0.1), 13]


def test_a_whole_number_of_an_input_model_is_found():
    class Delay(swr.InputModel):
        parameters = (swr.Parameter("days", 0, 12, whole=True),)

        def channels(self, forcing, days):
            return np.concatenate([np.zeros(days), forcing.rain])[: len(forcing.rain)]

    flow = catchments.reservoir(np.roll(DATA.rain.values, 4), 3)
    fit = swr.Model("exponential", inputs=Delay(), windows=1, errors="iid").fit(
        DATA.rain.values, flow
    )
    assert fit.input_parameters == {"days": 4}
    uncertainty = fit.uncertainty(DATA.rain.values, flow, method="sandwich")
    assert uncertainty.intervals.status["days"] == "fixed"  # and not an interval of no width
    assert uncertainty.intervals.status["tau[1]"] == ""


def test_an_earlier_fit_rescues_a_poor_search():
    class Stubborn(swr.Optimizer):
        def minimize(self, problem, rng):
            point = np.full(len(problem.bounds), 0.9)
            return swr.Outcome(point, problem.values(point)[0], True)

    good, model = (
        swr.Model(windows=2, errors="iid").fit(DATA),
        swr.Model(windows=2, errors="iid", optimizer=Stubborn()),
    )
    assert model.fit(DATA, start=good).log_likelihood > good.log_likelihood - 0.1
    with pytest.raises(swr.SettingsError, match="start has the windows gaussian, gaussian"):
        swr.Model("gamma").fit(DATA, start=good)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"sigma": (4, 0.5)}, "bounds of sigma must have the lower one first"),
        ({"sigma": (0, 4)}, "lower bound of sigma"),
        ({"sigma": 0}, "sigma"),
        ({"sigma": (1, 2, 3)}, "bounds of sigma"),
        ({"sigma": np.nan}, "sigma must be a finite number"),
        ({"sgima": 1}, "Unknown parameter 'sgima': this model has delta, sigma, capacity"),
        ({"delta[1]": 1}, "fix the number of windows"),
        ({"capacity": "3D"}, "capacity is not a length of time"),
        ({"capacity": swr.Prior(1e6, factor=2)}, "prior of capacity is centred on 1e"),
        ({"capacity": swr.Prior(1, sd=1, per="area")}, "per 'area'"),
        ({"contrast": 1.2}, "on this record"),
        ({"delta": 400, "sigma": 1}, "beyond max_lag"),
    ],
    ids=str,
)
def test_choices_that_cannot_work_are_named(choices, words):
    with pytest.raises(swr.SettingsError, match=words):
        swr.Model(inputs="soil").with_parameters(**choices).fit(DATA)


@pytest.mark.parametrize("settings", [{}, {"sd": 1, "factor": 2}, {"sd": 0}, {"factor": 1}])
def test_a_prior_needs_one_usable_width(settings):
    with pytest.raises(swr.SettingsError, match="Prior"):
        swr.Prior(3, **settings)
