import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.stattools import acf

import swrframe as swr
from tests.plot import cases
from tests.plot.drawn import artist, legend


def test_the_autocorrelation_is_that_of_statsmodels(ax):
    fit, data = cases.daily()
    data = data.isel(time=slice(0, 800))  # before the gap
    swr.plot.autocorrelation(fit, data, lags=12, ax=ax)
    for name in ("residuals", "whitened"):
        residuals = fit.residuals(data, whitened=name == "whitened").dropna("time")
        assert_allclose(artist(ax, name).get_ydata(), acf(residuals, nlags=12)[1:], atol=1e-9)


def test_independent_errors_are_not_drawn_twice(ax):
    assert "whitened" not in legend(swr.plot.autocorrelation(*cases.on_axis("hourly"), ax=ax))


def test_the_quantiles_are_of_the_training_period_and_keep_the_outliers(ax):
    fit, data = cases.daily()
    residuals = fit.residuals(data, whitened=True).sel(time=slice(None, cases.TRAIN_END))
    scores = np.sort(stats.zscore(residuals.dropna("time").values))
    x, y = artist(swr.plot.qq(fit, data, ax=ax), "whitened").get_data()
    ranks = np.rint(stats.norm.cdf(x) * len(scores) - 0.5).astype(int)
    assert_allclose(y, scores[ranks])
    assert_allclose([y[:10], y[-10:]], [scores[:10], scores[-10:]])


def test_flow_duration_curves_cover_the_same_steps(ax):
    fit, data = cases.daily()
    swr.plot.flow_duration(fit, data, start="2001", ax=ax)
    both = data.assign(predicted=fit.predict(data)).sel(time=slice("2001", None)).dropna("time")
    for name, flow in (("observed", both.flow), ("predicted", both.predicted)):
        x, y = artist(ax, name).get_data()
        assert_allclose(y, np.quantile(flow, 1 - x / 100, method="weibull"))


@pytest.mark.parametrize("dry_below", [1.0, np.inf])
def test_a_stream_that_dries_up(ax, dry_below):
    fit, data = cases.daily()
    data = data.assign(flow=data.flow.where(data.flow > dry_below, 0))
    swr.plot.flow_duration(fit, data, ax=ax).figure.draw_without_rendering()
    assert ax.get_yscale() == ("log" if dry_below == 1 else "linear")
    assert np.isfinite(ax.get_ylim()).all()


def test_the_candidates_show_the_criterion_and_the_resamples(ax):
    fit, uncertainty = cases.daily()[0], cases.uncertainty()
    swr.plot.candidates(fit, uncertainty=uncertainty, ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), fit.candidates.bic)
    assert [text.xy[0] for text in ax.texts if text.get_text() == "chosen"] == [fit.n_windows]
    assert ax.get_xticklabels()[1].get_text() == f"2\n{uncertainty.window_counts[2]:.0%}"


def test_refusals(ax):
    fit, data = cases.daily()
    with pytest.raises(swr.SettingsError, match="made by hand"):
        swr.plot.candidates(swr.Fit.from_windows(**cases.TRUTH), ax=ax)
    with pytest.raises(swr.DataError, match="too few residuals"):
        swr.plot.qq(fit, data.isel(time=slice(0, 35)), ax=ax)
    with pytest.raises(swr.DataError, match="observed flow"):
        swr.plot.autocorrelation(fit, data.rain, ax=ax)
    with pytest.raises(swr.DataError, match="Fewer than two steps"):
        swr.plot.flow_duration(fit, data, start="2030", ax=ax)
