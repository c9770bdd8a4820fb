"""What every command shares: results to stdout; progress, warnings and errors to stderr."""

from __future__ import annotations

import codecs
import functools
import io
import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import typer
from typer.core import TyperGroup

from swrframe._support.progress import Progress, silent
from swrframe._support.text import legible, printable
from swrframe.exceptions import FileError, SwrError, SwrWarning

if TYPE_CHECKING:
    from swrframe.results.display import Section

BAD_INPUT, INTERRUPTED = 2, 130


class LegibleCommands(TyperGroup):
    """Commands whose help, output and messages can be read in any encoding, such as cp1252."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        codecs.register_error("swrframe.stand_ins", _stand_ins)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="swrframe.stand_ins")
        # Help gets its stand-ins before it is laid out, so that its frames stay in line.
        for command in self.commands.values():
            for part in (command, *command.params):
                if text := getattr(part, "help", None):
                    vars(part)["help"] = legible(text)
        return super().main(*arguments, **options)


def _stand_ins(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return legible(error.object[error.start : error.end], "ascii"), error.end


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Show warnings and a user's errors as plain lines, and stop quietly on Ctrl-C."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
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
            except MemoryError:
                tell("Error: Out of memory. Try a shorter record or a smaller --max-lag.")
                raise typer.Exit(BAD_INPUT) from None
            except KeyboardInterrupt:
                tell("Interrupted.")
                raise typer.Exit(INTERRUPTED) from None

    return run


def tell(message: str) -> None:
    """Write a line to stderr."""
    print(legible(printable(message), getattr(sys.stderr, "encoding", None)), file=sys.stderr)


def print_sections(sections: Sequence[Section]) -> None:
    """Write tables and notes to stdout."""
    from rich.console import Console

    from swrframe.results.display import WIDTH, as_text, show

    if sys.stdout.isatty():
        console = Console()
        console.width = min(console.width, WIDTH)
        show(sections, console)
    else:
        print_text(as_text(sections) + "\n")


def print_json(document: dict[str, Any]) -> None:
    """Write one JSON object to stdout, with null for what is not a finite number."""
    print_text(json.dumps(_plain(document), indent=2) + "\n")  # ASCII, so valid in any encoding


def print_text(text: str) -> None:
    """Write to stdout, which may be a file on a full disk."""
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:  # a reader such as `head` has seen enough; typer exits quietly
        raise
    except OSError as error:
        with suppress(OSError):
            sys.stdout.close()  # or Python would try again on its way out, with a traceback
        raise FileError(f"Cannot write the output: {error.strerror or error}.") from error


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
