"""How long work says where it is. The library never prints."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int | None], None]
"""Called with what is being done, how many parts are finished, and of how many (if known)."""


def silent(task: str, done: int, total: int | None) -> None:
    """The callback that reports nothing."""
