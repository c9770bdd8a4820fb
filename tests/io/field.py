"""Files in the manner of agencies and models, all with the same invented ten days."""

import numpy as np
import pandas as pd

from tests.io.checks import stamps, table

START = "2019-04-05"
DAYS = stamps(START, 10)
RAIN = np.array([0, 3.1, 12.4, 0, 0.6, 7.7, 0, 0, 18.2, 2.5])
FLOW = np.array([0.8, 1.05, 2.6, 1.9, 1.4, 2.15, 1.7, 1.3, 3.75, 2.9])
PET = np.arange(10, 20) / 10
LOW = np.array([2.0, 1, -1, 0, 3, 4, 2, 5, 6, 3])
HIGH, MEAN = LOW + 7, LOW + 3.5
PLAIN_RAIN = table("date,rain (mm)", DAYS, RAIN)


def days(form):
    return stamps(START, 10, form=form)


def tenths(values):
    return np.round(10 * values).astype(int)


def commas(values):
    return [str(value).replace(".", ",") for value in values]


def noaa(rain, low, high):
    return table("STATION,DATE,PRCP,TMIN,TMAX", ["USC00000001"] * 10, DAYS, rain, low, high)


def quoted_lines(text):
    return "".join('"' + line.replace('"', '""') + '"\n' for line in text.splitlines())


HYDROPORTAIL = table('"Date (TU)","Valeur (en l/s)","Statut"', DAYS, FLOW * 1000, ['"16"'] * 10)

# A file, and the series that it holds. Each is read without a warning.
WEATHER = {
    "KNMI": (
        table(
            "# STN,YYYYMMDD,   DD,   TG,    Q,   RH, EV24,  RHX\n",
            [" 999"] * 10, days("%Y%m%d"), range(10), tenths(MEAN), range(500, 510),
            [-1, *tenths(RAIN[1:])], tenths(PET), tenths(RAIN) // 2,
        ),
        {"temperature": MEAN, "pet": PET},
    ),
    "a legend": (
        table(
            "NS = rainfall (in 0.1 mm) (-1 for <0.05 mm)\nQ = global radiation (J/cm2)\n"
            "24-28 TG : temperatuur (in 0.1 graden Celsius)\n\ndate,NS,Q,TG",
            DAYS, [-1, *tenths(RAIN[1:])], range(500, 510), tenths(MEAN),
        ),
        {"temperature": MEAN},
    ),
    "a sentence": (
        table(
            "# Rain is in tenths of mm; rain threshold 0.1 mm\ndate,RR,Q_RR",
            DAYS, tenths(RAIN), [0] * 10,
        ),
        {},
    ),
    "NOAA in mm": (noaa(RAIN, LOW, HIGH), {"temperature": MEAN}),
    "Raven": (
        table(
            f":MultiData\n{START} 00:00:00 1.0 10\n"
            ":Parameters, RAINFALL, SNOWFALL, PET, TEMP_DAILY_MAX, TEMP_DAILY_MIN\n"
            ":Units, mm/d, mm/d, mm/d, C, C",
            RAIN * (LOW > 0), RAIN * (LOW <= 0), PET, HIGH, LOW,
        ) + ":EndMultiData\n",
        {"pet": PET, "temperature": MEAN},
    ),
    "MOPEX": (
        "".join(
            f"2019 4{day:2}" + "".join(f"{value:10.4f}" for value in row) + "\n"
            for day, row in enumerate(zip(RAIN, PET, FLOW, HIGH, LOW, strict=True), start=5)
        ),
        {"pet": PET, "flow": FLOW, "temperature": MEAN},
    ),
    "the time of a gust": (
        table(
            "Date,Minimum temperature (°C),Maximum temperature (°C),Rainfall (mm),"
            "Time of maximum wind gust,9am Temperature (°C)",
            DAYS, LOW, HIGH, RAIN, stamps(START, 10, "137min", "%H:%M"), LOW,
        ),
        {"temperature": MEAN},
    ),
    "SMHI": (
        table(
            "Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Nederbördsmängd",
            days("%Y-%m-%d 06:00:01"), stamps("2019-04-06 06:00", 10), DAYS, RAIN, delimiter=";",
        ),
        {},
    ),
    "from, to and the day": (
        table(
            "end time,start time,date,rain",
            stamps("2019-04-06 07:00", 10), days("%Y-%m-%d 07:00"), DAYS, RAIN,
        ),
        {},
    ),
    "airGR": (
        table("DatesR,P,T,E,Qls,Qmm", DAYS, RAIN, MEAN, PET, FLOW * 4167, FLOW),
        {"flow": FLOW, "pet": PET, "temperature": MEAN},
    ),
    "one flow in two units": (
        table("date,P,flow (m3/s),runoff (mm)", DAYS, RAIN, (FLOW * 4.167).round(2), FLOW),
        {"flow": FLOW},
    ),
    "Open-Meteo": (
        table(
            "latitude,longitude,elevation,utc_offset_seconds,timezone\n48.5,9.5,410.0,0,GMT\n\n"
            "time,temperature_2m (°C),rain (mm),precipitation (mm),temperature_120m (°C)",
            DAYS, MEAN, RAIN * 0, RAIN, LOW,
        ),
        {"temperature": MEAN},
    ),
    "rain beside all precipitation": (
        table(
            "time,rain_sum,precipitation_sum,precipitation_hours",
            DAYS, RAIN * (LOW > 0), RAIN, range(10),
        ),
        {},
    ),
    "lookalikes": (
        table("date,P,surface_runoff,skin_temperature,actual_evaporation", DAYS, *[RAIN] * 4),
        {},
    ),
    "more lookalikes": (
        table("date,P,lateral flow,river_temp,T_surf,canopy evaporation", DAYS, *[RAIN] * 5), {}
    ),
    "ERA5 under long names": (
        table("date,total_precipitation (mm),total_evaporation (mm)", DAYS, RAIN, PET), {}
    ),
    "a unit in a title": (
        table("Wye daily rainfall totals in cm at the weir\ndate,rain", DAYS, RAIN / 10), {}
    ),
    "the unit of something else": (
        table("Rain gauge height in m\nHeight of rain gauge in cm\ndate,rain", DAYS, RAIN), {}
    ),
    "a stated code for a trace": (table("# -1 = trace\ndate,rain", DAYS, [-1, *RAIN[1:]]), {}),
    "a stated code for a gap": (
        table("Missing value: -1\ndate,rain,flow,temp", DAYS, RAIN, ["−1", *FLOW[1:]], LOW),
        {"flow": [np.nan, *FLOW[1:]], "temperature": LOW},
    ),
    "words for zero": (
        table("date,P,Q", DAYS, ["Spur", *RAIN[1:]], ["à sec", *FLOW[1:]]),
        {"flow": [0, *FLOW[1:]]},
    ),
    "liquid and solid": (
        table("date,P_liquid (mm),P_solid (mm)", DAYS, RAIN * (LOW > 0), RAIN * (LOW <= 0)), {}
    ),
    "each series in several units": (
        table(
            "date,P_in,P_mm,Q_cfs,Q_m3s,Q_mm,temp_F,temp_C",
            DAYS, (RAIN / 25.4).round(2), RAIN, (FLOW * 147).round(), FLOW * 4.167, FLOW,
            (MEAN * 1.8 + 32).round(1), MEAN,
        ),
        {"flow": FLOW, "temperature": MEAN},
    ),
    "year and day in one number": (table("date,rain", days("%Y%j"), RAIN), {}),
    "MN for the month": (table("YEAR,MN,DAY,rain", days("%Y,%m,%d"), RAIN), {}),
    "milliseconds": (table("time,rain", pd.to_datetime(DAYS).as_unit("ms").asi8, RAIN), {}),
    "the outlet": (table("date,P,Qout", DAYS, RAIN, FLOW), {"flow": FLOW}),
    "a short name": (table("date,pr,qt,swe", DAYS, RAIN, FLOW, PET), {"flow": FLOW}),
    "a river's name": (table("date,P,Aller (m3/s)", DAYS, RAIN, FLOW), {"flow": FLOW}),
}  # fmt: skip

# Each holds FLOW in m³/s.
DISCHARGE = {
    "Hydroportail": HYDROPORTAIL,
    "each line in quotation marks": quoted_lines(HYDROPORTAIL),
    "Water Survey of Canada": table(
        " ID,PARAM,Date,Flow,SYM", ["00XX001,1"] * 10, days("%Y/%m/%d"), FLOW, [""] * 10
    ),
    "its web service": table("DATE,LEVEL,DISCHARGE,DISCHARGE_SYMBOL_EN", DAYS, PET, FLOW, "B" * 10),
    "a name too many": table(
        '"Tageswerte Abfluss [m³/s]"\nDatum;Mittelwert;Maximum;"Abfluss [m³/s]";Prüfstatus',
        DAYS, commas(FLOW), commas(FLOW + 1), ["Rohdaten"] * 10, delimiter=";",
    ),
    "eHYD": table(
        "Messstelle:   ;Musterbach\norogr.Einzugsgebiet [km²]: ;86,4\nPegelnullpunkt:\n"
        "  gültig seit: ;Höhe:\n   01.01.1971  ;512,30\n   01.01.1988  ;511,30\n"
        "Exportzeitreihe: ;Abfluss,I,Mit\nEinheit: ;m³/s\nWerte:",
        days("%d.%m.%Y 00:00:00 "), commas(FLOW), delimiter=";",
    ) + "15.04.2019 00:00:00 ;Lücke\n",
    "ZRXP": table(
        "#SANR1|*|CNAMEQ|*|CUNITm3/s|*|\n#RINVAL-777|*|LAYOUT(timestamp,value,status)|*|",
        days("%Y%m%d000000"), FLOW, [200] * 10, delimiter=" ",
    ) + "20190415000000 -777.0\n",
    "GRDC with an empty column": table(
        "# Data Set Content: MEAN DAILY DISCHARGE\n# Unit: m³/s\n"
        "YYYY-MM-DD;hh:mm; Original; Calculated; Flag",
        DAYS, ["--:--"] * 10, ["-999.000"] * 10, FLOW, [-999] * 10, delimiter=";",
    ),
    "Raven's observations": table(
        f":ObservationData HYDROGRAPH 1 m3/s\n{START} 00:00:00 1 11", [*FLOW, -1.2345]
    ) + ":EndObservationData\n",
}  # fmt: skip


def wide(series, part, name, dated=True):
    """A series as a table with a column for each day, month or hour. `name` formats its number."""
    times = series.index
    rows = {
        "day": times.strftime("01/%m/%Y" if dated else "%Y,%m"),
        "month": times.strftime("%Y" if series.index.freqstr == "MS" else "%Y,%d"),
        "hour": times.strftime("%Y-%m-%d"),
    }[part]
    frame = pd.Series(series.to_numpy(), [rows, getattr(times, part)]).unstack().loc[rows.unique()]
    keys = {"day": "date" if dated else "year,month", "hour": "date"}.get(part, "year,day")
    keys = "year" if series.index.freqstr == "MS" else keys
    header = ",".join([keys, *map(name, frame.columns)])
    return table(header, frame.index, *frame.astype(object).fillna("").to_numpy().T)
