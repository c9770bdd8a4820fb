"""From the bytes of a text file to UTF-8 with one kind of line end."""

from __future__ import annotations

import codecs
import re

from swrframe.exceptions import DataError, SettingsError
from swrframe.io.notes import Notes
from swrframe.io.options import hint

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def decode(raw: bytes, source: str, encoding: str | None, notes: Notes) -> bytes:
    """The text of a file as UTF-8, without byte-order marks and with Unix line ends."""
    encoding = encoding or _marked(raw)
    if encoding is None and not raw.isascii():
        try:
            raw.decode()
        except UnicodeDecodeError:
            mended = raw.decode(errors="replace")
            # A code page gives hardly any valid UTF-8, so this is UTF-8 with a stray byte.
            if 3 * mended.count("\ufffd") < len(mended) - len(mended.encode("ascii", "ignore")):
                raw, how = mended.encode(), "has bytes that are not UTF-8, which were replaced"
            else:
                encoding = _code_page(raw)
                how = f"is not UTF-8 and was read as {encoding}"
            notes.add(f"{source} {how}. If names look wrong, pass {hint('encoding')}.")
    if encoding is not None:
        raw = _recode(raw, source, encoding)
    if not raw.isascii():
        raw = raw.replace(codecs.BOM_UTF8, b"")  # joined files have a mark in the middle too
    raw = raw.rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z
    if b"\0" in raw:
        raise DataError(
            f"{source} holds binary data. It is not a text table, a workbook or a netCDF file."
        )
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw


def _marked(raw: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if raw.startswith(marks):
            return encoding
    head = raw[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 3:  # unmarked UTF-16: every other byte of ASCII is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes) -> str:
    # A detector has too little to go on in a lone ³ or é, and would turn m³/s into mł/s.
    if re.search(rb"[\x80-\xff]{3}", raw):
        from charset_normalizer import from_bytes

        words = b"\n".join(line for line in raw[:100_000].splitlines() if not line.isascii())
        if words and (best := from_bytes(words).best()) is not None:
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw) else "cp1252"


def _recode(raw: bytes, source: str, encoding: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except UnicodeError as error:
        raise DataError(
            f"{source} is not valid {encoding} text. If it is text, pass {hint('encoding')}."
        ) from error
    except (LookupError, ValueError) as error:
        raise SettingsError(f"{encoding!r} is not a text encoding, as 'cp1252' is.") from error
