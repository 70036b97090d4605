"""Read the JSON of Project VIC and CAID. Both follow the VICS data model."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TextIO

import ijson  # type: ignore[import-untyped]

from infra.hash_sets.digests import Entry, digest_of, size_named
from infra.hash_sets.record import HashSetError, Unread

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*["{\]])')
_VERSION = re.compile(r"DataModels/(\d+\.\d+)", re.IGNORECASE)
# A hash set lists its media at the top, and a case's export lists them within each case.
_MEDIA = re.compile(r"(?:value\.|(?:.*\.)?media\.)?item", re.IGNORECASE)
_ALTERNATIVES = "alternativehashes"

_size_named = lru_cache(maxsize=1024)(size_named)


def is_json(text: TextIO) -> bool:
    start = text.read(4096)
    text.seek(0)
    return bool(_START.match(start))


class VicsReader:
    """Its `kind` and `unread` are complete once all the entries have been taken."""

    def __init__(self, text: TextIO) -> None:
        self.kind = "Project VIC or CAID JSON"
        self.unread = Unread("record")
        self._text = text

    def __iter__(self) -> Iterator[Entry]:
        try:
            if (prefix := self._find_media()) is None:
                return
            for number, media in enumerate(ijson.items(_Utf8(self._text), prefix), 1):
                entries, is_whole = _read(media) if isinstance(media, dict) else ([], False)
                yield from entries
                if not (entries and is_whole):
                    self.unread.add(number)
        except (ijson.JSONError, UnicodeError) as error:
            raise HashSetError("its JSON is damaged or cut short") from error

    def explain_emptiness(self) -> str:
        return "its JSON has no list of media with such hashes in hexadecimal digits"

    def _find_media(self) -> str | None:
        """The path to the records that hold hashes, in ijson's notation."""
        for prefix, event, value in ijson.parse(_Utf8(self._text)):
            if event == "string" and "odata" in prefix and (version := _VERSION.search(value)):
                self.kind = f"Project VIC or CAID JSON (VICS {version[1]})"
            elif (
                event == "map_key"
                and _MEDIA.fullmatch(prefix)
                and (_size_named(value) or value.lower() == _ALTERNATIVES)
            ):
                return str(prefix)
        return None


class _Utf8:
    """A text from its start, in the only encoding that ijson reads."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        text.seek(0)

    def read(self, size: int) -> bytes:
        return self._text.read(size).encode(errors="replace")


def _read(media: dict[str, Any]) -> tuple[list[Entry], bool]:
    """A record's entries, and whether all of its hashes could be read."""
    category, digests = "", []
    for name, value in media.items():
        if size := _size_named(name):
            if value:
                digests.append(digest_of(str(value), size))
        elif (name := name.lower()) == "category" and value is not None:
            category = str(value).strip().removesuffix(".0")
        elif name == _ALTERNATIVES and isinstance(value, list):
            digests.extend(_alternatives(value))
    return [(digest, category) for digest in digests if digest], all(digests)


def _alternatives(listed: list[Any]) -> Iterator[bytes | None]:
    for each in listed:
        if isinstance(each, dict):
            fields = {name.lower(): value for name, value in each.items()}
            if (size := _size_named(str(fields.get("hashname")))) and fields.get("hashvalue"):
                yield digest_of(str(fields["hashvalue"]), size)
