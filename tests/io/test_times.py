"""Dates, the time axis, and the joining of rain and flow."""

import numpy as np
import pandas as pd
import pytest

from swrframe.exceptions import DataError, SwrWarning
from swrframe.io import read
from tests.io.checks import NAN, check, stamps, table

pytestmark = pytest.mark.filterwarnings(
    "error::swrframe.exceptions.SwrWarning",
    "ignore:.*the rain (is in whole|reaches|comes to)",  # it numbers the rows here
)


@pytest.fixture
def dated(write):
    """Read a file of these times, whose rain counts its rows."""

    def dated(times, header="date", **options):
        text = table(f"{header};rain", times, range(len(times)), delimiter=";")
        return read(write(text), **options)

    return dated


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%y",
        "%d %B %Y",
        "%b %d, %Y",
        "%a %d %b %Y",
        "%d%b%Y",
        "%d/%m/%y",
        "%m/%d/%y",
        "%y-%m-%d",
        "%Y-%m-%dT00:00:00Z",
    ],
)
def test_dates(form, dated):
    check(dated(stamps("1999-12-01", 70, form=form)), "1999-12-01", rain=range(70))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("time", "%Y%m%d%H"),
        ("time", "%Y%m%d%H%M"),
        ("time", "%Y%m%dT%H%M"),
        ("time", "%Y-%m-%dT%H:%M:%S.000+10:00"),
        ("date;time", "%Y-%m-%d;%H:%M"),
        ("date;time", "%d.%m.%Y;%H%M"),
        ("date;hour", "%Y-%m-%d;%H"),
        ("Year;Month;Day;Hour", "%Y;%b;%d;%H"),
        ("YYYY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M"),
        ("Year;Month;Date;Hour", "%Y;%m;%d;%H"),
        ("year;doy;hr", "%Y;%j;%H"),
    ],
)
def test_times_of_day(header, form, dated):
    check(dated(stamps("2023-12-30", 60, "h", form), header), "2023-12-30", "h", rain=range(60))


@pytest.mark.parametrize(
    ("header", "form"),
    [("month", form) for form in ("%Y-%m", "%b %Y", "%m/%Y", "%m.%Y", "%Y%m", "%b-%y", "%d/%m/%Y")]
    + [("year;month", "%Y;%m"), ("date", "%m/%d/%Y")],
)
def test_months(header, form, dated):
    check(dated(stamps("2001-01-01", 30, "MS", form), header), "2001-01-01", "MS", rain=range(30))


def test_month_names_in_other_languages(dated):
    check(dated(["28. Februar 2023", "1. März 2023"]), "2023-02-28")
    check(dated(["30 juin 2023", "1 juillet 2023"]), "2023-06-30")


def test_serials_and_seconds(dated):
    check(dated([45292, 45293]), "2024-01-01")
    check(dated([f"{45292 + i / 24:.4f}" for i in range(30)]), "2024-01-01", "h")
    check(dated([1_704_067_200, 1_704_070_800]), "2024-01-01", "h")


def test_an_ambiguous_order_asks_for_the_option(dated):
    dates = ["01/01/2024", "01/02/2024", "01/03/2024"]
    with pytest.raises(DataError, match=r"line 3.*dayfirst=True \(--dayfirst\).*--monthfirst"):
        dated(dates)
    check(dated(dates, dayfirst=True), "2024-01-01", "MS")
    check(dated(dates, dayfirst=False), "2024-01-01", "D")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4.*day first"),
        (["2023-02-27", "2023-02-28", "2023-02-29"], "line 4.*not a date"),
        (["soon", "2023-02-27", "2023-02-28"], "line 2.*not a date"),
        (["2023-01-02", "2023-13-02", "2023-14-02"], "line 3.*not a date"),
        (["2023-02-27", "now", "2023-02-28"], "line 3.*not a date"),
        (["2023-02-27", "2023", "2023-02-28"], "line 3.*not a date"),
        (["2023-02-27 23:00", "2023-02-27 25:00"], "line 3.*time of day"),
        ([*stamps("2024-01-01", 5, "h"), "2024-01-01 04:20"], "line 7.*irregular"),
        (["2024-01-01", "2024-01-02", "2024-01-01"], "lines 2, 4.*duplicate"),
        (["2021-01-01 00:00", "9021-01-01 01:00", "2021-01-01 02:00"], "line 3.*mistyped"),
        ([*stamps("2021-01-01", 9), "2201-01-10"], "line 11.*mistyped"),
        (["0201-01-01", *stamps("2021-01-02", 9)], "line 2.*mistyped"),
        (["0021-01-01", *stamps("2021-01-02", 9)], "line 2.*not a date"),
        (["2021-01-01", "2022-01-02", *stamps("2021-01-03", 9)], "line 3.*mistyped"),
    ],
)
def test_faulty_times_name_their_line(times, message, dated):
    with pytest.raises(DataError, match=message):
        dated(times)


def test_two_columns_of_dates(dated):
    rows = ["2024-01-01;2024-01-02", "2024-01-02;2024-01-03"]
    with pytest.raises(DataError, match=r"'from', 'to'.*--time"):
        dated(rows, "from;to")
    check(dated(rows, "from;to", time="to"), "2024-01-02")


def test_order_duplicates_and_gaps(write):
    days = [f"2024-01-0{day}" for day in (5, 3, 3, 2, 1)]
    data = read(write(table("date,rain", days, [5, 3, 3, 2, 1])))
    check(data, "2024-01-01", rain=[1, 2, 3, NAN, 5])
    for remark in ("newest first", "1 duplicate row", "1 absent time"):
        assert remark in data.attrs["notes"]


def test_a_gauge_that_was_closed_for_years_is_no_typo(dated):
    with pytest.warns(SwrWarning, match="absent times"):
        assert dated(stamps("1950-01-01", 9) + stamps("1990-01-01", 9)).rain.count() == 18


def test_a_change_of_step_is_warned_of(dated):
    with pytest.warns(SwrWarning, match="line 2: from here the rows lie 24 steps of 1 hour"):
        dated(stamps("2024-01-01 00:00", 25) + stamps("2024-01-26", 700, "h"))


def test_year_month_and_day_without_a_header(write):
    data = read(write("2024 1 31 0.5 2\n2024 2 1 0 3\n"), rain="4", flow="5")
    check(data, "2024-01-31", rain=[0.5, 0], flow=[2, 3])


def test_midnight_as_24(dated):
    check(
        dated(["2024-01-01 23:00", "2024-01-01 24:00", "2024-01-02 01:00"]), "2024-01-01 23:00", "h"
    )
    check(dated(["2024-01-01 24:00", "2024-01-02 24:00"]), "2024-01-01")


def test_a_late_observer(dated):
    times = ["2024-01-01 09:00", "2024-01-02 09:40", "2024-01-03 09:00", "2024-01-04 08:00"]
    check(dated(times), "2024-01-01 09:00", rain=range(4))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Australia/Sydney"])
def test_daylight_saving(zone, dated):
    start = pd.Timestamp("2023-08-01" if "Australia" in zone else "2023-02-01")
    hours = pd.date_range(start, periods=7000, freq="h", tz=zone)
    for form in ("%Y-%m-%dT%H:%M%z", "%d/%m/%Y %H:%M %Z"):
        check(dated(hours.strftime(form)), start, "h", rain=range(7000))
    with pytest.warns(SwrWarning, match="daylight saving"):
        check(dated(hours.strftime("%Y-%m-%d %H:%M")), start, "h", rain=range(7000))
    days = pd.date_range(start, periods=300, freq="D", tz=zone)
    check(dated(days.strftime("%Y-%m-%dT%H:%M%z")), start, rain=range(300))


@pytest.mark.parametrize(
    ("text", "rain"),
    [
        ("rain,flow\nNA,2\n\n3,4\nNA,NA\n5,6\n", [NAN, 3, NAN, 5]),
        ("rain\n1\n\n3\n", [1, NAN, 3]),
        ("t,P,Q\n0,1,2\n1,3,4\n2,5,6\n", [1, 3, 5]),
        ("day,P,Q\n0,1,2\n1,3,4\n3,5,6\n", [1, 3, NAN, 5]),
    ],
)
def test_no_dates_gives_plain_steps(text, rain, write):
    with pytest.warns(SwrWarning, match="plain steps"):
        data = read(write(text))
    check(data, rain=rain)
    assert list(data.time) == list(range(len(rain)))
    assert "temperature" not in data


def test_two_files_in_either_order_span_the_rain(write):
    rain = write(table("date,precip,pet", stamps("2024-01-01", 3), [1, 2, 3], [7, 8, 9]))
    flow = write(table("Datum;Q", ["02.01.2024", "03.01.2024", "04.01.2024"], "456", delimiter=";"))
    for paths in ((rain, flow), (flow, rain)):
        data = read(*paths, dayfirst=True)
        check(data, "2024-01-01", rain=[1, 2, 3], flow=[NAN, 4, 5], pet=[7, 8, 9])


def test_two_files_of_plain_values(write):
    rain, flow = (write(table("date,value", stamps("2024-01-01", 2), v)) for v in ("12", "34"))
    with pytest.warns(SwrWarning, match="does not say what it holds"):
        check(read(rain, flow), rain=[1, 2], flow=[3, 4])
    check(read(rain, flow, rain="value", flow="value"), rain=[1, 2], flow=[3, 4])


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ("date,flow\n2000-01-01,1\n2000-01-02,1", "no time in common.*2024-01-01.*2000-01-01"),
        ("date,flow\n2000-01-01 00:00,1\n2000-01-01 01:00,1", "no time in common"),
        ("date,flow\n2000-01-01,1\n2000-02-01,1", "no time in common"),
        ("flow\n1\n2", "cannot be joined"),
        ("date,level\n2024-01-01,1\n2024-01-02,1", "No column of flow"),
    ],
)
def test_files_that_do_not_join(flow, message, write):
    with pytest.raises(DataError, match=message):
        read(write("date,rain\n2024-01-01,1\n2024-01-02,1"), write(flow))


@pytest.fixture
def joined(write):
    def joined(rain, flow, name="flow", **options):
        paths = [
            write(table(f"time,{column}", series.index.astype(str), series))
            for column, series in (("rain", rain), (name, flow))
        ]
        with pytest.warns(SwrWarning, match="summed|averaged|paired"):
            return read(*paths, **options)

    return joined


def random(start, count, step):
    values = np.random.default_rng(count).integers(1, 90, count).astype(float)
    return pd.Series(values, pd.date_range(start, periods=count, freq=step))


def test_rain_is_summed_over_whole_steps_only(joined):
    rain, flow = random("2024-01-01 05:00", 120, "h"), random("2024-01-01 09:00", 5, "D")
    rain.iloc[40] = NAN
    expected = rain.resample("24h", offset="9h").sum(min_count=24)
    check(joined(rain, flow), expected.index[0], rain=expected, flow=[NAN, *flow])


def test_flow_is_averaged_and_its_depths_add_up(joined):
    rain, flow = random("2024-01-01", 3, "D"), random("2024-01-01", 240, "15min")
    means = [*flow.resample("D").mean()[:2], NAN]
    check(joined(rain, flow), "2024-01-01", rain=rain, flow=means)
    check(joined(rain, flow, "flow (m3/s)", area=86.4), flow=means)
    check(joined(rain, flow, "flow (mm)"), flow=96 * np.array(means))


def test_a_logger_that_changes_its_interval(joined):
    parts = random("2024-01-01", 48, "30min"), random("2024-01-02", 120, "12min")
    check(joined(random("2024-01-01", 2, "D"), pd.concat(parts)), flow=[p.mean() for p in parts])


def test_daily_rain_and_monthly_flow(joined):
    rain, flow = random("2024-01-01", 91, "D"), random("2024-01-01", 3, "ME")
    check(joined(rain, flow), "2024-01-01", "MS", rain=rain.resample("MS").sum(), flow=flow)
    rain, flow = random("2024-01-01", 3, "MS"), random("2024-01-01", 91, "D")
    check(joined(rain, flow), "2024-01-01", "MS", rain=rain, flow=flow.resample("MS").mean())


def test_other_hours_of_the_day_are_paired_by_date(joined):
    rain, flow = random("2024-01-01 09:00", 4, "D"), random("2024-01-01", 4, "D") + 1
    check(joined(rain, flow), "2024-01-01", rain=rain, flow=flow)


def test_hours_that_end_at_24_belong_to_their_day(write):
    hours = [f"2024-01-0{day} {hour:02}:00" for day in (1, 2) for hour in range(1, 25)]
    rain = write(table("time,rain", hours, [1] * 24 + [2] * 24))
    with pytest.warns(SwrWarning, match="summed"):
        data = read(rain, write("date,flow\n2024-01-01,5\n2024-01-02,6"))
    check(data, "2024-01-01", rain=[24, 48], flow=[5, 6])


def test_files_in_two_time_zones(write):
    rain = write(table("time,rain", stamps("2024-01-01", 3, "h", "%Y-%m-%d %H:%MZ"), "123"))
    flow = write(table("time,flow", stamps("2024-01-01", 3, "h", "%Y-%m-%d %H:%M+01:00"), "456"))
    check(read(rain, flow), "2024-01-01", "h", flow=[5, 6, NAN])


def test_two_steps_in_one_file(write):
    rain, flow = random("2024-01-01", 12, "D"), random("2024-01-01", 288, "h")
    text = pd.DataFrame({"rain": rain, "flow": flow}).to_csv()
    with pytest.warns(SwrWarning, match="averaged"):
        check(read(write(text)), "2024-01-01", rain=rain, flow=flow.resample("D").mean())
