"""What the user is told about the reading of a record."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import SupportsInt

from swrframe.text import printable


@dataclass
class Notes:
    """A line for each thing done. Those that may change a conclusion are also warnings."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, line: str) -> None:
        """Note something that was done."""
        self.lines.append(printable(line).replace("\n", " "))

    def warn(self, line: str) -> None:
        """Note something that the user should check."""
        self.add(line)
        self.warnings.append(self.lines[-1])


def quote(cell: object) -> str:
    """Text from a file, shortened and with its control characters spelled out."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first few items, and how many more there are.

    >>> listing("abc", most=2)
    'a, b and 1 more'
    """
    every = list(items)
    shown = ", ".join(printable(item) for item in every[:most])
    return shown + (f" and {len(every) - most:,} more" if len(every) > most else "")


def count(number: SupportsInt, noun: str) -> str:
    """A number with its noun, in the plural where it is not 1."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"
