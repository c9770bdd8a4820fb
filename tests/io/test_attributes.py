"""A basin's attributes: their names, and users' tables of them."""

import numpy as np
import pandas as pd
import pytest

from swrframe.exceptions import DataError, SwrWarning
from swrframe.io.attributes import standard_name
from swrframe.study.sources.attribute_table import attribute_table

pytestmark = pytest.mark.filterwarnings("error::swrframe.exceptions.SwrWarning")


@pytest.mark.parametrize("name", ["Area (km²)", "Area_km²", "Catchment area [km^2]", "AREA_SQKM"])
def test_an_area_in_square_kilometres(name):
    assert standard_name(name) == "area"


def test_an_area_in_another_unit_keeps_its_name():
    assert standard_name("area_mi2") == "area_mi2"


@pytest.mark.parametrize(
    "content",
    [
        "gauge_id,name,area,lon\n007,Mean Creek,1234.5,-99.9\n008,Total Brook,20,-999\n",
        "# My basins\n\nID;Name;Area (km²);Lon\n007;A;1.234,5;-99,9\n008;B;20;n/a\n".encode(
            "cp1252"
        ),
        'id\topened\tarea\tlon\n007\t1990-01-01\t"1,234.5"\t−99.9\n008\t\t20\t\n'.encode("utf-16"),
        "station  area  lon\n007  1234.5  -99.9\n008  20  NA\n",
        "basin|Drainage area (ha)|lon\n7.0|123450|-99.9\n8.0|2000|\n",
        "basin,area,lon\n,m2,\n007,1234.5e6,-99.9\n008,2e7,\n",
    ],
)
def test_a_table_of_attributes_in_any_spelling(content, write):
    found = attribute_table(write(content), ["007", "008"])
    np.testing.assert_allclose(found[["area", "longitude"]], [[1234.5, -99.9], [20, np.nan]])


def test_attributes_from_a_workbook_or_netcdf(tmp_path):
    frame = pd.DataFrame({"gauge_id": [7, 8], "area": [2e6, 3.5e6], "country": ["X", "Y"]})
    frame.rename(columns={"area": "area_m2"}).to_excel(tmp_path / "a.xlsx", index=False)
    dataset = frame.set_index("gauge_id").to_xarray()
    dataset.area.attrs["units"] = "m2"
    dataset.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    for name in ("a.xlsx", "a.nc"):
        found = attribute_table(tmp_path / name, ["008", "007"])
        assert found[["area", "country"]].to_numpy().tolist() == [[3.5, "Y"], [2, "X"]]


@pytest.mark.parametrize("basin", ["71029071", "71029071.0"])
@pytest.mark.parametrize("row", [71029071, 71029071.0, "71029071", "71029071.0"])
def test_an_id_is_the_same_whatever_its_type(basin, row):
    frame = pd.DataFrame({"gauge_id": [row], "slope": [3]})
    assert attribute_table(frame, [basin]).slope.to_dict() == {basin: 3}


def test_leading_zeros_count_where_both_ids_exist():
    frame = pd.DataFrame({"id": ["007", "7"], "slope": [1, 2]})
    assert attribute_table(frame, ["7", "007"]).slope.tolist() == [2, 1]
    with pytest.warns(SwrWarning, match="no row for 007"):
        assert attribute_table(frame[1:], ["7", "007"]).slope.isna().tolist() == [False, True]
    with pytest.raises(DataError, match="other basins"):
        attribute_table(frame, ["07"])


def test_an_area_that_cannot_be_used_is_reported(write):
    with pytest.warns(SwrWarning, match="no positive area for b, c, d"):
        found = attribute_table(write("id,area\na,5\nb,-999\nc,0\nd,\n"), list("abcd"))
    assert found.area.isna().tolist() == [False, True, True, True]
    with pytest.warns(SwrWarning, match="'area_gages2' was not used"):
        attribute_table(write("id,area_gages2\na,5\n"), ["a"])
    with pytest.raises(DataError, match="'area' can be read in two ways"):
        attribute_table(write("id;area\na;1,234\nb;20\n"), ["a", "b"])
