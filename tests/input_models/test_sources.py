"""Several named inputs."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import swrframe as swr
from tests import synthetic

MODEL = swr.Model(inputs=swr.Sources("north", "south"), errors="iid", max_lag=40)


@pytest.fixture(scope="module")
def gauges():
    north = synthetic.showers(2500, 1)
    south = 0.4 * north + synthetic.showers(2500, 2)
    near = swr.Fit.from_windows([0.2], delta=[2], sigma=[1]).predict(north)
    far = swr.Fit.from_windows([0.4], delta=[9], sigma=[2]).predict(south)
    flow = (near + far + np.random.default_rng(0).normal(0, 0.2, 2500)).clip(0)
    return xr.Dataset({"north": north, "south": south, "flow": flow}), float(
        near.mean() / flow.mean()
    )


def test_each_source_gets_its_response_and_share(gauges, tmp_path):
    data, share = gauges
    MODEL.fit(data).save(tmp_path / "fit.json")
    fit = swr.load(tmp_path / "fit.json")
    np.testing.assert_allclose(fit.channel_betas, [[0.2, 0], [0, 0.4]], atol=0.01)
    assert fit.channel_response().idxmax("lag").to_series().to_dict() == {"north": 2, "south": 9}
    assert fit.channel_shares["north"] == pytest.approx(share, abs=0.01)
    sure = fit.uncertainty(data, replicates=30)
    row = sure.intervals.loc["share[north]"]
    assert row.lower - 0.005 < share < row.upper + 0.005 < row.lower + 0.05
    assert (sure.band.channel_upper + 1e-3 >= fit.channel_response()).all()
    assert fit.score(data.to_dataframe()).nse > 0.95
    assert swr.compare([MODEL, swr.Model(inputs=swr.Sources("north"))], data).bic.argmin() == 0


def test_a_gap_in_one_source_masks_the_prediction(gauges):
    data, _ = gauges
    gapped = data.assign(south=data.south.where(data.time != data.time[900]))
    assert MODEL.fit(gapped).predict(gapped)[899:901].isnull().values.tolist() == [False, True]


def test_sources_too_alike_warn(gauges):
    data = gauges[0].assign(south=gauges[0].north * 1.1 + 0.05 * gauges[0].south)
    with pytest.warns(swr.SwrWarning, match="north and south are too alike"):
        MODEL.fit(data)


def test_an_absent_or_negative_source_is_named(gauges):
    with pytest.raises(swr.DataError, match="no variable 'south'"):
        MODEL.fit(gauges[0].drop_vars("south"))
    with pytest.raises(swr.DataError, match="south is negative"):
        MODEL.fit(gauges[0].assign(south=gauges[0].south - 999))


def test_parts_that_add_up_leave_each_source_its_own_gain(gauges):
    data, share = gauges
    fit = replace(MODEL, paths=swr.Paths(["near", "far"], add_up=True)).fit(data)
    assert fit.channel_shares["north"] == pytest.approx(share, abs=0.02)
