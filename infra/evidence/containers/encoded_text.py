"""Files that are written out in a text: as `data:` addresses, or by uuencode."""

import binascii
import re
import string
from collections.abc import Iterator

from infra.serial import storable

Part = tuple[str, bytes]
"""A name and a content."""

_ALPHABET = (string.ascii_letters + string.digits + "+/=").encode()
_NOT_BASE64 = bytes(range(256)).translate(None, _ALPHABET)
_DATA_ADDRESS = re.compile(
    rb"data:(?:[\w.+-]{1,40}/([\w.+-]{1,80}))?(?:;[^;,<>]{0,200}){0,8}?; ?base64,"
    rb"((?:[a-z0-9+/\s]++|%[0-9a-f]{2}|&#?\w{1,8};)++)",
    re.IGNORECASE,
)
_ESCAPE = re.compile(rb"%([0-9a-f]{2})|&#x([0-9a-f]{1,2});|&#(\d\d?);|&#?\w+;", re.IGNORECASE)
_UUENCODED = re.compile(rb"begin [0-7]{3,4} ([^\r\n]{1,255})((?:[\r\n]++[!-M][ -`]*+)++)")


def files_in_text(text: bytes) -> Iterator[Part]:
    for found in _DATA_ADDRESS.finditer(text):
        suffix = (found[1] or b"bin").decode()
        yield f"inline.{suffix}", from_base64(_ESCAPE.sub(_unescaped, found[2]))
    for found in _UUENCODED.finditer(text):
        name = storable(found[1].decode(errors="replace").strip())
        yield name, b"".join(_from_uuencode(line) for line in found[2].splitlines() if line)


def from_base64(text: bytes) -> bytes:
    """As far as it goes. Some programs pad each line, and a cut text has no padding at all."""
    runs = text.translate(None, _NOT_BASE64).split(b"=")
    whole = (run[:-1] if len(run) % 4 == 1 else run for run in runs if run)
    return b"".join(binascii.a2b_base64(run + b"==") for run in whole)


def _unescaped(escape: re.Match[bytes]) -> bytes:
    if digits := escape[1] or escape[2]:
        return bytes([int(digits, 16)])
    return bytes([int(escape[3])]) if escape[3] else b""


def _from_uuencode(line: bytes) -> bytes:
    """The first character gives the length. What follows that may be a checksum, or anything."""
    length = line[0] - ord(" ")
    return binascii.a2b_uu(line[: 1 + (4 * length + 2) // 3])
