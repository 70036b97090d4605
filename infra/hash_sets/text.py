"""Open a text file in whichever encoding it was saved in."""

import codecs
from pathlib import Path
from typing import TextIO

from infra.hash_sets.record import HashSetError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # It begins with UTF-16's mark, so it must come first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "it is a ZIP archive or a workbook: unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "it is an Office document: save it as CSV",
    b"\x1f\x8b": "it is compressed: unpack it",
    b"HASH\r\n\xff\x00": "it is in EnCase's own format: export it as text",
}


def open_text(path: Path) -> TextIO:
    """Bytes that are not UTF-8 are kept as surrogates, since they are mostly in file names."""
    with path.open("rb") as file:
        encoding = _encoding_of(file.read(4096))
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    return path.open(encoding=encoding, errors=errors)


def repaired(text: str) -> str:
    """Read text that was not UTF-8 as Western Windows saves it."""
    if text.isascii():
        return text
    content = text.encode(errors="surrogateescape")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _encoding_of(start: bytes) -> str:
    if not start:
        raise HashSetError("it is empty")
    for signature, cause in _NOT_TEXT.items():
        if start.startswith(signature):
            raise HashSetError(cause)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) // 4:  # In UTF-16, half of each ASCII character is zero.
        return "utf-16-le" if odd > even else "utf-16-be"
    if even + odd > 1 + len(start) // 1000:
        raise HashSetError("it is neither text nor an NSRL database")
    return "utf-8-sig"
