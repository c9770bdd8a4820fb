"""What the user is told about the reading of a record."""

from __future__ import annotations

from dataclasses import dataclass, field

from swrframe._support.text import printable


@dataclass
class Notes:
    """A line for each thing done. Those that may change a conclusion are also warnings."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, line: str) -> None:
        """Note something that was done."""
        if (text := _one_line(line)) not in self.lines:
            self.lines.append(text)

    def warn(self, line: str) -> None:
        """Note something that the user should check."""
        self.add(line)
        if (text := _one_line(line)) not in self.warnings:
            self.warnings.append(text)


def _one_line(line: str) -> str:
    return printable(line).replace("\n", " ")
