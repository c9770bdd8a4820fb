"""Numbers, missing values and units."""

import pytest

from swrframe.exceptions import DataError, SwrWarning
from swrframe.io import read
from tests.io.checks import NAN, check, stamps, table

pytestmark = pytest.mark.filterwarnings("error::swrframe.exceptions.SwrWarning")
DAYS = stamps("2024-01-01", 3)
CUBIC_FOOT = 0.3048**3


@pytest.mark.parametrize(
    "code", ["", "NA", "nan", "n/a", "#N/A", "NULL", "-", "Ice", "-999", "-9999.0", "-99.9", "1e36"]
)
def test_missing_values(code, write):
    data = read(write(table("date,rain,flow,T", DAYS, *[[1, code, 2]] * 3)))
    check(data, rain=[1, NAN, 2], flow=[1, NAN, 2], temperature=[1, NAN, 2])


def test_traces_cold_days_and_large_flows_are_values(write):
    columns = ["T", "trace", "１"], [999, 9999, 8000], ["-9.9", "−9", "-40"]
    data = read(write(table("date,rain,flow,T", DAYS, *columns)))
    check(data, rain=[0, 0, 1], flow=[999, 9999, 8000], temperature=[-9.9, -9, -40])
    assert "2 traces" in data.attrs["notes"]


def test_nines_are_a_code_only_far_above_other_rain(write):
    check(read(write(table("date,rain", DAYS, [1, 999.9, 20]))), rain=[1, NAN, 20])
    check(read(write(table("date,rain", DAYS, [1, 999, 850]))), rain=[1, 999, 850])


def test_negative_rain_names_its_line_and_the_option(write):
    path = write(table("date,rain,flow", DAYS, [1, -1, 2], [1, 2, "broken"]))
    with pytest.raises(DataError, match=r"line 3.*negative rain.*--missing -1"):
        read(path)
    with pytest.raises(DataError, match=r"line 4: 'broken'.*--missing broken"):
        read(path, missing=-1)
    check(read(path, missing=["-1", "Broken"]), rain=[1, NAN, 2], flow=[1, 2, NAN])


def test_rain_below_zero_by_rounding_is_zero(write):
    check(read(write(table("date,rain", DAYS, [10, -1e-9, 2]))), rain=[10, 0, 2])


@pytest.mark.parametrize(("value", "message"), [(-0.5, "negative flow"), (9999, "far above")])
def test_doubtful_flow_is_kept_with_a_warning(value, message, write):
    with pytest.warns(SwrWarning, match=f"line 3.*{message}"):
        data = read(write(table("date,rain,flow", DAYS, [1] * 3, [1, value, 2])))
    check(data, flow=[1, value, 2])


@pytest.mark.parametrize("cell", ["inf", "<0.1", "1.2.3", "#DIV/0!", "T", "1_0", "12 mm", "True"])
def test_other_text_names_its_line(cell, write):
    with pytest.raises(DataError, match=r"line 3.*'flow'"):
        read(write(table("date,rain,flow", DAYS, [1] * 3, [1, cell, 2])))


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_three_decimals_or_a_thousand(cell, point, comma, write):
    def file(rain):
        return write(table("date;rain;flow", DAYS, [rain, 0, 0], [cell, 987, 5], delimiter=";"))

    with pytest.raises(DataError, match=r"line 2.*--decimal ,"):
        read(file("1"))
    assert read(file("1"), decimal=".").flow[0] == read(file("0.5")).flow[0] == point
    assert read(file("1"), decimal=",").flow[0] == read(file("0,5")).flow[0] == comma


def test_two_decimal_marks_in_a_column(write):
    with pytest.raises(DataError, match=r"line 4: '2\.5'"):
        read(write(table("date;rain", DAYS, ["0,5", "1,5", "2.5"], delimiter=";")))


def test_an_empty_column_is_left_out(write):
    with pytest.warns(SwrWarning, match="no values of flow"):
        assert list(read(write(table("date,rain,flow,pet", DAYS, [1] * 3, *[[""] * 3] * 2)))) == [
            "rain"
        ]


@pytest.mark.parametrize(
    ("unit", "mm"),
    [
        ("mm", 1),
        ("mm d-1", 1),
        ("cm", 10),
        ("inches", 25.4),
        ("m", 1000),
        ("0.1 mm", 0.1),
        ("mm/h", 24),
        ("kg m-2 s-1", 86_400),
        ("m³/s", 86.4 / 50),
        ("m^3 s^-1", 86.4 / 50),
        ("cumecs", 86.4 / 50),
        ("l/s", 0.0864 / 50),
        ("L/s/km²", 0.0864),
        ("ft³/s", CUBIC_FOOT * 86.4 / 50),
        ("CFS", CUBIC_FOOT * 86.4 / 50),
        ("ML/d", 1 / 50),
        ("ML", 1 / 50),
    ],
)
def test_units_become_mm_per_step(unit, mm, write):
    columns = DAYS, [0] * 3, [1, 2, 0]
    data = read(write(table(f"date,rain,flow [{unit}]", *columns)), area=50)
    check(data, flow=[mm, 2 * mm, 0])
    assert (data.flow.attrs["units"], data.attrs["area"]) == ("mm", 50)
    overruled = write(table("date,rain,flow (ft3/min)", *columns))
    assert read(overruled, flow_units=unit, area=50).equals(data)


def test_rates_follow_the_length_of_the_step(write):
    header, ones = "date,rain (mm/day),flow (m3/s)", [1] * 3
    monthly = read(write(table(header, stamps("2024-01-01", 3, "MS"), ones, ones)), area=86.4)
    check(monthly, rain=[31, 29, 31], flow=[31, 29, 31])
    minutes = read(write(table(header, stamps("2024-01-01", 3, "15min"), ones, ones)), area=86.4)
    check(minutes, rain=[1 / 96] * 3, flow=[1 / 96] * 3)


@pytest.mark.parametrize(("name", "values"), [("T (°F)", [32, 212]), ("temp_K", [273.15, 373.15])])
def test_temperatures_become_celsius(name, values, write):
    data = read(write(table(f"date,rain,{name}", DAYS[:2], [0, 0], values)))
    assert list(data.temperature) == pytest.approx([0, 100], abs=1e-9)
    assert data.temperature.attrs["units"] == "degC"


def test_discharge_without_an_area_stays(write):
    data = read(write(table("date,rain,flow (cfs)", DAYS, [0] * 3, [1, 2, 3])))
    check(data, flow=[1, 2, 3])
    assert data.flow.attrs["units"] == "ft3/s"
    assert "--area" in data.attrs["notes"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("flow", {"area": 5}, "area was not used"),
        ("flow (buckets/s)", {}, "not known as a unit"),
        ("temperature", {}, "too high"),
    ],
)
def test_unknown_units_warn(name, options, message, write):
    with pytest.warns(SwrWarning, match=message):
        read(write(table(f"date,rain,{name}", DAYS, [0] * 3, [280] * 3)), **options)


def test_acre_feet(write):
    data = read(write(table("date,rain,flow [acre-ft/day]", DAYS, [0] * 3, [1, 2, 0])), area=50)
    # pint's versions differ on survey and international feet, by 6 parts in a million.
    assert float(data.flow[0]) == pytest.approx(43_560 * CUBIC_FOOT / 50_000, rel=1e-5)
