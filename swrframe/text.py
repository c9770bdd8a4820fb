"""Keeping text from users' files inert in a terminal and in a spreadsheet."""

import unicodedata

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
