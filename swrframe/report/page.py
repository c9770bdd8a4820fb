"""What every HTML page shares: the templates, and figures embedded in the page itself."""

from __future__ import annotations

import base64
import gc
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from swrframe._support.text import printable
from swrframe._support.version import __version__
from swrframe.results.display import as_html

_DPI = 160
_PIXELS_PER_INCH = 96


@dataclass(frozen=True)
class Picture:
    """A figure as a data URI, with its size in CSS pixels; for the macro `figure`."""

    source: str
    width: int
    height: int
    title: str
    caption: str


@contextmanager
def drawing() -> Iterator[None]:
    """Matplotlib's default settings for a while, so that a user's style cannot spoil a page."""
    with matplotlib.style.context("default"):
        yield


def embed(figure: Figure, title: str, caption: str = "") -> Picture:
    """Render a Figure, which needs neither pyplot nor a backend."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, metadata={"Software": None})
    width, height = (round(_PIXELS_PER_INCH * inches) for inches in figure.get_size_inches())
    # A figure refers to itself, so its megabytes of pixels would stay until some later collection.
    del figure
    gc.collect(generation=1)
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return Picture(source, width, height, title, caption)


def render(template: str, *, title: str, **context: Any) -> str:
    """Fill a file of `templates/` that extends "base.html". Every value is escaped.

    Templates may import `figure(picture)` and `tables(sections)` from "parts.html".
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("swrframe.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template)
    return printable(page.render(title=title, version=__version__, as_html=as_html, **context))
