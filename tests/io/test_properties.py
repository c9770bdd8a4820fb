"""A random record in a random mix of forms reads back equal, and no bytes crash the reader."""

import calendar
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from swrframe.exceptions import SwrError, SwrWarning
from swrframe.io import read
from tests.io import field
from tests.io.checks import check
from tests.io.test_forms import FORMS
from tests.io.test_providers import FLOWS, RAINS

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "parts", "serial"]
RAIN_UNITS = {"mm": 1, "cm": 10, "in": 25.4}
FLOW_UNITS = {"m³/s": 1, "L/s": 1e-3, "ft3/s": 0.3048**3, "ML/d": 1 / 86.4}  # in m³/s
AREA = 120.0


def read_bytes(content, **options):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", SwrWarning)
        path = Path(folder, "record.csv")
        path.write_bytes(content)
        return read(path, **options)


def saved(seed):
    """The bytes of a file, and the start, step and series that it holds."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    step, count = pick("D", "6h", "h"), int(rng.integers(30, 80))
    start = pd.Timestamp(int(rng.integers(1950, 2020)), int(rng.integers(1, 13)), 20)
    times = pd.date_range(start, periods=count, freq=step)
    values = rng.uniform([0, 0, -30], [80, 5000, 30], (count, 3)).round(2)
    values[1:][rng.random((count - 1, 3)) < 0.1] = np.nan
    rows = [i for i in range(count) if i in (0, count - 1) or rng.random() > 0.05]
    values[np.setdiff1d(range(count), rows)] = np.nan
    rows = (rows + rows[-1:] * pick(0, 1))[:: pick(1, -1)]

    delimiter, mark = pick(",", ";", "\t", " ", "|"), pick(".", ",")
    group = pick("", {".": ",", ",": "."}[mark])
    absent = pick("NA", "NaN", "-999", "-9999", f"-99{mark}9", "n/a" if delimiter == " " else "")
    form, rain_unit, flow_unit = pick(*DATES), pick(*RAIN_UNITS), pick(*FLOW_UNITS)

    def number(value):
        text = f"{value:_.2f}".replace(".", mark).replace("_", group)
        return absent if np.isnan(value) else text

    def stamp(time):
        if form == "parts":
            return [str(part) for part in (time.year, time.month, time.day, time.hour)]
        if form == "serial":
            return [f"{(time - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.6f}"]
        return [time.strftime(form + (" %H:%M" if step != "D" else ""))]

    names = [pick("rain", "precip", "P"), pick("flow", "discharge", "Q"), pick("T", "tmean")]
    names, units = list(map(pick(str.upper, str.title, str), names)), [rain_unit, flow_unit, "°C"]
    first = ["year", "month", "day", "hour"] if form == "parts" else [pick("date", "Time")]
    header = pick(
        [first + [f"{name} [{unit}]" for name, unit in zip(names, units, strict=True)]],
        [first + names, ["-"] * len(first) + units],
    )
    grid = header + [stamp(times[i]) + [number(value) for value in values[i]] for i in rows]
    order, quote_all = rng.permutation(len(grid[0])), rng.random() < 0.2
    lines = [
        (delimiter + pick("", " ")).join(
            f'"{row[i]}"' if quote_all or delimiter in row[i] else row[i] for i in order
        )
        for row in grid
    ]
    lines.insert(int(rng.integers(2, len(lines))), pick("", "# serviced, 2 visits"))
    lines = pick([], ["A river, station 12", ""], ["# exported 2024-01-31", "#"]) + lines
    text = pick("\n", "\r\n", "\r").join(lines + pick([], [""], ["", ""]))
    seconds = (times[1] - times[0]).total_seconds()
    values *= [RAIN_UNITS[rain_unit], FLOW_UNITS[flow_unit] * seconds / AREA / 1000, 1]
    series = dict(zip(("rain", "flow", "temperature"), values.T, strict=True))
    return text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")), start, step, series


@given(st.integers(0, 2**32))
def test_any_mix_of_forms_reads_back_equal(seed):
    for offset in range(3):
        content, start, step, series = saved(seed + offset)
        check(read_bytes(content, area=AREA), start, step, **series)


@given(st.integers(0, 2**32))
def test_a_column_for_each_day_month_or_hour_reads_back_equal(seed):
    rng = np.random.default_rng(seed)
    step, part, name, count = [
        ("D", "day", "Chuva{:02}".format, 70),
        ("D", "day", "P_{}".format, 70),
        ("D", "month", calendar.month_abbr.__getitem__, 400),
        ("h", "hour", "rain h{}".format, 72),
    ][rng.integers(4)]
    start = pd.Timestamp(int(rng.integers(1900, 2020)), 1 if part == "month" else seed % 12 + 1, 1)
    rain = pd.Series(rng.exponential(3, count).round(1), pd.date_range(start, None, count, step))
    rain.iloc[1:] = rain.iloc[1:].mask(rng.random(count - 1) < 0.1)
    text = "# Rainfall\n" + field.wide(rain, part, name, dated=rng.random() < 0.5)
    if rng.random() < 0.5:
        text = text.replace(",", ";").replace(".", ",")
    elif rng.random() < 0.5:
        text = field.quoted_lines(text)
    data = read_bytes(text.encode())
    check(data.isel(time=slice(count)), start, step, rain=rain)
    assert data.rain[count:].isnull().all()


def reads_or_refuses(content):
    try:
        # A file of flow alone would be refused before its cells are parsed.
        data = read_bytes(content, **({"keep": "2"} if len(content) % 4 == 0 else {}))
    except SwrError as error:
        assert "\x1b" not in str(error)
    else:
        assert data.indexes["time"].is_monotonic_increasing
        assert "rain" not in data or not (data.rain < 0).any()


STARTS = [b"", b"CDF\x01", b"\x89HDF", b"PK\x03\x04", b"\xff\xfe", b"\x1f\x8b\x08", b"BZh9"]


@given(st.sampled_from(STARTS), st.binary())
def test_arbitrary_bytes_raise_only_our_errors(start, rest):
    reads_or_refuses(start + rest)


SAMPLES = [*FORMS.values(), *RAINS.values(), *(content for content, _ in FLOWS.values())]
SAMPLES += [*field.DISCHARGE.values(), *(content for content, _ in field.WEATHER.values())]
SAMPLES += [
    field.wide(pd.Series(1.5, pd.date_range("2020", periods=48, freq=step)), part, name.format)
    for step, part, name in (("D", "day", "rain{}"), ("h", "hour", "rain h{}"))
]
SCRAPS = [*(bytes([byte]) for byte in b'\n\t ,;"#-:./019eT\x1b\xb3\xff'), b"", b"9999", b"24:00"]


def damaged(seed):
    rng = np.random.default_rng(seed)
    sample = SAMPLES[rng.integers(len(SAMPLES))] if rng.random() < 0.7 else saved(seed)[0]
    content = bytearray(sample if isinstance(sample, bytes) else sample.encode())
    for _ in range(rng.integers(1, 6)):
        at = int(rng.integers(len(content) + 1))
        content[at : at + int(rng.choice([0, 1, 1, 9]))] = SCRAPS[rng.integers(len(SCRAPS))]
    return bytes(content)


@given(st.integers(0, 2**32))
def test_damaged_tables_raise_only_our_errors(seed):
    for offset in range(5):
        reads_or_refuses(damaged(seed + offset))
