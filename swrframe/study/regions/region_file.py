"""What a region knows, as JSON and back."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from swrframe._support.arguments import whole_number
from swrframe._support.arrays import Floats
from swrframe._support.files import PathLike, refuse_newer, user_path
from swrframe._support.version import __version__
from swrframe.exceptions import FileError, SwrError
from swrframe.model import Model
from swrframe.results.saving import Extra
from swrframe.study.regions.evidence import Evidence
from swrframe.study.regions.trend import Trend
from swrframe.study.storage.fingerprint import digest
from swrframe.study.storage.model_document import model_document, model_from

FORMAT = "swrframe.region"
FORMAT_VERSION = 1


class Knowledge(NamedTuple):
    """The study's model, its basins' attributes, and each parameter's evidence and trend."""

    model: Model
    attributes: pd.DataFrame
    evidence: dict[str, Evidence]
    trends: dict[str, Trend]


def to_json(knowledge: Knowledge) -> str:
    """The text of a saved region. A missing number is null."""
    model, attributes, evidence, trends = knowledge
    body = {
        "model": model_document(model),
        "basins": list(attributes.index),
        "attributes": [[name, _listed(values.to_numpy())] for name, values in attributes.items()],
        "parameters": [
            {
                "name": name,
                **vars(one),
                "values": _listed(one.values),
                "variances": _listed(one.variances),
                "trend": trends[name]._asdict(),
            }
            for name, one in evidence.items()
        ],
    }
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "swrframe_version": __version__}
    return json.dumps({**header, "checksum": digest(body), "region": body}) + "\n"


def read_json(path: PathLike, components: Extra) -> Knowledge:
    """Open a saved region."""
    try:
        document = json.loads(user_path(path).read_bytes())
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise FileError(f"{path} is not a region saved by swrframe.")
        if not isinstance(version := document["format_version"], int):
            raise TypeError("format_version is not a whole number")
        refuse_newer(path, whole_number("format_version", version, 1), FORMAT_VERSION)
        if document["checksum"] != digest(document["region"]):
            raise ValueError("it does not match its checksum")
        return _knowledge(document["region"], str(path), components)
    except SwrError:
        raise
    except OSError as error:
        raise FileError(f"Cannot open {path}: {error.strerror or error}.") from error
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise FileError(f"{path} is damaged, or is not a saved region: {cause}.") from error


def _knowledge(body: dict[str, Any], source: str, components: Extra) -> Knowledge:
    evidence, trends = {}, {}
    for saved in body["parameters"]:
        name, trend = saved.pop("name"), saved.pop("trend")
        arrays = {key: np.array(saved[key], float) for key in ("values", "variances")}
        evidence[name] = Evidence(**saved | arrays)
        trends[name] = Trend(tuple(trend["explained"]), trend["own"])
    attributes = pd.DataFrame(dict(body["attributes"]), body["basins"], dtype=float)
    return Knowledge(model_from(body["model"], source, components), attributes, evidence, trends)


def _listed(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
