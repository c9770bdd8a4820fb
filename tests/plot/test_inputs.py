import numpy as np
import pytest
from numpy.testing import assert_allclose

import swrframe as swr
from tests.plot import cases
from tests.plot.drawn import artist, limits


def test_the_gain_runs_from_one_channel_to_the_other(ax):
    fit, data = cases.with_inputs()
    swr.plot.gain(fit, data, ax=ax).figure.draw_without_rendering()
    assert_allclose(artist(ax, "gain").get_ydata()[[0, -1]], fit.channel_betas.sum())
    assert_allclose(np.ptp(limits(artist(ax, "path 1")), axis=0)[[0, -1]], fit.channel_betas.loc[1])


def test_the_shares_fill_the_frame(ax):
    fit, data = cases.with_inputs()
    swr.plot.shares(fit, data, ax=ax)
    lower, upper = limits(artist(ax, "path 1"))
    assert_allclose(upper, 1)
    assert_allclose(lower[[0, -1]], fit.channel_betas.loc[2] / fit.channel_betas.sum())


def test_a_state_is_found_without_its_units(ax):
    fit, data = cases.with_inputs()
    swr.plot.state(fit, data, "total $ so far$", ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), data.rain.cumsum())
    assert ax.get_ylabel() == r"total \$ so far\$ (mm)"
    with pytest.raises(swr.SettingsError, match=r"no state 'snow'.*'season'"):
        swr.plot.state(fit, data, "snow", ax=ax)


@pytest.mark.parametrize("name", ["gain", "shares", "state"])
def test_plain_rain_has_nothing_to_show(ax, name):
    with pytest.raises(swr.SettingsError, match="input model 'rain'"):
        getattr(swr.plot, name)(*cases.daily(), ax=ax)
