"""Further columns that are named with `keep`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from swrframe.exceptions import DataError, SettingsError, SwrWarning
from swrframe.io import describe, read, split_basins, standardize
from tests.io.checks import NAN, check, stamps, table

pytestmark = pytest.mark.filterwarnings("error::swrframe.exceptions.SwrWarning")
DAYS = stamps("2024-01-01", 3)


def test_kept_columns_share_the_axis_and_need_no_rain(write):
    days = ["2024-01-04", "2024-01-02", "2024-01-01"]
    text = table("date,North (cm),south,flow,other", days, "123", [4, -999, 6], "789", "000")
    data = read(write(text), keep=["north", "south"])
    assert list(data) == ["flow", "north", "south"]
    check(data, "2024-01-01", north=[30, 20, NAN, 10], south=[6, NAN, NAN, 4], flow=[9, 8, NAN, 7])
    assert "north: column 'North (cm)', from cm to mm per step" in describe(data)


def test_kept_columns_are_no_rivals_for_rain_or_flow(write):
    path = write(table("date,rain,rain_hill,Q (m3/s),flow_up (L/s)", DAYS, *["123"] * 4))
    data = read(path, keep=("rain", "rain_hill", "flow_up"), rain_units="cm", area=86.4)
    check(data, rain=[10, 20, 30], rain_hill=[10, 20, 30], flow_up=[1e-3, 2e-3, 3e-3])
    check(data, flow=[1, 2, 3])
    assert standardize(data).equals(data)


def test_gauges_in_one_file_and_flow_in_another(write):
    hours = stamps("2024-01-01 00:00", 72, "h")
    gauges = write(table("time,north,south", hours, [1] * 72, [2] * 72))
    flow = write(table("date,flow,weight", DAYS, "123", "101"))
    with pytest.warns(SwrWarning, match="north was summed"):
        data = read(flow, gauges, keep=["north", "south", "weight"])
    check(data, "2024-01-01", north=[24] * 3, south=[48] * 3, weight=[1, 0, 1], flow=[1, 2, 3])


def test_kept_variables_of_many_basins(tmp_path):
    values = np.arange(6.0).reshape(2, 3)
    series = {"rain": values, "melt": values + 1, "good": values > 3}
    raw = xr.Dataset(
        {name: (("basin", "time"), v) for name, v in series.items()},
        {"basin": ["a", "b"], "time": pd.to_datetime(DAYS)},
    )
    check(standardize(raw, basin="b", keep=["melt", "good"]), melt=[4, 5, 6], good=[0, 1, 1])
    raw.to_netcdf(path := tmp_path / "many.nc", engine="h5netcdf")
    check(read(path, keep="melt"), melt=values + 1)
    check(split_basins(path, keep="melt")["a"](), melt=[1, 2, 3])


def test_what_cannot_be_kept(write):
    path = write(table("date,north,blank", DAYS, "123", [""] * 3))
    with pytest.raises(DataError, match=r"no column 'west' for keep.*'north'"):
        read(path, keep=["north", "west"])
    with pytest.raises(DataError, match="No column of rain"):
        read(path, keep=["north", "rain"])
    with pytest.raises(DataError, match="'blank' holds no values"):
        read(path, keep="blank")
    with pytest.raises(SettingsError, match="name of the axis"):
        read(path, keep="time")
    with pytest.warns(SwrWarning, match="rain_units was not used"):
        read(path, keep="north", rain_units="in")
