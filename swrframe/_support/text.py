"""Putting counts, lists and users' text into messages, inert in a terminal and a spreadsheet."""

import unicodedata
from collections.abc import Iterable
from typing import SupportsInt

_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: object) -> str:
    r"""Spell out control characters, which a terminal would obey. Line breaks stay.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    if (text := str(text)).isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if character != "\n" and unicodedata.category(character) in ("Cc", "Cf", "Cs")
        else character
        for character in text
    )


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    >>> spreadsheet_text("=1+1"), spreadsheet_text("01022500")
    ("'=1+1", '01022500')
    """
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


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
