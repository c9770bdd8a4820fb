"""What the user is told about the reading of a record."""

from __future__ import annotations

from dataclasses import dataclass, field

from swrframe._support.text import printable


@dataclass
class Notes:
    """A line for each thing done. Those that may change a conclusion are also warnings."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, line: str, warn: bool = False) -> None:
        """Note something that was done or, with `warn`, that the user should check."""
        line = printable(line).replace("\n", " ")
        if line not in self.lines:
            self.lines.append(line)
        if warn and line not in self.warnings:
            self.warnings.append(line)

    def __add__(self, other: Notes) -> Notes:
        lines = dict.fromkeys(self.lines + other.lines)
        return Notes(list(lines), list(dict.fromkeys(self.warnings + other.warnings)))
