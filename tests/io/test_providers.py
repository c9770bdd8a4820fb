"""The layouts of national archives, with made-up stations and values."""

import pytest

from swrframe.exceptions import DataError, SwrWarning
from swrframe.io import list_basins, read
from tests.io.checks import NAN, check, stamps, table

pytestmark = pytest.mark.filterwarnings("error::swrframe.exceptions.SwrWarning")
CFS = 0.3048**3

RDB = """# Data provided for site 00000001
#    TS   parameter     statistic     Description
#    11       00060     00003     Discharge, cubic feet per second (Mean)
#
agency_cd,site_no,datetime,10_00060_00001,10_00060_00001_cd,11_00060_00003,11_00060_00003_cd,\
12_00010_00003,12_00010_00003_cd
5s,15s,20d,14n,10s,14n,10s,14n,10s
USGS,00000001,2024-01-01,9,A,2,A:e,4,A
USGS,00000001,2024-01-02,Eqp,P,Ice,P,4,A
USGS,00000001,2024-01-03,9,A,3,A,,
""".replace(",", "\t")
GRDC = """# Title:                 GRDC STATION DATA FILE
# Field delimiter:       ;
# missing values are indicated by -999.000
# Latitude (DD):       52.5
# Longitude (DD):      -4.25
# Catchment area (km²):      86.4
# Altitude (m ASL):        -999.00
# Data Set Content:      MEAN DAILY DISCHARGE (Q)
# Unit of measure:                   m³/s
# DATA
YYYY-MM-DD;hh:mm; Value
2024-01-01;--:--;      2.000
2024-01-02;--:--;   -999.000
2024-01-03;--:--;      3.000
""".encode("cp1252")
NRFA = """file,timestamp,2024-06-01T10:00:00
database,name,UK National River Flow Archive
station,id,99001
station,descriptionGeneral,Weir. Runoff follows rainfall closely.
dataType,id,gdf
dataType,name,Gauged Daily Flow
dataType,parameter,Flow
dataType,units,m3/s
dataType,period,day (P1D)
dataType,measurementType,Mean
data,first,2024-01-01
data,last,2024-01-03
2024-01-01,2.000
2024-01-02,,M
2024-01-03,3.000
"""
FLOWS = {
    "USGS": (RDB, CFS),
    "GRDC": (GRDC, 1),
    "NRFA": (NRFA, 1),
    "Water Survey of Canada": (
        "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n"
        " ID,PARAM,Date,Value,SYM\n00XX001,1,2024/01/01,2,B\n00XX001,1,2024/01/02,,\n"
        "00XX001,1,2024/01/03,3,\n00XX001,2,2024/01/01,0.7,\n",
        1,
    ),
    "USGS web service": (
        "monitoring_location_id,parameter_code,time,value,unit_of_measure,last_modified\n"
        "USGS-1,00060,2024-01-03,3,ft^3/s,2025-03-01 10:00:00+00:00\n"
        "USGS-1,00060,2024-01-01,2,ft^3/s,2025-03-01 10:00:00+00:00\n"
        "USGS-1,00060,2024-01-02,,ft^3/s,2025-03-02 11:00:00+00:00\n",
        CFS,
    ),
    "German state service": (
        'Quelle:;"Landesamt"\nMessstellen-Nr.:;1\n\n;"Abfluss [m³/s]"\n'
        "Datum;Mittelwert;Maximum;Minimum;Prüfstatus\n"
        "2024-01-01;2,0;2,5;1,5;Geprueft\n2024-01-02;;;;\n2024-01-03;3;3;3;Rohdaten\n",
        1,
    ),
    "units above the table": (
        "# Units: L/s\ndate,Q\n2024-01-01,2\n2024-01-03,3\n2024-01-04,1",
        1e-3,
    ),
    "BoM reference stations": (
        '#,"Hydrologic Reference Stations"\n#,"Daily streamflow (ML/day) and quality code"\n'
        "Date,Flow (ML),Bureau QCode\n2024-01-01,2,A\n2024-01-02,,G\n2024-01-03,3,A\n",
        1 / 86.4,
    ),
    "BoM Water Data Online": (
        "#Station Number,000001\n#Parameter Type Name,Water Course Discharge\n#Unit Symbol,cumec\n"
        "#Timestamp,Value,Quality Code,Interpolation Type\n"
        "2024-01-01T00:00:00.000+10:00,2,10,603\n2024-01-02T00:00:00.000+10:00,,-1,603\n"
        "2024-01-03T00:00:00.000+10:00,3,10,603\n",
        1,
    ),
}
RAINS = {
    "NRFA": NRFA.replace("parameter,Flow", "parameter,Rainfall").replace("m3/s", "mm"),
    "BoM": (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality\n"
        "IDCJAC0009,000001,2024,01,01,2.0,1,Y\nIDCJAC0009,000001,2024,01,02,40.0,3,Y\n"
        "IDCJAC0009,000001,2024,01,03,3.0,,N\n"
    ),
    "Environment Canada": table(
        '"Longitude (x)","Station Name","Climate ID","Date/Time","Year","Month","Day",'
        '"Max Temp (°C)","Mean Temp (°C)","Mean Temp Flag","Heat Deg Days (°C)","Total Rain (mm)",'
        '"Total Snow (cm)","Total Precip (mm)","Total Precip Flag","Spd of Max Gust (km/h)"',
        ['"-80.1","A CREEK","0000001"'] * 3,
        stamps("2024-01-01", 3, form='"%Y-%m-%d","%Y","%m","%d"'),
        ['"1.0","-2.0","","20.0","0.0","2.0"'] * 3,
        ['"2.0","","<31"', '"","M",""', '"3.0","",""'],
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_4; RSK;RSKF; TMK; TXK; TNK;eor\n"
        "  1;20240101;  3;  2.0;  6;  1.0;2.0;0.0;eor\n"
        "  1;20240102;-999;-999;-999;-999;-999;-999;eor\n  1;20240103;3;3.0;6;1;2;0;eor"
    ),
    "Météo-France": (
        "NUM_POSTE;NOM_USUEL;LAT;AAAAMMJJ;RR;QRR;TN;TX\n01000001;A;46.1;20240101;2.0;1;0.1;3.0\n"
        "01000001;A;46.1;20240102;;;0.1;3.0\n01000001;A;46.1;20240103;3.0;1;0.1;3.0\n"
    ),
    "NOAA": table(
        '"STATION","NAME","DATE","PRCP","PRCP_ATTRIBUTES","SNOW","TMAX","TMIN"',
        ['"USC00000001","A CREEK, ME US"'] * 3,
        stamps("2024-01-01", 3, form='"%Y-%m-%d"'),
        ['"2.0",",,7,0700"', ",", '"3.0","T,,7"'],
        ['"0","4","-2"'] * 3,
    ),
}


@pytest.mark.parametrize("provider", FLOWS)
def test_flow(provider, write):
    content, factor = FLOWS[provider]
    data = read(
        write(content), write(table("date,rain", stamps("2024-01-01", 3), "123")), area=86.4
    )
    check(data, "2024-01-01", rain=[1, 2, 3], flow=[2 * factor, NAN, 3 * factor])
    assert "temperature" not in data  # the USGS's is that of the water


@pytest.mark.parametrize("provider", RAINS)
def test_rain(provider, write):
    check(read(write(RAINS[provider])), "2024-01-01", rain=[2, NAN, 3])


def test_a_preamble_gives_the_area_and_the_place(write):
    data = read(write(RAINS["NRFA"]), write(GRDC))
    check(data, flow=[2, NAN, 3])
    assert data.flow.attrs["units"] == "mm"
    assert (data.area, data.latitude, data.longitude) == (86.4, 52.5, -4.25)
    assert "elevation" not in data.coords


def test_a_water_level_is_not_taken_for_flow(write):
    level = NRFA.replace("parameter,Flow", "parameter,Level")
    with pytest.raises(DataError, match="No column of flow"):
        read(write(RAINS["NRFA"]), write(level))


def test_usgs_readings_across_the_end_of_daylight_saving(write):
    clocks = ["00:30\tEDT", "01:00\tEDT", "01:30\tEDT", "01:00\tEST", "01:30\tEST"]
    text = table(
        "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\t2_00045\t2_00045_cd\n"
        "5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s",
        [f"USGS\t00000001\t2023-11-05 {clock}" for clock in clocks],
        [f"{flow}\tP\t0.10\tP" for flow in range(5)],
        delimiter="\t",
    )
    check(read(write(text)), "2023-11-04 23:30", "30min", rain=[2.54] * 5, flow=range(5))


def test_usgs_file_of_two_sites(write):
    second = RDB.replace("00000001", "00000002").replace("\t11_", "\t21_").replace("\t2\t", "\t7\t")
    path = write(RDB + second)
    assert list_basins(path) == ["00000001", "00000002"]
    check(read(write(RAINS["NRFA"]), path, basin="00000002"), flow=[7, NAN, 3])


@pytest.mark.parametrize(
    "header",
    [
        "date,precipitation,temperature,discharge_spec,discharge_vol,peti",
        "date,precipitation_mean,temperature_mean,discharge_spec_obs,discharge_vol_obs,"
        "precipitation_max",
        "date,precipitation(mm/d),temperature_mean(degC),discharge_spec(mm/d),discharge_vol(m3/s),"
        "waterlevel(m)",
        "tsd_date,tsd_prec,tsd_temp,tsd_q_mm,tsd_q_l,tsd_prec_solid_frac",
    ],
)
def test_other_camels(header, write):
    data = read(write(table(header, stamps("2024-01-01", 2), "12", "34", "56", "78", "99")))
    check(data, rain=[1, 2], temperature=[3, 4], flow=[5, 6])


def test_both_files_hold_rain(write):
    days = stamps("2024-01-01", 2)
    with pytest.warns(SwrWarning, match="Both files hold rain"):
        data = read(write(table("date,P,Q", days, "12", "34")), write(table("date,P", days, "56")))
    check(data, rain=[5, 6], flow=[3, 4])


def test_numbers_after_an_nrfa_value_are_not_the_series(write):
    preamble = RAINS["NRFA"].partition("\n2024-01-01")[0]
    rain = table(preamble, stamps("2024-01-01", 3), [4, 0, 1], [1000, 1000, 2000])
    check(read(write(NRFA), write(rain)), rain=[4, 0, 1], flow=[2, NAN, 3])


@pytest.mark.parametrize("order", [1, -1])
def test_the_names_of_files_tell_rain_from_flow(order, write):
    days = ["2024,1,1", "2024,1,2"]
    files = [
        write(table("year,month,day,900001A,900002A", days, [9, 9], values), name)
        for name, values in (("precipitation_AWAP.csv", [4, 0]), ("streamflow_mmd.csv", [1, 2]))
    ]
    with pytest.warns(SwrWarning, match="does not say what it holds"):
        check(read(*files[::order], basin="900002A"), rain=[4, 0], flow=[1, 2])


@pytest.mark.parametrize("name", ["N [mm]", "PRECTOTCORR"])
def test_further_names_of_rain(name, write):
    check(read(write(table(f"Datum,{name}", stamps("2024-01-01", 2), [4, 0]))), rain=[4, 0])


def test_a_discharge_is_said_to_be_averaged_even_as_a_depth(write):
    rain = write(table("date,rain", stamps("2024-01-01", 2), [4, 0]))
    flow = write(table("time,flow (m3/s)", stamps("2024-01-01 00:00", 48, "h"), [2] * 48))
    with pytest.warns(SwrWarning, match="flow was averaged"):
        check(read(rain, flow, area=86.4), flow=[2, 2])


def test_evaporation_with_the_sign_of_era5_draws_a_warning(write):
    days = stamps("2024-01-01", 3)
    with pytest.warns(SwrWarning, match="change the sign"):
        read(write(table("date,rain,pev", days, [4, 0, 1], [-2, 0.1, -3])))
    check(read(write(table("date,rain,pev", days, [4, 0, 1], [2, -0.1, 3]))), pet=[2, -0.1, 3])
