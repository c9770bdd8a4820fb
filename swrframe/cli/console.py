"""What every command shares: results to stdout; progress, warnings and errors to stderr."""

from __future__ import annotations

import functools
import io
import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from swrframe._support.progress import Progress, silent
from swrframe._support.text import printable
from swrframe.exceptions import SwrError, SwrWarning

if TYPE_CHECKING:
    from swrframe.results.display import Section

BAD_INPUT, INTERRUPTED = 2, 130


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Show warnings and a user's errors as plain lines, and stop quietly on Ctrl-C."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # a legacy code page has no β
                stream.reconfigure(errors="backslashreplace")
        said: set[str] = set()

        def show(message: Warning | str, *details: Any, **more: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                tell(f"Warning: {message}")

        with warnings.catch_warnings():
            warnings.simplefilter("always", SwrWarning)
            warnings.showwarning = show
            try:
                command(**arguments)
            except SwrError as error:
                tell(f"Error: {error}")
                raise typer.Exit(BAD_INPUT) from None
            except KeyboardInterrupt:
                tell("Interrupted.")
                raise typer.Exit(INTERRUPTED) from None

    return run


def tell(message: str) -> None:
    """Write a line to stderr."""
    print(printable(message), file=sys.stderr)


def print_sections(sections: Sequence[Section]) -> None:
    """Write tables and notes to stdout."""
    from rich.console import Console

    from swrframe.results.display import WIDTH, as_text, show

    if sys.stdout.isatty():
        console = Console()
        console.width = min(console.width, WIDTH)
        show(sections, console)
    else:
        print(as_text(sections))


def print_json(document: dict[str, Any]) -> None:
    """Write one JSON object to stdout, with null for what is not a finite number."""
    print(json.dumps(_plain(document), indent=2))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A callback that draws a bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        tasks: dict[str, progress.TaskID] = {}

        def advance(task: str, done: int, total: int | None) -> None:
            if task not in tasks:
                for finished in tasks.values():
                    bar.remove_task(finished)
                tasks.clear()
                tasks[task] = bar.add_task(printable(task), total=total, completed=done)
            bar.update(tasks[task], completed=done)

        yield advance
