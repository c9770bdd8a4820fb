"""Fitting: settings, kinds of input, gaps, and properties that must always hold."""

import dataclasses
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import swrframe as swr
from tests import plain
from tests.synthetic import TRUTH, catchment, showers

QUICK = swr.Model(errors="iid", max_lag=50, windows=2)


def test_the_truth_is_recovered(fit):
    for name, values in TRUTH.items():
        assert fit.windows[name].tolist() == pytest.approx(values, rel=0.05)
    assert fit.candidates.bic.idxmin() == fit.n_windows == 2


def test_aic_and_bic_follow_their_formulas_and_choose():
    faint_third = swr.Fit.from_windows([0.4, 0.3, 0.008], delta=[2, 12, 22], sigma=[1, 2, 0.5])
    data = catchment(5000, truth=faint_third, noise=0.3)
    by_aic = swr.Model(criterion="aic", errors="iid", max_lag=60, max_windows=4).fit(data)
    table, parameters = by_aic.candidates, 3 * np.arange(1, 5)
    np.testing.assert_allclose(table.aic, -2 * table.log_likelihood + 2 * parameters)
    np.testing.assert_allclose(table.bic, -2 * table.log_likelihood + np.log(4940) * parameters)
    assert by_aic.n_windows == table.aic.idxmin() > table.bic.idxmin()


def test_intercept_and_signed_beta():
    truth = swr.Fit.from_windows([0.5, -0.2], delta=[2, 15], sigma=[1, 3], intercept=-3.0)
    data = catchment(6000, noise=0.1, phi=[0.5], truth=truth)
    fit = swr.Model(intercept=True, nonnegative=False, max_lag=60).fit(data)
    assert [*fit.windows.beta, fit.intercept] == pytest.approx([0.5, -0.2, -3], rel=0.03)
    total = fit.contributions(data).sum("window", skipna=False) + fit.intercept
    np.testing.assert_allclose(total, fit.predict(data), atol=1e-12)
    assert swr.Model(intercept=True, max_lag=60).fit(data).windows.beta.min() >= 0


@pytest.mark.parametrize("seed", range(3))
def test_noise_free_data_is_fitted_exactly_and_quietly(seed):
    data = catchment(noise=0, seed=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = swr.Model(max_windows=4).fit(data)
        too_many = swr.Model(windows=4).fit(data)
        errors = fit.intervals(data, method="information").se
    assert fit.n_windows == 2
    assert fit.candidates.log_likelihood.diff().min() > -0.1
    assert too_many.score(data).nse > 0.999999
    assert np.isfinite([fit.log_likelihood, *errors]).all()
    assert fit.errors.phi == ()
    assert fit.score(data).nrmse < 1e-5


@settings(max_examples=6)
@given(st.integers(0, 1000), st.sampled_from([1e-6, 1e6]))
def test_scaling_flow_scales_beta_and_nothing_else(seed, factor):
    data, model = catchment(1500, seed, phi=[0.5]), swr.Model(max_lag=50)
    fit, scaled = (
        model.fit(data),
        model.fit(data.assign(flow=data.flow.copy(data=data.flow * factor))),
    )
    expected = fit.windows.assign(beta=fit.windows.beta * factor)
    pd.testing.assert_frame_equal(scaled.windows, expected, rtol=1e-5, atol=0)
    assert scaled.errors.phi == pytest.approx(fit.errors.phi, rel=1e-5)


@settings(max_examples=4)
@given(st.integers(0, 2**63))
def test_a_seed_fixes_the_fit_and_leaves_numpy_alone(seed):
    model = dataclasses.replace(QUICK, seed=seed, optimizer=swr.Multistart(random_starts=2))
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, second = (model.fit(catchment(1000)) for _ in range(2))
    assert first.windows.equals(second.windows)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@given(st.integers(1, 299), st.lists(st.integers(0, 299), max_size=3), st.booleans())
def test_no_prediction_depends_on_later_rain(fit, day, gaps, by_hand):
    fit = swr.Fit.from_windows(**TRUTH) if by_hand else fit
    rain = showers(300)
    rain[gaps] = np.nan
    changed = rain.copy()
    changed[day:] = 50.0
    np.testing.assert_array_equal(fit.predict(rain)[:day], fit.predict(changed)[:day])


def test_predictions_are_the_plain_convolution(fit, data):
    response = np.trim_zeros(plain.response(fit.windows, 60), "b")
    expected = plain.lagged(data.rain.values, len(response) - 1) @ response
    np.testing.assert_allclose(fit.predict(data), expected, atol=1e-12)
    np.testing.assert_allclose(fit.residuals(data), data.flow - expected, atol=1e-12)
    innovations = fit.residuals(data, whitened=True).values[60:]
    assert plain.negative_log_likelihood(innovations) == pytest.approx(-fit.log_likelihood)


def test_every_kind_of_input_gives_the_same_fit():
    data = catchment(1000)
    frame = data.to_dataframe()
    forms = [
        (data.rain, data.flow),
        (frame,),
        (frame.reset_index(),),
        (frame.iloc[::-1],),
        (frame.tz_localize("America/Vancouver"),),
        (frame.to_period(),),
        (frame.rain, frame.flow.dropna()),
        (frame.rain, frame.flow.to_numpy()),
        (frame.rain.tolist(), np.ma.masked_invalid(frame.flow.to_numpy())),
        (data.rename(time="date").expand_dims(basin=["a"]),),
        (data.assign_coords(time=xr.date_range("1990", periods=1000, calendar="360_day")),),
    ]
    expected = QUICK.fit(data)
    for form in forms:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The flow is negative")
            fit = QUICK.fit(*form)
        assert fit.windows.equals(expected.windows)
        np.testing.assert_array_equal(fit.predict(form[0]), expected.predict(data))
        assert fit.intervals(*form, method="information").se["gain"] > 0


@pytest.mark.parametrize(
    ("freq", "steps", "max_lag", "expected", "unit"),
    [
        ("D", 2000, None, 250, "days"),
        ("D", 600, None, 150, "days"),
        ("h", 4100, None, 1000, "hours"),
        ("3h", 1000, "5D", 40, "hours"),
        ("MS", 400, "3Y", 36, "months"),
        ("D", 600, "30d", 30, "days"),
        ("D", 600, "3 months", 91, "days"),
    ],
)
def test_max_lag_follows_the_step(freq, steps, max_lag, expected, unit):
    fit = swr.Model(errors="iid", windows=1, max_lag=max_lag).fit(catchment(steps, freq=freq))
    assert (fit.max_lag, fit.n_observations) == (expected, steps - expected)
    assert f"lags in {unit}" in str(fit)


def test_lags_are_printed_in_the_records_unit():
    printed = str(swr.Fit.from_windows([1], delta=[10], sigma=[2], step="3h"))
    assert "lags in hours" in printed
    assert printed.splitlines()[3].split()[:7] == [
        "1",
        "1.00",
        "30.0",
        "6.00",
        "100%",
        "30",
        "30.0",
    ]


def test_missing_flow_costs_its_rows_and_those_that_the_filter_needs(data):
    holed = data.copy(deep=True)
    holed.flow[[500, 501, 900]] = np.nan
    fit = swr.Model(errors=swr.AR(phi=[0.4, 0.1]), max_lag=60, windows=2).fit(holed)
    assert fit.n_observations == 5000 - 60 - 3 - 2 * 2
    training = fit.provenance["training"]
    assert (training["missing_flow"], training["missing_rain"], training["after_gaps"]) == (3, 0, 4)
    assert "3 without flow" in " ".join(str(fit).split())


def test_missing_rain_costs_a_few_rows_and_missing_dates_are_gaps(data):
    holed = data.where(data.time != data.time[1000])
    model = swr.Model(errors="iid", windows=2)
    fit = model.fit(holed)
    assert fit.n_observations == 5000 - 250 - 11
    assert fit.windows.equals(model.fit(data.drop_isel(time=1000)).windows)
    predicted = fit.predict(data.drop_isel(time=1000))
    assert np.flatnonzero(predicted[100:].isnull()).tolist() == list(range(900, 911))
    filled = data.rain.where(holed.rain.notnull(), holed.rain.mean())
    np.testing.assert_allclose(predicted[1011:], fit.predict(filled)[1011:])


def test_a_very_long_record_is_described_by_an_excerpt():
    data = catchment(150_000, freq="h")
    data.flow[20_000:140_000] = np.nan
    fit = QUICK.fit(data)
    limits = fit.prediction_intervals(data, level=0.8)
    inside = ((data.flow > limits.lower) & (data.flow < limits.upper)).sum() / data.flow.count()
    assert inside == pytest.approx(0.8, abs=0.01)


def test_simulated_noise_has_the_size_and_persistence_asked_for():
    truth, rain = swr.Fit.from_windows(**TRUTH), showers(20_000)
    clean = truth.predict(rain)
    noise = (swr.simulate(truth, rain, noise=0.5, phi=[0.6], seed=3) - clean).dropna("time").values
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(0.6, abs=0.02)
    assert np.std(noise[1:] - 0.6 * noise[:-1]) == pytest.approx(0.5 * float(clean.std()), rel=0.02)


def test_a_model_is_immutable_and_reports_progress(data, capsys):
    with pytest.raises(dataclasses.FrozenInstanceError):
        QUICK.seed = 1
    seen = []
    QUICK.fit(data, progress=lambda task, done, total: seen.append(task))
    assert set(seen) == {"Fitting 2 windows"}
    assert capsys.readouterr() == ("", "")


def test_how_a_search_ended_is_reported(data):
    seen, model = [], dataclasses.replace(QUICK, optimizer=swr.Genetic(max_generations=2, runs=1))
    with pytest.warns(swr.SwrWarning, match="may not have converged"):
        model.fit(data, progress=lambda task, done, total: seen.append(task))
    assert seen[-1].endswith("max_generations=2")


def test_a_notebook_shows_tables_with_names_as_text(data):
    marked_up = data.assign(flow=data.flow.assign_attrs(units="<b>m³</b>"))
    html = QUICK.fit(marked_up)._repr_html_()
    assert html.count("<table>") == 2
    assert "&lt;b&gt;m³" in html
    assert "<b>" not in html
