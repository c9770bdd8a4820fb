"""Files as agencies and models write them, and advice that is safe to follow."""

import calendar
import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from swrframe.exceptions import DataError, SwrWarning
from swrframe.io import read
from tests.io import field
from tests.io.checks import NAN, check, stamps, table
from tests.io.field import DAYS, FLOW, HIGH, LOW, MEAN, PLAIN_RAIN, RAIN, START, tenths

pytestmark = pytest.mark.filterwarnings("error::swrframe.exceptions.SwrWarning")


@pytest.mark.parametrize("kind", field.WEATHER)
def test_weather(kind, write):
    content, others = field.WEATHER[kind]
    data = read(write(content))
    check(data, START, rain=RAIN, **others)
    assert set(data) == {"rain", *others}
    assert "left over" not in data.attrs["notes"]


@pytest.mark.parametrize("kind", field.DISCHARGE)
def test_discharge(kind, write):
    data = read(write(field.DISCHARGE[kind]), write(PLAIN_RAIN), area=43.2)
    check(data, START, flow=2 * FLOW)


def test_an_area_above_the_table_is_used_or_reported(write):
    text, rain = field.DISCHARGE["eHYD"], write(PLAIN_RAIN)
    check(read(write(text), rain), flow=FLOW)
    for doubtful in (text.replace("86,4", "1,234"), text.replace("[km²]", "")):
        with pytest.warns(SwrWarning, match=r"cannot be used as the catchment's area.*--area"):
            assert read(write(doubtful), rain).flow.attrs["units"] == "m3/s"
        check(read(write(doubtful), rain, area=86.4), flow=FLOW)


@pytest.mark.parametrize("title", ["Area (km2): 86.4", "Catchment area 86.4 km²", "Superficie;86"])
def test_words_that_may_give_the_area_are_pointed_to(title, write):
    path = write(table(f"# {title}\ndate,rain,flow (m3/s)", DAYS, RAIN, FLOW))
    with pytest.warns(SwrWarning, match="was not used as the catchment's area.*--area"):
        check(read(path), flow=FLOW)
    check(read(path, area=43.2), flow=2 * FLOW)


def test_two_gauges_in_two_units_are_not_one_series(write):
    with pytest.raises(DataError, match="several columns that could be flow"):
        read(write(table("date,P,Q_m3s,Q_mm", DAYS, RAIN, FLOW + LOW / 10, FLOW)))


def test_mopex_with_tabs(write):
    text = table("#", field.days("%Y\t%m\t%d"), RAIN, FLOW / 2, FLOW, HIGH, LOW, delimiter="\t")
    check(read(write(text, "1.dly")), START, rain=RAIN, flow=FLOW, temperature=MEAN)


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(write):
    text = table("date,rain,débit (m³/s),état", DAYS, RAIN, FLOW, "a" * 10).encode()
    check(read(write(text + b"# \xe9"), area=43.2), flow=2 * FLOW)


def test_noaa_tells_its_unit_only_by_its_decimals(write):
    path = write(field.noaa(tenths(RAIN), tenths(LOW), tenths(HIGH)))
    with pytest.warns(SwrWarning, match=r"taken to be in 0\.1 mm.*rain_units"):
        check(read(path), rain=RAIN, temperature=MEAN)
    check(read(path, rain_units="0.1 mm"), rain=RAIN, temperature=MEAN)
    inches = (RAIN / 25.4).round(2)
    with pytest.warns(SwrWarning, match="taken to be in in"):
        data = read(write(field.noaa(inches, LOW * 1.8 + 32, HIGH * 1.8 + 32)))
    check(data, rain=inches * 25.4, temperature=MEAN)


def test_a_dry_river_has_no_flow_and_a_frozen_one_no_value(write):
    text = table(
        "site_no\tdatetime\t1_00060_00003",
        "1111",
        DAYS[:4],
        [2, "Dry", "ZFl", "Ice"],
        delimiter="\t",
    )
    assert list(read(write(PLAIN_RAIN), write(text)).flow[:4].fillna(-1)) == [2, 0, 0, -1]


def test_snow_is_added_only_where_it_is_water_that_the_rain_lacks(write):
    def rain(header, snow=RAIN[::-1], **options):
        return read(write(table(header, DAYS, RAIN, snow)), **options)

    data = rain("date,rain (mm),snow (mm)")
    check(data, rain=RAIN + RAIN[::-1])
    assert "added 'snow (mm)'" in data.attrs["notes"]
    check(rain("date,rain (mm),snow (mm)", rain="rain"), rain=RAIN)
    check(rain("date,precipitation (mm),snowfall (mm)"), rain=RAIN)
    for header, snow in (("snow (cm)", RAIN), ("snow (mm)", 200 - np.arange(10))):
        with pytest.warns(SwrWarning, match="not added to the rain"):
            check(rain(f"date,rain (mm),{header}", snow), rain=RAIN)


def weather(periods, step):
    times = pd.date_range("2020-01-01", periods=periods, freq=step)
    return pd.Series(np.random.default_rng(1).exponential(2, periods).round(1), times)


@pytest.mark.parametrize(
    ("series", "part", "name", "dated"),
    [
        (weather(366, "D"), "day", "Chuva{:02}".format, True),
        (weather(91, "D"), "day", str, False),
        (weather(91, "D"), "day", "Day {}".format, False),
        (weather(91, "D"), "day", "{}th".format, False),
        (weather(731, "D"), "month", calendar.month_abbr.__getitem__, False),
        (weather(36, "MS") * 30, "month", calendar.month_name.__getitem__, False),
        (weather(72, "h"), "hour", "{:02}:00".format, True),
    ],
)
def test_a_column_for_each_day_month_or_hour(series, part, name, dated, write):
    text = "# Rainfall (mm)\n" + field.wide(series, part, name, dated)
    check(read(write(text)), "2020-01-01", series.index.freq, rain=series)


def test_a_page_of_a_yearbook(write):
    rain = weather(366, "D")
    rows = field.wide(rain, "month", calendar.month_abbr.__getitem__).splitlines()
    text = "\n".join(["Rainfall (mm) in 2020", *(row.partition(",")[2] for row in rows)])
    check(read(write(text)), "2020-01-01", rain=rain)


def test_ana_prefers_its_checked_months(write):
    header = "EstacaoCodigo;NivelConsistencia;Data;" + ";".join(
        f"Vazao{d:02}" for d in range(1, 32)
    )
    rows = [f"1;{level};01/04/2019" + f";{level},5" * 30 + ";" for level in (2, 1)]
    check(read(write(PLAIN_RAIN), write("\n".join([header, *rows])), area=86.4), flow=[2.5] * 10)


def test_numbered_gauges_are_not_days_and_none_is_offered(write):
    header = "date," + ",".join(f"rain{number}" for number in range(1, 32))
    path = write(table(header, DAYS, *[RAIN] * 31))
    with pytest.raises(DataError, match=r"a row for each time.*--rain NAME"):
        read(path)
    check(read(path, rain="rain7"), START, rain=RAIN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("columns:,rain,pet,tmax", RAIN, FLOW, HIGH), "fewer values than the header"),
        (field.WEATHER["Raven"][0].replace("1.0 10", "1.0 11"), "announces '11' rows and has 10"),
        (field.WEATHER["Raven"][0] * 2, "2 of Raven's blocks"),
        (field.DISCHARGE["ZRXP"] + "#SANR2|*|\n", "another series"),
        (b"CDF\x05" + bytes(40), "CDF-5"),
        (table("date,rain,flow", DAYS, RAIN, ["good"] * 10), "Nor is any other cell"),
        (table("date,rain", DAYS, ["<0.1", *RAIN[1:]]), "plain number"),
        (table("date,rain", DAYS, np.diff(RAIN, prepend=0)), "its sign"),
    ],
)
def test_refusals_do_not_offer_to_drop_values(content, message, write):
    with pytest.raises(DataError, match=message) as caught:
        read(write(content))
    assert "--missing" not in str(caught.value)


def test_the_end_of_a_step_is_not_offered_as_its_time(write):
    with pytest.raises(DataError, match="--time from"):
        read(write(table("to,from,rain", stamps("2019-04-06", 10), DAYS, RAIN)))


def test_without_flow_the_columns_left_over_are_listed(write):
    path = write(table("date,rain,Aller,flow_sim,remark", DAYS, RAIN, FLOW, FLOW, "abcdefghij"))
    with pytest.warns(SwrWarning, match=r"left over are 'Aller'\. .*--flow"):
        assert "passed over 'flow_sim'" in read(path).attrs["notes"]
    assert list(read(path, flow="none")) == ["rain"]


def test_a_lone_row_of_another_station_is_noted(write):
    data = read(write(table("station,date,rain", "AAAABAAAAA", DAYS, RAIN)))
    assert "lone rows of 'B' for those of 'A'" in data.attrs["notes"]


def test_compact_times_without_a_header_are_not_a_series(write):
    flow = write(table("# no header", field.days("%Y%m%d0000"), FLOW, delimiter=" "))
    with pytest.warns(SwrWarning, match="taken as flow"):
        check(read(write(PLAIN_RAIN), flow), flow=FLOW)


def test_a_zone_in_the_name_of_the_time(write):
    rain = write(table("time (UTC),rain", stamps("2019-04-05 00:00", 10, "h"), RAIN))
    flow = write(table("time (UTC+2),flow", stamps("2019-04-05 02:00", 10, "h"), FLOW))
    check(read(rain, flow), "2019-04-05", "h", flow=FLOW)
    place = "latitude,longitude,elevation,utc_offset_seconds,timezone\n48.5,9.5,410.0,3600,CET\n\n"
    rain = write(table(place + "time,rain", stamps("2019-04-05 01:00", 10, "h"), RAIN))
    check(read(rain, flow), "2019-04-05 01:00", "h", flow=FLOW)


def sheet(rows, path, **settings):
    book = openpyxl.Workbook()
    for name, value in settings.items():
        setattr(book, name, value)
    for row in rows:
        book.active.append(row)
    book.active["XFD9000"].font = openpyxl.styles.Font(bold=True)  # a style takes no memory
    book.save(path)
    return path


def test_midnight_as_24_in_a_workbook(tmp_path):
    rows = [[datetime.date(2000, 1, 1 + h // 24), (h % 24 + 1) / 24, h % 3] for h in range(48)]
    book = openpyxl.load_workbook(sheet([["date", "time", "rain"], *rows], tmp_path / "a.xlsx"))
    for cell in book.active["B"][1:49]:
        cell.number_format = "hh:mm"
    book.save(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx"), "2000-01-01 01:00", "h", rain=np.arange(48) % 3)


def test_serials_of_a_workbook_that_counts_from_1904(tmp_path):
    rows = [["date", "rain"], [35064, 1], [35065, None], [35066, 2]]
    path = sheet(rows, tmp_path / "a.xlsx", epoch=CALENDAR_MAC_1904)
    check(read(path), "2000-01-01", rain=[1, NAN, 2])


def test_a_stray_value_far_down_an_ods_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table table:name="a"><table:table-row table:number-rows-repeated="999999">'
            "<table:table-cell/></table:table-row><table:table-row>"
            '<table:table-cell table:number-columns-repeated="49"/>'
            '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>',
        )
    with pytest.raises(DataError, match="row 1,000,000 and column 50"):
        read(tmp_path / "a.ods")
