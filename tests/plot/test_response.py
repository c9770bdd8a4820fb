import numpy as np
import pytest
from numpy.testing import assert_allclose

import swrframe as swr
from tests.plot import cases
from tests.plot.drawn import artist, legend

by_hand = swr.Fit.from_windows
HAND_MADE = {
    "sharp and slow": by_hand([0.9, 0.1], delta=[1, 100], sigma=[1 / 6, 50]),
    "signed": by_hand([0.5, -0.2], delta=[1, 9], sigma=[0.5, 2], intercept=0.3),
    "ten": by_hand(np.full(10, 0.1), delta=np.arange(10) ** 2, sigma=np.arange(10) + 0.3),
    "mixed": by_hand(
        [0.5, 0.3], kernel=["gaussian", "exponential"], delta=[0, np.nan], sigma=[1, np.nan],
        tau=[np.nan, 40],
    ),
}  # fmt: skip


def test_the_windows_their_sum_and_the_band_are_the_fits(ax):
    fit, band = cases.daily()[0], cases.uncertainty().band
    assert swr.plot.windows(fit, uncertainty=cases.uncertainty(), ax=ax) is ax
    for number, response in enumerate(fit.response(), 1):
        assert_allclose(artist(ax, f"path {number}:").get_data().values, response)
    assert_allclose(artist(ax, "sum").get_data().values.sum(), fit.gain)
    upper, edges, lower = artist(ax, "95% band").get_data()
    assert_allclose([lower, upper], [band.lower, band.upper])
    assert_allclose((edges[1:] + edges[:-1]) / 2, band.lag)
    assert ax.get_xlabel().startswith("lag (days)")
    assert "mm per mm of rain" in ax.get_ylabel()


@pytest.mark.parametrize("name", HAND_MADE)
def test_every_window_is_in_sight(ax, name):
    fit = HAND_MADE[name]
    swr.plot.windows(fit, ax=ax).figure.draw_without_rendering()
    in_frame = (ax.transData - ax.transAxes).transform
    for response, lag in zip(fit.response().values, fit.windows.peak_lag, strict=True):
        (left, foot), (right, top) = in_frame([(lag - 0.5, 0), (lag + 0.5, response[lag])])
        assert abs(top - foot) > 0.08
        assert 0 <= top <= 1
        assert 0 <= (left + right) / 2 <= 1
    first, second = in_frame([(0, 0), (1, 0)])[:, 0]
    assert second - first > 0.03


def test_a_stretched_axis_says_so_and_can_be_refused(ax):
    swr.plot.windows(HAND_MADE["sharp and slow"], ax=ax)
    assert "root scale" in ax.get_ylabel()
    assert "stretched" in ax.get_xlabel()
    ax = swr.plot.windows(HAND_MADE["sharp and slow"], scale="linear", ax=ax.figure.add_subplot())
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_xlabel()) == (
        "linear",
        "linear",
        "lag (steps)",
    )


def test_ten_windows_have_ten_colours(ax):
    swr.plot.windows(HAND_MADE["ten"], ax=ax)
    assert len({artist(ax, f"path {n}:").get_edgecolor() for n in range(1, 11)}) == 10


def test_signed_windows_are_not_given_shares(ax):
    assert "β = -0.20" in legend(swr.plot.windows(HAND_MADE["signed"], ax=ax))[1]


def test_a_model_without_water_still_draws(ax):
    swr.plot.windows(by_hand([0], delta=[1], sigma=[1]), ax=ax).figure.draw_without_rendering()
    assert not artist(ax, "path 1").get_data().values.any()


def test_lags_are_in_the_unit_of_the_step(ax):
    swr.plot.windows(by_hand([1], delta=[4], sigma=[1], step="6h"), ax=ax)
    values, edges, _ = artist(ax, "path 1: 100%, 24 hours").get_data()
    assert edges[values.argmax() :][:2].mean() == 24
    assert ax.get_xlabel() == "lag (hours)"


def test_cumulative_responses_end_at_the_gains(ax):
    fits = {"fitted": cases.daily()[0], "ten": HAND_MADE["ten"]}
    swr.plot.responses(fits, cumulative=True, ax=ax)
    assert legend(ax) == ["fitted", "ten"]
    for name, fit in fits.items():
        assert artist(ax, name).get_data().values[-1] == pytest.approx(fit.gain)


def test_dollars_in_a_name_are_not_a_formula(ax):
    swr.plot.responses({r"$\nonsense{$": HAND_MADE["ten"], "b": HAND_MADE["signed"]}, ax=ax)
    ax.figure.draw_without_rendering()
    assert legend(ax)[0] == r"\$\nonsense{\$"


def test_refusals(ax):
    hourly = by_hand([1], delta=[4], sigma=[1], step="1h")
    with pytest.raises(swr.DataError, match="1 day and 1 hour"):
        swr.plot.responses([hourly, cases.daily()[0]], ax=ax)
    with pytest.raises(swr.SettingsError, match="no fit"):
        swr.plot.responses([], ax=ax)
    with pytest.raises(swr.SettingsError, match="another fit"):
        swr.plot.windows(hourly, uncertainty=cases.uncertainty(), ax=ax)
    with pytest.raises(swr.SettingsError, match="not DataFrame"):
        swr.plot.windows(hourly, uncertainty=cases.uncertainty().intervals, ax=ax)
    with pytest.raises(swr.SettingsError, match="Expected a Fit"):
        swr.plot.windows(swr.Model(), ax=ax)
    with pytest.raises(swr.SettingsError, match="one matplotlib Axes"):
        swr.plot.windows(hourly, ax=ax.figure)
    with pytest.raises(swr.SettingsError, match="scale"):
        swr.plot.windows(hourly, scale="log", ax=ax)
