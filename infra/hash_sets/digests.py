"""Recognise hashes, and the names that other tools give to their algorithms."""

import re
from binascii import unhexlify

ALGORITHMS = {16: "MD5", 20: "SHA-1", 32: "SHA-256"}
"""By the size of a digest in bytes."""

Entry = tuple[bytes, str]
"""A digest and its category, which may be empty."""

HEX = "[0-9a-fA-F]{32}(?:[0-9a-fA-F]{8}(?:[0-9a-fA-F]{24})?)?"
_WRAPPED = re.compile(rf"""[\s"'=]*(?:0[xX])?({HEX})[\s"']*""")
_SIZES = {"md5": 16, "sha1": 20, "sha256": 32, "sha2256": 32}
_FILLER = "(?:file|hash|hashes|check|sum|value|digest|hex|base16)*"
_NAME = re.compile(f"{_FILLER}({'|'.join(_SIZES)}){_FILLER}")
_OTHER = re.compile(
    r"(?:photodna|pdna|pdq|phash|dhash|ssdeep|tlsh|imphash|crc|adler|md[24]|ed2k|edonkey|emule"
    r"|ripemd|tiger|whirlpool|blake|xxh|sha(?:3|224|512)|sm3)"
    rf"(?:\d[bs]?)*{_FILLER}"
)


def digest_of(text: str, size: int | None = None) -> bytes | None:
    """None unless the text is one hash, of `size` bytes if that is given."""
    try:
        digest = unhexlify(text)  # Most hashes are bare, and this is quicker than the pattern.
    except ValueError:
        found = _WRAPPED.fullmatch(text)
        digest = unhexlify(found[1]) if found else b""
    return digest if len(digest) == size or (size is None and len(digest) in ALGORITHMS) else None


def simplified(label: str) -> str:
    """A label without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", label.lower())


def size_named(label: str) -> int | None:
    """The digest's size, if a label such as "SHA-1 Hash" names an algorithm that camsift uses."""
    found = _NAME.fullmatch(simplified(label))
    return _SIZES[found[1]] if found else None


def names_other_algorithm(label: str) -> bool:
    """Several of these give values of the same length as an MD5, a SHA-1 or a SHA-256."""
    return bool(_OTHER.fullmatch(simplified(label)))
