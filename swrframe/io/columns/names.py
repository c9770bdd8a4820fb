"""What the name of a column says about its meaning and its unit."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import dropwhile

from swrframe.io.cells import fold, words_in
from swrframe.io.columns.units import parse_unit

ROLES = ("rain", "flow", "pet", "temperature")
SERIES = (*ROLES, "tmin", "tmax", "snowfall", "likely flow", "value")  # what may become a role


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A word that gives the role whatever stands beside it, and one that does so only on its own
_STRONG = {
    "rain": _words(
        "rain rainfall precip precipitation precipitations prcp prec ppt pcp niederschlag regen "
        "pluie pluies precipitacion precipitacao precipitazione lluvia chuva pioggia neerslag "
        "nederbord nederbordsmangd niederschlagshohe opad srazky осадки prectot prectotcorr"
    ),
    "flow": _words(
        "flow flows streamflow discharge runoff qobs abfluss durchfluss debit debits caudal vazao "
        "portata afvoer debiet vattenforing prutok расход hydrograph"
    ),
    "pet": _words(
        "pet etp eto et0 evap evaporation evapotranspiration pevap verdunstung evapotranspiracion "
        "evspsblpot"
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
_STATING = _words("unit units is are given expressed data values totals amounts the all for")
_LOW, _HIGH = _words("min minimum tmin tasmin tn"), _words("max maximum tmax tasmax tx")
# A column that is about the quantity without being it
_OTHER = _words(
    "flag flags flg code cd qc qcode quality qual qualifier symbol sym status source attributes "
    "id no number name period days accumulation accumulated cum cumulative count sim simulated "
    "modelled modeled predicted fitted std stdev sd err error uncertainty median anomaly "
    "height level stage dewpoint dew dp soil wet actual base baseflow direction type duration "
    "probability freq frac fraction pressure hpa kpa mbar"
)
# Another quantity that goes by a role's word
_NOT_AIR = "skin|soil|ground|grass|sea|(?<!near )surface|lake|stream|river|snow|water|canopy"
_LOOKALIKE = re.compile(
    r"(surface|overland|groundwater|direct|quick|lateral|sediment|snowmelt)"
    r" (run ?off|flow|discharge)"
    rf"|({_NOT_AIR}|apparent|point|bulb|potential|brightness|\d[ap]m) temp"
    rf"|^t(emp\w*)? ({_NOT_AIR}|surf|sfc)\b|temperature (of (snow|soil|water)|\d\d+m)"
    r"|(convective|large scale|stratiform) (stable )?(precip|rain|snow)|precipitation hours"
    r"|evaporation from|(actual|total) evapo.* sum|(actual|snow|canopy|interception) evap"
)
_FLOW_PHRASE = re.compile(r"water volume transport (in|along) river channel")  # CF's names
_SNOWFALL = re.compile(
    r"(.* )?(snowfall|solid precip\w*|(p|precip\w*) (solid|snow))( .*)?"
    r"|((total|daily) )?(snow|snowf|prsn|schnee|neige|nieve|neve|sneeuw)( (sum|total))?"
)
_LIQUID = _words("rain rainfall rainf regen pluie pluies lluvia chuva pioggia liquid")
# "qt" or "Qo", but not a quality, a simulation, a baseflow, a humidity or a flux of heat
_SHORT_FLOW = re.compile(
    r"q(?![abcfghnsv]|le)[a-z]{1,2}|q(out|riv|river|tot|total|mes|meas|nat|day)"
)
_NOT_THE_TIME = _words("max maximum min minimum peak gust sunrise sunset modified updated")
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
    "yyyymmdd yyyymmddhh yyyymmddhhmm yyyymm hhmm datesr step timestep tid datahora дата"
)
_ID = re.compile(
    r"(?:.*(?:basin|catchment|gauge|gage|station|site|hru|climate|watershed)s?(?:id|no|number|code))"
    r"|monitoringlocationid|estacaocodigo|basins?|catchment|station|site|watershed|staid|stn|id"
    r"|river|(?:basin|station|site)?name"
)
_GENERIC = _words("value values val valeur wert valor messwert mittelwert mean original calculated")


@dataclass(frozen=True)
class Heading:
    """A column's name, its unit as written, and what it holds.

    `meaning` is one of `SERIES` ("value" for a name that says nothing), "time" or a part of a date,
    "id", or "". A `weak` meaning yields to any other column with the same one. A column such as
    "skin temperature" has no meaning, and `resembles` a role. `liquid` rain may lack the snow.
    """

    name: str
    meaning: str = ""
    unit: str = ""
    weak: bool = False
    resembles: str = ""
    liquid: bool = False


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    """Understand the name of a column.

    >>> column = heading("Discharge_cfs")
    >>> column.meaning, column.unit
    ('flow', 'cfs')
    """
    name = " ".join(name.split())
    stem, unit = _split_unit(name[:200])
    words = _words_of(stem)
    text, (meaning, weak) = " ".join(words), _role(words)
    is_about = bool(_OTHER & {word.rstrip("0123456789") for word in words})
    is_extreme = meaning not in ("tmin", "tmax") and bool((_LOW | _HIGH) & {*words})
    if meaning and (is_about or is_extreme or _LOOKALIKE.search(text)):
        role = "temperature" if meaning in ("tmin", "tmax") else meaning
        return Heading(name, _other_meaning(words, fold(name)), unit, resembles=role)
    if words in (["gauge"], ["gage"]) and unit in ("m", "cm", "in"):
        meaning = ""  # a water level
    if words == ["n"] and unit.startswith("mm"):  # Niederschlag; without a depth, a count
        meaning, weak = "rain", True
    if _SNOWFALL.fullmatch(text) and not is_about and not _LOOKALIKE.search(text):
        meaning = "snowfall"
    meaning = meaning or _other_meaning(words, fold(name))
    if meaning == "value" and _is_discharge(unit):
        meaning, weak = "flow", True
    elif not (meaning or is_about or is_extreme) and (
        _SHORT_FLOW.fullmatch(text) or _is_discharge(unit)
    ):
        meaning = "likely flow"
    return Heading(name, meaning, unit, weak, liquid=meaning == "rain" and bool(_LIQUID & {*words}))


def described(column: Heading, description: str) -> Heading:
    """A column in the light of what a legend, or netCDF's `long_name`, says of it."""
    said = heading(re.sub(r"(?i)accumulated|at (ground|station) level", "", description[:200]))
    text = " ".join(_words_of(description[:200]))
    stated = description if parse_unit(description) else said.unit
    unit = parse_unit(stated)
    if unit and unit.scale == 1 and re.search(r"\bin (0[.,]0*1|1/10)", description):
        stated = description  # its factor was not understood, so the unit is not known
    column = replace(column, unit=column.unit or stated)
    is_short = column.weak or len(column.name) <= 4 or column.meaning not in ROLES
    is_short |= "water evapo" in text  # CF's names for actual evaporation overrule any other
    is_actual = "pet" in roles_in(text) and not re.search(r"poten|referen|\bpet\b|\bpan\b", text)
    if _LOOKALIKE.search(text) or (is_actual and is_short and not _is_potential(column.name)):
        role = column.meaning if column.meaning in ROLES else "".join(roles_in(text)[:1])
        return replace(column, meaning="", resembles=role) if role else column
    if column.meaning in ("", "value", "likely flow", "snowfall"):
        if _LOOKALIKE.search(" ".join(_words_of(column.name[:200]))):
            return column
        if column.meaning == "snowfall" and "snow" in text and said.meaning != "snowfall":
            return replace(column, meaning="")  # the snow that lies
        if said.meaning in SERIES and said.meaning != "value":
            return replace(
                column, meaning=said.meaning, weak=True, resembles="", liquid=said.liquid
            )
        resembles = "" if column.meaning else column.resembles or said.resembles
        if column.meaning != "snowfall" and _is_discharge(column.unit) and not resembles:
            return replace(column, meaning="likely flow")
        return replace(column, resembles=resembles)
    # "Q = global radiation (J/cm2)", or the q of specific humidity in kg/kg
    is_foreign = column.unit.strip("-1 ") and parse_unit(column.unit) is None
    if column.meaning in ROLES and len(column.name) <= 2 and is_foreign and not roles_in(text):
        return replace(column, meaning="", resembles=column.meaning)
    return replace(column, liquid=column.liquid and not re.search("total prec|^precip", text))


def stated_unit(clause: str) -> tuple[str, str]:
    """The role and the unit of a clause that says nothing else, but for naming the place.

    >>> stated_unit("Rain is given in inches"), stated_unit("Wye rainfall in cm at the weir")
    (('rain', 'inches'), ('rain', 'cm'))
    """
    clause = clause.strip(' #%".')[:200]
    if sentence := re.fullmatch(r"(?i)(.*) in (.+?)(?: (?:for|at|from|of the) .*)?", clause):
        words = list(dropwhile(lambda word: not roles_in(word), _words_of(sentence[1])))
        is_other = _OTHER & {*_words_of(sentence[1])} or _LOOKALIKE.search(fold(sentence[1]))
        if words and not is_other and parse_unit(sentence[2]):
            clause = f"{' '.join(words)} ({sentence[2]})"
    stem, text = _split_unit(clause)
    telling, unit = set(_words_of(stem)) - _NEUTRAL - _STATING, parse_unit(text)
    role = next((role for role in ROLES if telling and telling <= _STRONG[role] | _WEAK[role]), "")
    is_amount = unit is not None and unit.scale > 1  # "Rain: 100 mm"
    return (role, text) if role and unit and not is_amount else ("", "")


def _is_potential(name: str) -> bool:
    return bool(re.fullmatch(r"pe[tv]?|et?[p0o]|.*pot.*", fold(name)))


def _is_discharge(text: str) -> bool:
    unit = parse_unit(text) if text else None
    return unit is not None and unit.kind == "volume" and bool(unit.period)


def _words_of(text: str) -> list[str]:
    return words_in(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))  # airTemp is two


def _split_unit(name: str) -> tuple[str, str]:
    brackets = list(re.finditer(r"[(\[{]([^()\[\]{}]*)[)\]}]", name))
    for match in brackets:
        if parse_unit(match[1]) or "/" in match[1]:
            return name.replace(match[0], " "), match[1].strip()
    for match in re.finditer(r"[\s_,.-]+|(?i:(?<=^[PQ])(?=mm|m3|ls))", name):
        rest = name[match.end() :]
        if re.match(r"100?_", rest):  # "P_10_mm" is of the tenth gauge
            continue
        # One letter is more often a label, as in "rain_m" or "flow_L", than a unit.
        if match.start() and (len(rest) > 1 or rest in "CFK") and parse_unit(rest):
            return name[: match.start()], rest
    return name, ""


def _role(words: list[str]) -> tuple[str, bool]:
    present = set(words) | {word.rstrip("0123456789") for word in words}
    if _FLOW_PHRASE.search(" ".join(words)):
        return "flow", False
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
    return roles[0], weak


def _other_meaning(words: list[str], whole: str) -> str:
    joined = "".join(words)
    if re.fullmatch(r"yyyy.?mm.?dd.*|hh.mm", whole):
        return "time"
    for part, names in _CLOCK_PARTS.items():
        if joined in names:
            return part
    if _TIME.intersection(words) and not (_OTHER | _NOT_THE_TIME).intersection(words):
        return "time"
    if _ID.fullmatch(joined):
        return "id"
    return "value" if words and _GENERIC.issuperset(words) else ""


def roles_in(text: str) -> list[str]:
    """The roles that a line of prose speaks of."""
    words = set(words_in(text))
    return [role for role in ROLES if words & _STRONG[role]]


def find_named(headings: list[Heading], wanted: str | None) -> list[int]:
    """The columns called `wanted`: exactly, else in any case, else without their unit."""
    if not wanted:
        return []
    tests = (
        lambda name: name == wanted,
        lambda name: fold(name) == fold(wanted),
        lambda name: fold(_split_unit(name[:200])[0]) == fold(wanted),
    )
    for test in tests:
        if found := [i for i, column in enumerate(headings) if test(column.name)]:
            return found
    return []
