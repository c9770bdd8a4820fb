"""One item of the checklist."""

from __future__ import annotations

from dataclasses import dataclass

from swrframe._support.text import legible


@dataclass(frozen=True)
class Finding:
    """One item of the checklist.

    Attributes
    ----------
    code
        A stable name for scripts, such as "on_bound".
    message
        What was found.
    advice
        What to try.
    """

    code: str
    message: str
    advice: str

    def __str__(self) -> str:
        return legible(f"{self.message} {self.advice}")
