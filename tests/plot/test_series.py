import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

import swrframe as swr
from tests.plot import cases
from tests.plot.drawn import artist, legend, limits


def test_the_hydrograph_shows_flow_rain_and_the_held_out_period(ax):
    fit, data = cases.daily()
    assert swr.plot.hydrograph(fit, data, ax=ax) is ax
    assert_allclose(artist(ax, "observed").get_ydata(), data.flow)
    assert_allclose(artist(ax, "predicted").get_ydata(), fit.predict(data))
    rain, shade = artist(ax, "rain"), artist(ax, "held out")
    assert rain.axes.get_ylim()[1] == 0
    assert limits(rain).max() == data.rain.max()
    deepest = rain.axes.transData.transform((0, float(data.rain.max())))[1]
    assert deepest > ax.transData.transform((0, float(data.flow.max())))[1]
    assert shade.get_x() == date2num(np.datetime64("2004-01-01"))
    assert shade.get_width() == 365
    assert (ax.get_ylabel(), rain.axes.get_ylabel()) == ("flow (mm/day)", "rain (mm/day)")


def test_a_period_uses_the_rain_before_it_and_takes_a_prediction_interval(ax):
    fit, data = cases.daily()
    swr.plot.hydrograph(fit, data, start="2004-03", end="2004-04", level=0.8, ax=ax)
    expected = fit.prediction_intervals(data, level=0.8).sel(time=slice("2004-03", "2004-04"))
    assert_allclose(artist(ax, "predicted").get_ydata(), expected.predicted)
    assert_allclose(limits(artist(ax, "80% prediction")), [expected.lower, expected.upper])
    assert legend(ax)[-1] == "(all held out)"


@pytest.mark.parametrize("name", ["hydrograph", "contributions"])
def test_the_legend_leaves_room_for_the_year_under_the_axis(ax, name):
    getattr(swr.plot, name)(*cases.daily(), start="2004-05", end="2004-11", ax=ax)
    ax.figure.draw_without_rendering()
    year = ax.xaxis.get_offset_text()
    assert year.get_text() == "2004"
    assert ax.get_legend().get_window_extent().y1 <= year.get_window_extent().y0


def test_forty_years_are_shown_as_means_and_say_so(ax):
    fit, data = cases.daily()[0], cases.record(pd.date_range("1980-01-01", "2019-12-31"))
    swr.plot.hydrograph(fit, data, ax=ax)
    assert ax.get_ylabel() == "flow (mm/day), 30-day means"
    predicted = fit.predict(data)
    for name, own, other in (
        ("observed", data.flow, predicted),
        ("predicted", predicted, data.flow),
    ):
        means = own.where(other.notnull()).coarsen(time=30, boundary="pad").mean()
        assert_allclose(artist(ax, name).get_ydata(), means)


def test_flow_that_was_gauged_now_and_then_is_drawn_as_dots(ax):
    fit, data = cases.daily()
    weekly = data.flow.where(np.arange(data.sizes["time"]) % 7 == 0)
    swr.plot.hydrograph(fit, data.assign(flow=weekly), ax=ax)
    assert (artist(ax, "observed").get_markevery() == weekly.notnull()).all()


def test_rain_alone_will_do_and_a_gap_in_it_stays_a_gap(ax):
    fit, rain = swr.Fit.from_windows(**cases.TRUTH), np.ones(300)
    rain[100:110] = np.nan
    swr.plot.hydrograph(fit, rain, ax=ax)
    assert legend(ax) == ["predicted", "rain"]
    assert np.isnan(artist(ax, "predicted").get_ydata()[100:110]).all()


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("hourly", "mm/hour"),
        ("six-hourly", "mm/6 hours"),
        ("monthly", "mm/month"),
        ("zoned", "mm/day"),
        ("360_day", "mm/day"),
        ("undated", "mm/step"),
    ],
)
def test_every_kind_of_time_axis(ax, name, units):
    fit, data = cases.on_axis(name)
    swr.plot.hydrograph(fit, data, ax=ax).figure.draw_without_rendering()
    x = artist(ax, "observed").get_xydata()[:, 0]
    assert (np.diff(x) > 0).all()
    assert_allclose(ax.get_xlim(), x[[0, -1]])
    assert artist(ax, "held out").get_x() == pytest.approx(x[190], abs=1e-6)
    assert ax.get_ylabel() == f"flow ({units})"


@pytest.mark.parametrize(("beta", "intercept"), [([0.3, 0.4], 0.5), ([0.6, -0.2], -0.1)])
def test_the_layers_are_the_contributions(ax, beta, intercept):
    fit = swr.Fit.from_windows(**cases.TRUTH | {"beta": beta}, intercept=intercept)
    data = cases.daily()[1].isel(time=slice(0, 200))
    swr.plot.contributions(fit, data, ax=ax)
    fast, slow = fit.contributions(data).dropna("time").values
    lower, upper = limits(artist(ax, "path 1"))
    assert_allclose(upper - lower, fast, atol=1e-12)
    if intercept > 0:
        assert_allclose(upper, fit.predict(data).dropna("time"))
        assert "predicted" not in legend(ax)
    else:
        assert ax.get_ylim()[0] == pytest.approx(slow.min() + intercept)
        assert_allclose(artist(ax, "predicted").get_ydata(), fit.predict(data))


def test_units_from_a_file_are_not_a_formula(ax):
    data = cases.daily()[1].copy(deep=True)
    data.flow.attrs["units"] = data.rain.attrs["units"] = r"$\bad{$"
    swr.plot.hydrograph(swr.Fit.from_windows(**cases.TRUTH), data, ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.get_ylabel() == r"flow (\$\bad{\$)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2030"}, "fewer than two steps from 2030"),
        ({"start": "soon"}, "Cannot find 'soon'"),
        ({"average": 0}, "average must be"),
        ({"average": 7, "level": 0.9}, "level or average"),
        ({"level": 90}, "level must lie"),
    ],
)
def test_refusals_leave_the_axes_empty(ax, options, message):
    with pytest.raises(swr.SwrError, match=message):
        swr.plot.hydrograph(*cases.daily(), ax=ax, **options)
    assert not ax.has_data()
