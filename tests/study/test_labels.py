"""Predictions carry the labels of the Dataset that they were made for."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import swrframe as swr
from tests.study.basins import DAYS, cube, quietly, run


@pytest.fixture(scope="module")
def data():
    return cube(ids=[0, 1, 2])


@pytest.fixture(scope="module")
def study(data):
    return run(data.assign_coords(slope=("gauge", [30, 12, 4])))


@pytest.fixture(scope="module")
def errors(study, data):
    """Observed less predicted flow, from each basin's fit alone."""
    alone = [study[str(i)].predict(data.sel(gauge=i)).values for i in range(3)]
    return data.flow.copy(data=data.flow.values - alone)


RELABELLINGS = {
    "integers": lambda d: d,
    "floats": lambda d: d.assign_coords(gauge=[0.0, 1.0, 2.0]),
    "bytes": lambda d: d.assign_coords(gauge=np.array([b"0", b"1", b"2"])),
    "integers along basin": lambda d: d.rename(gauge="basin"),
    "no ids": lambda d: d.drop_vars("gauge"),
    "ids aside": lambda d: d.rename(gauge="gauge_id").swap_dims(gauge_id="site"),
    "date": lambda d: d.rename(time="date", gauge="site"),
    "dates aside": lambda d: d.swap_dims(time="row"),
    "dates as text": lambda d: d.assign_coords(time=DAYS.strftime("%Y-%m-%d")),
    "zoned": lambda d: d.assign_coords(time=DAYS.tz_localize("Etc/GMT+5")),
    "some, reordered": lambda d: d.isel(gauge=[2, 0]).transpose(),
}


@pytest.mark.parametrize("relabel", RELABELLINGS.values(), ids=list(RELABELLINGS))
def test_observed_less_predicted_lines_up(study, data, errors, relabel):
    basins, expected = relabel(data), relabel(errors)
    found = basins.flow - quietly(study.predict, basins)
    assert found.dims == expected.dims and set(found.indexes) == set(expected.indexes)
    np.testing.assert_allclose(found, expected)


def test_a_stranger_is_left_out_and_an_absent_day_is_not_added(study, data):
    basins = data.assign_coords(gauge=[2, 9, 0]).drop_isel(time=400)
    flow = quietly(study.predict, basins)
    assert flow.gauge.values.tolist() == [2, 0] and flow.slope.values.tolist() == [4, 30]
    assert flow.basin.values.tolist() == ["2", "0"]
    assert flow.indexes["time"].equals(basins.indexes["time"])


def test_members_and_scenarios_pass_through(study, data):
    members = xr.DataArray([1.0, 2, 3], dims="member")  # numbered like the basins
    scenarios = xr.DataArray([1.0, 10], {"scenario": pd.Index(["now", "wet"], name="scenario")})
    flow = study.predict(data.assign(rain=data.rain * members * scenarios))
    assert flow.dims == ("member", "scenario", "gauge", "time")
    expected = (study.predict(data) * members * scenarios).transpose(*flow.dims)
    xr.testing.assert_allclose(flow, expected)


def test_two_dimensions_that_could_be_the_basins(study, data):
    rain = data.rain.drop_vars("gauge").rename(gauge="a") * xr.DataArray([1.0, 2, 3], dims="b")
    with pytest.raises(swr.DataError, match="which of 'a', 'b'"):
        study.predict(rain.to_dataset(name="rain"))
