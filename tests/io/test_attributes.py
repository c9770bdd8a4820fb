"""The names under which a basin's attributes are known."""

import pytest

from swrframe.io.attributes import standard_name


@pytest.mark.parametrize("name", ["Area (km²)", "Area_km²", "Catchment area [km^2]", "AREA_SQKM"])
def test_an_area_in_square_kilometres(name):
    assert standard_name(name) == "area"


def test_an_area_in_another_unit_keeps_its_name():
    assert standard_name("area_mi2") == "area_mi2"
