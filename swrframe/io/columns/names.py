"""What the name of a column says about its meaning and its unit."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from swrframe.io.cells import fold
from swrframe.io.columns.units import parse_unit

ROLES = ("rain", "flow", "pet", "temperature")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A word that gives the role whatever stands beside it, and one that does so only on its own
_STRONG = {
    "rain": _words(
        "rain rainfall precip precipitation precipitations prcp prec ppt pcp niederschlag regen "
        "pluie pluies precipitacion precipitacao precipitazione lluvia chuva pioggia neerslag "
        "nederbord opad srazky осадки prectot prectotcorr"
    ),
    "flow": _words(
        "flow flows streamflow discharge runoff qobs abfluss durchfluss debit debits caudal vazao "
        "portata afvoer debiet vattenforing prutok расход"
    ),
    "pet": _words(
        "pet etp eto et0 evap evaporation evapotranspiration pevap verdunstung evapotranspiracion"
    ),
    "temperature": _words(
        "temperature temp tmean tavg tave tair tmoy temperatur lufttemperatur temperatura "
        "temperatuur airtemp tmin tmax tasmin tasmax температура"
    ),
}
_WEAK = {
    "rain": _words("p pr rr tp pre rsk rf pobs ptot rainf"),
    "flow": _words("q gauge gage qmean qm qd qmj qjm"),
    "pet": _words("e0 pe ep pev etpot epot"),
    "temperature": _words("t tas t2m ta tg tm tmk tn tx"),
}
_NEUTRAL = _words(
    "obs observed measured gauged daily hourly monthly mean avg average total sum amount depth "
    "rate air 2m potential reference catchment basin areal river stream value in of tsd"
)
_LOW, _HIGH = _words("min minimum tmin tasmin tn"), _words("max maximum tmax tasmax tx")
# A column that is about the quantity without being it
_OTHER = _words(
    "flag flags flg code cd qc qcode quality qual qualifier symbol sym status source attributes "
    "id no number name period days accumulation accumulated cum cumulative count sim simulated "
    "modelled modeled predicted fitted std stdev sd err error uncertainty median anomaly "
    "height level stage dewpoint dew dp soil wet actual base baseflow direction type duration "
    "probability freq frac fraction pressure hpa kpa mbar"
)
_CLOCK_PARTS = {
    "year": _words("year yr yyyy yy jahr annee an ano anno jaar"),
    "month": _words("month mnth mon mo mm monat mois mes mese maand"),
    "day": _words("day dy dd tag jour dia giorno dag"),
    "doy": _words("doy jday yday dayofyear julianday"),
    "hour": _words("hour hr hh stunde heure hora ora"),
    "minute": _words("minute min mi mn"),
    "second": _words("second sec ss"),
    "zone": _words("tz tzcd timezone"),
}
_TIME = _words(
    "date dates time datetime timestamp datum zeit uhrzeit zeitstempel fecha data temps tijd "
    "yyyymmdd yyyymmddhh yyyymmddhhmm yyyymm hhmm datesr step timestep дата"
)
_ID = re.compile(
    r"(?:.*(?:basin|catchment|gauge|gage|station|site|hru|climate|watershed)s?(?:id|no|number|code))"
    r"|monitoringlocationid|basins?|catchment|station|site|watershed|staid|stn|id|river|(?:basin|station|site)?name"
)
_GENERIC = _words("value values val valeur wert valor messwert mittelwert mean original calculated")


@dataclass(frozen=True)
class Heading:
    """A column's name, its unit as written, and what it holds.

    `meaning` is a role, "tmin" or "tmax", "time" or a part of a date, "id", "value" for a name that
    says nothing, or "". A `weak` meaning yields to any other column with the same one.
    """

    name: str
    meaning: str = ""
    unit: str = ""
    weak: bool = False


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    """Understand the name of a column.

    >>> heading("Discharge_cfs")
    Heading(name='Discharge_cfs', meaning='flow', unit='cfs', weak=False)
    """
    name = " ".join(name.split())
    stem, unit = _split_unit(name[:200])
    words = re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", stem)))
    meaning, weak = _role(words)
    if words in (["gauge"], ["gage"]) and unit in ("m", "cm", "in"):
        meaning = ""  # a water level
    if words == ["n"] and unit.startswith("mm"):  # Niederschlag; without a depth, a count
        meaning, weak = "rain", True
    return Heading(name, meaning or _other_meaning(words, fold(name)), unit, weak)


def _split_unit(name: str) -> tuple[str, str]:
    brackets = list(re.finditer(r"[(\[{]([^()\[\]{}]*)[)\]}]", name))
    for match in brackets:
        if parse_unit(match[1]) or "/" in match[1]:
            return name.replace(match[0], " "), match[1].strip()
    for match in re.finditer(r"[\s_,.-]+|(?<=^[PQ])(?=mm|m3|ls)", name):
        rest = name[match.end() :]
        if re.match(r"100?_", rest):  # "P_10_mm" is of the tenth gauge
            continue
        # One letter is more often a label, as in "rain_m" or "flow_L", than a unit.
        if match.start() and (len(rest) > 1 or rest in "CFK") and parse_unit(rest):
            return name[: match.start()], rest
    return name, ""


def _role(words: list[str]) -> tuple[str, bool]:
    present = set(words) | {word.rstrip("0123456789") for word in words}
    if present & _OTHER:
        return "", False
    if words in (["e"], ["et"]):  # potential in the input of most models, but it may be actual
        return "pet", True
    roles = [role for role in ROLES if present & _STRONG[role]]
    weak = False
    if not roles:
        telling = [word for word in words if word not in _NEUTRAL | _LOW | _HIGH] or words
        first = telling[0] if telling else ""
        roles = [role for role in ROLES if {first, first.rstrip("0123456789")} & _WEAK[role]]
        weak = bool(roles) and (len(telling) > 1 or first not in _WEAK[roles[0]])
        if weak and first in ("gauge", "gage"):  # "gauge_lat", "gauge 2": not known to be flow
            return "", False
    if len(roles) != 1:
        return "", False
    extreme = "tmin" if present & _LOW else "tmax" if present & _HIGH else ""
    if roles == ["temperature"]:
        return ("", False) if "water" in present else (extreme or "temperature", weak)
    return ("", False) if extreme else (roles[0], weak)


def _other_meaning(words: list[str], whole: str) -> str:
    joined = "".join(words)
    if re.fullmatch(r"yyyy.?mm.?dd.*|hh.mm", whole):
        return "time"
    for part, names in _CLOCK_PARTS.items():
        if joined in names:
            return part
    if _TIME.intersection(words) and not _OTHER.intersection(words):
        return "time"
    if _ID.fullmatch(joined):
        return "id"
    return "value" if words and _GENERIC.issuperset(words) else ""


def roles_in(text: str) -> list[str]:
    """The roles that a line of prose speaks of."""
    words = set(re.findall(r"[^\W_]+", fold(text)))
    return [role for role in ROLES if words & _STRONG[role]]


def find_named(headings: list[Heading], wanted: str) -> list[int]:
    """The columns called `wanted`: exactly, else in any case, else without their unit."""
    tests = (
        lambda name: name == wanted,
        lambda name: fold(name) == fold(wanted),
        lambda name: fold(_split_unit(name[:200])[0]) == fold(wanted),
    )
    for test in tests:
        if found := [i for i, column in enumerate(headings) if test(column.name)]:
            return found
    return []
