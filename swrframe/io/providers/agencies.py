"""What the files of particular providers mean by names that say too little.

Each rule only relabels the columns of a Table, or leaves rows out. All tables are then read alike.
"""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from swrframe._support.text import count, listing, quote
from swrframe.exceptions import DataError
from swrframe.io.cells import fold, kind
from swrframe.io.columns.names import ROLES, Heading, heading, roles_in
from swrframe.io.columns.units import Unit, parse_unit, to_square_km
from swrframe.io.notes import Notes
from swrframe.io.table import Table

_USGS = {  # parameter and statistic; instantaneous values have no statistic
    r"00060(_00003|_00000|_00011)?": ("flow", "ft3/s"),
    r"30208(_00003|_00000|_00011)?": ("flow", "m3/s"),
    r"00045(_00006|_00000|_00011)?": ("rain", "in"),
    r"00020(_00003|_00000|_00011)?": ("temperature", "degC"),
    r"00020_00001": ("tmax", "degC"),
    r"00020_00002": ("tmin", "degC"),
}
_CARAVAN = r"total_precipitation_sum|potential_evaporation_sum.*|streamflow"
_PREFERRED = (  # two forms of one quantity, which their provider always gives side by side
    (r"total precip \(mm\)", r"total rain \(mm\)"),
    (r"total_precipitation", r"total_rain"),
    (r"discharge_spec(_obs)?(\(.*\))?", r"discharge_vol(_obs)?(\(.*\))?"),
    (r"tsd_q_mm", r"tsd_q_l"),
    (r"potential_evaporation_sum_fao_penman_monteith", r"potential_evaporation_sum(_era5_land)?"),
)
_FACTS = {
    "latitude": r"latitude",
    "longitude": r"longitude",
    "elevation": r"(?:altitude|elevation) \(m\b",
}


def interpret(table: Table, notes: Notes) -> None:
    """Apply every rule that the table's names or preamble call for."""
    _usgs(table)
    _camels_us(table)
    _caravan(table)
    _other_camels(table)
    _water_survey_of_canada(table, notes)
    _bureau_of_meteorology(table, notes)
    _national_river_flow_archive(table)
    _preferred(table)
    _column_of_units(table)
    _preamble_quantity(table)
    _preamble_facts(table)


def _find(table: Table, pattern: str) -> list[int]:
    return [
        i for i, column in enumerate(table.headings) if re.fullmatch(pattern, fold(column.name))
    ]


def _label(table: Table, pattern: str, meaning: str | None = None, unit: str = "") -> None:
    for i in _find(table, pattern):
        old = table.headings[i]
        kept = old.unit if parse_unit(old.unit) or not unit else unit
        table.headings[i] = replace(
            old, meaning=old.meaning if meaning is None else meaning, unit=kept
        )


def _usgs(table: Table) -> None:
    if _find(table, "site_no|agency_cd"):
        for code, (meaning, unit) in _USGS.items():
            _label(table, rf"(?:x?\d*_)?{code}(?:_mean|_sum)?", meaning, unit)


def _camels_us(table: Table) -> None:
    facts = [line.strip() for line in table.preamble]
    if (
        _find(table, "mnth")
        and len(facts) == 3
        and all(re.fullmatch(r"-?\d+\.?\d*", f) for f in facts)
    ):
        latitude, elevation, square_metres = map(float, facts)
        table.attributes |= {"latitude": latitude, "elevation": elevation}
        table.attributes["area"] = square_metres / 1e6
        _label(table, "hr", "")  # always noon, for a value of the whole day
    elif "_streamflow_qc" in table.source and len(_find(table, r"\d")) in (5, 6):
        table.headings[:4] = [heading(name) for name in ("gauge_id", "year", "month", "day")]
        table.headings[4] = Heading("streamflow", "flow", "ft3/s")
        _label(table, "gauge_id|6", "")  # read as a number, the id has lost its leading zero


def _caravan(table: Table) -> None:
    if _find(table, "total_precipitation_sum") and _find(table, "streamflow"):
        _label(table, _CARAVAN, unit="mm")
        _label(table, "temperature_2m_(mean|min|max)", unit="degC")


def _other_camels(table: Table) -> None:
    _label(table, r"discharge_spec(_obs)?", unit="mm")
    _label(table, r"discharge_vol(_obs)?", unit="m3/s")


def _water_survey_of_canada(table: Table, notes: Notes) -> None:
    if (found := _find(table, "param")) and _find(table, "value") and _find(table, "sym"):
        is_flow = pd.to_numeric(table.cells[found[0]], errors="coerce") == 1
        _label(table, "value", "flow" if is_flow.any() else "", "m3/s")
        if is_flow.any() and not is_flow.all():
            table.cells = table.cells[is_flow]
            notes.add(f"{table.source}: took the rows of discharge (PARAM = 1).")


def _bureau_of_meteorology(table: Table, notes: Notes) -> None:
    if found := _find(table, "period over which rainfall was measured.*"):
        several = pd.to_numeric(table.cells[found[0]], errors="coerce") > 1
        if several.any():
            for column in table.meaning("rain"):
                table.cells[column] = table.cells[column].mask(several)
            notes.add(
                f"{table.source}: took {count(several.sum(), 'rain total')} of several days "
                "as missing."
            )


def _national_river_flow_archive(table: Table) -> None:
    """The value follows the date. A third column qualifies it, and may hold numbers too."""
    if any(re.match(r"datatype\W+parameter\b", fold(line)) for line in table.preamble):
        _label(table, "3", "")


def _preferred(table: Table) -> None:
    for better, worse in _PREFERRED:
        if _find(table, better):
            _label(table, worse, "")


def _column_of_units(table: Table) -> None:
    """Take the unit of a lone series from the column that repeats it, as web services do."""
    series = table.meaning("value", *ROLES)
    found = [i for i in _find(table, r"units?([ _]?of[ _]?measure)?|einheit") if i in table.cells]
    if len(series) == len(found) == 1:
        units = sorted({str(unit).strip() for unit in table.cells[found[0]].dropna().unique()})
        if len(units) > 1:
            raise DataError(
                f"{table.source} mixes units in one column: {listing(map(quote, units))}. "
                "Keep the rows of one quantity in one unit."
            )
        old, unit = table.headings[series[0]], parse_unit("".join(units))
        meaning = "flow" if unit is not None and unit.kind == "volume" else old.meaning
        table.headings[series[0]] = replace(old, meaning=meaning, unit=old.unit or "".join(units))


def _preamble_quantity(table: Table) -> None:
    """Name a column of plain values after the lines above it, as GRDC, NRFA and BoM files need."""
    columns = [
        i
        for i in table.meaning("value")
        if i in table.cells and any(kind(str(c)) == "number" for c in table.cells[i].dropna()[:20])
    ]
    lines = [line[:300] for line in table.preamble]
    stated = [line for line in lines if re.search(r"parameter\b|content\b", fold(line))]
    roles = {role for line in stated or lines for role in roles_in(line)}
    units = _units_in(lines)
    unit = next(iter(units.values()), "")
    discharges = [text for parsed, text in units.items() if parsed.kind == "volume"]
    for i in table.meaning("flow"):  # a volume can be nothing but the flow's
        if len(discharges) == len(units) == 1 and not table.headings[i].unit:
            table.headings[i] = replace(table.headings[i], unit=discharges[0])
    for i in columns:
        old = table.headings[i]
        if re.search(r"level|stage|height|wasserstand", fold(" ".join(stated))) and not roles:
            table.headings[i] = replace(old, meaning="")
        else:
            # Without a header, the role is known only where one column can have it.
            known = len(roles) == 1 and (len(columns) == 1 or not old.name.isdigit())
            meaning = next(iter(roles)) if known else old.meaning
            table.headings[i] = replace(old, meaning=meaning, unit=old.unit or unit, weak=known)


def _units_in(lines: list[str]) -> dict[Unit, str]:
    """The units that end a line about units, and then those in brackets, as they are written."""
    about = [line.rstrip(",;\t ") for line in lines if re.search(r"\bunit|einheit", fold(line))]
    texts = [re.split(r"[:,;=\t]", line)[-1].strip(' "') for line in about]
    texts += re.findall(r"[(\[]([^()\[\]\n]+/[^()\[\]\n]+|mm|cfs)[)\]]", "\n".join(lines))
    return {unit: text for text in texts if (unit := parse_unit(text))}


def _preamble_facts(table: Table) -> None:
    number = r"[:=,;\t][\s\",;]*(-?\d+(?:\.\d+)?)(?![\d.]|[, ]\d)"
    for line in map(fold, table.preamble):
        for name, label in _FACTS.items():
            if (match := re.search(rf"{label}[^:=,;]{{0,12}}{number}", line)) and match[1][
                :4
            ] != "-999":
                table.attributes.setdefault(name, float(match[1]))
        label = r"(?:catchment|drainage|basin) ?area([^:=,;]{0,25})"
        if match := re.search(rf"{label}{number}(.{{0,25}})", line):
            unit = (match[1] + match[3]).strip(' ()[]",;')
            unit = "km2" if re.fullmatch(r"km\W?", unit) else unit  # a ² that lost its code page
            if unit and (area := to_square_km(float(match[2]), unit)) and area > 0:
                table.attributes.setdefault("area", area)
