"""The attributes of a basin: tables of them, and one name for those that every format has."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from swrframe._support.text import quote
from swrframe.exceptions import DataError
from swrframe.io.cells import fold
from swrframe.io.columns.names import ROLES

_STANDARD = {
    "basin": r"(basin|gauge|station)_id",
    "latitude": r"(gauge_|station_)?lat(itude)?",
    "longitude": r"(gauge_|station_)?lon(g|gitude)?",
    "elevation": r"elev(ation)?(_mean)?|altitude",
    "area": r"((catchment|drainage|basin)_)?area(_km_?2|_sq_?km)?",
}


def standard_name(name: str) -> str:
    """The name of an attribute as a coordinate of the Dataset."""
    for standard, pattern in _STANDARD.items():
        if re.fullmatch(pattern, "_".join(re.findall(r"[^\W_]+", fold(name)))):
            return standard
    return re.sub(r"\W", "_", name)


def tidy(attributes: dict[str, Any]) -> dict[str, Any]:
    """Attributes under their standard names, without those that would shadow a series."""
    named = {standard_name(name): value for name, value in attributes.items()}
    if "basin" in attributes:  # the id that was asked for, not another one beside it
        named["basin"] = attributes["basin"]
    area = named.get("area")
    if not (isinstance(area, int | float) and 0 < area < math.inf):
        named.pop("area", None)
    return {name: value for name, value in named.items() if name not in (*ROLES, "time", "")}


def look_up(paths: Iterable[Path], basin: str) -> dict[str, Any]:
    """The row of a basin in each of these tables, whose column of ids is `gauge_id`."""
    found: dict[str, Any] = {}
    for path in sorted(paths):
        table = _table(path, path.stat().st_mtime_ns)
        if basin in table.index:
            row = table.loc[[basin]].to_dict("records")[0]
            found |= {str(k): v.strip() if isinstance(v, str) else v for k, v in row.items()}
    return found


@lru_cache(maxsize=32)  # a study asks once for each basin
def _table(path: Path, modified: int) -> pd.DataFrame:
    try:
        table = pd.read_csv(
            path,
            sep=";" if path.suffix == ".txt" else ",",
            dtype={"gauge_id": str, "huc_02": str},
            encoding_errors="replace",
        )
    except (OSError, ValueError) as error:
        raise DataError(f"The attributes in {path.name} cannot be read: {quote(error)}.") from error
    if "gauge_id" not in table:
        return pd.DataFrame()
    text = [name for name in table if table[name].dtype.kind not in "fiub"]
    return table.fillna(dict.fromkeys(text, "")).set_index("gauge_id")
