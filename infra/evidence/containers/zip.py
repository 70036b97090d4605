"""ZIP. A step's place is (header offset, compression method, compressed size, CRC-32)."""

import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import IO, cast

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    MAX_EXPANSION,
    ContainerFormat,
    Content,
    Description,
    ListingOptions,
    Member,
    expansion_limit,
    unopened,
)
from infra.evidence.containers.inflating import Inflation
from infra.evidence.containers.segments import Joined, joined_segments, segments_named
from infra.evidence.containers.streams import Chunks, Spool
from infra.evidence.containers.zip_headers import (
    MEMBER,
    METHODS,
    STORED,
    Entry,
    extra_fields,
    read_header,
    walk,
)
from infra.evidence.containers.zip_times import member_times
from infra.evidence.findings import Finding
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from infra.serial import name_from_bytes
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, Slice, SourceFile
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors

_ENCRYPTED = 0x1
_UTF8_NAME = 0x800
_UNICODE_PATH = 0x7075
_LZMA = 14
_END_RECORD = b"PK\x05\x06"
_END_SIZE = 22
_END_ROOM = _END_SIZE + 0xFFFF  # the end record, with the longest comment
_HEADER_ROOM = 1 << 17  # a member's name and its extra fields take up to 64 KiB each
_USUAL_GAP = 1024  # between members: the extra fields that only their own headers have, and so on
_NOT_THERE = "damaged ZIP: the member is not where the directory says"
_AFF4_NAMES = (b"information.turtle", b"container.description")

_starts_as_zip = signature(rb"(?:PK\x07\x08|PK00)?PK\x03\x04|PK\x05\x06")
_is_program = signature(rb"MZ|\x7fELF|#!|Cr24|\xcf\xfa\xed\xfe|\xca\xfe\xba\xbe")


class ZipArchive:
    def __init__(self, content: Content) -> None:
        self._content = content
        self._is_spanned = content.uri.lower().endswith(".z01")
        self._source = _spanned(content) if self._is_spanned else joined_segments(content)

    def members(self, options: ListingOptions) -> Iterator[Member]:
        for entry in self._entries(ReadAhead(self._source, DIRECTORY_READ)):
            if entry.size or not entry.name.endswith(b"/"):
                place = (entry.offset, entry.method, entry.compressed_size, entry.crc)
                name = _name(entry, options.name_encoding)
                yield Member(name, Step(ZIP.name, entry.size, place), finding=_refusal(entry))

    def open(self, step: Step) -> ByteSource:
        """The member's header and its first bytes come in one read."""
        offset, method, compressed_size, crc = step.place
        stretch = Slice(self._source, 0, offset + compressed_size + _HEADER_ROOM)
        source = ReadAhead(stretch, self._content.first_read(compressed_size) + 1024)
        header = read_header(source, offset)
        if header is None:
            raise UnreadableError(_NOT_THERE)
        stored = Slice(source, header.start, compressed_size)
        if method == STORED:
            return stored
        return Spool(
            _inflated(stored, method, step.size, crc), step.size, self._content.on_progress
        )

    def describe(self, step: Step) -> Description:
        offset = step.place[0]
        header = read_header(self._source, offset)
        if header is None:
            raise UnreadableError(_NOT_THERE)
        times = member_times(self._source, offset, header.extra, self._extras.get(offset, b""))
        return Description(f"header at offset {offset}, data at offset {header.start}", times)

    @cached_property
    def _extras(self) -> dict[int, bytes]:
        """The directory's extra fields, by their member's offset. Some times are only there."""
        source = ReadAhead(self._source, DIRECTORY_READ)
        listed = [] if self._is_spanned else _directory(source)[0]
        return {entry.offset: entry.extra for entry in listed}

    def _entries(self, source: ByteSource) -> Iterator[Entry]:
        """The directory's, and any that lie between those. It may be that of a ZIP inside."""
        listed, directory = ([], 0) if self._is_spanned else _directory(source)
        offsets = sorted(entry.offset for entry in listed)
        first = source.read(0, 8).find(MEMBER)
        if not offsets or offsets[0] < 0 or 0 <= first < offsets[0]:
            yield from _without_directory(source)
            return
        if any(entry.name in _AFF4_NAMES for entry in listed):
            raise UnreadableError("it is an AFF4 image: convert it to raw or E01, and scan that")
        if sum(entry.compressed_size for entry in listed) > source.size:
            raise UnreadableError("its members overlap, as in a ZIP bomb")
        yield from listed
        ends = sorted(entry.start - len(entry.extra) + entry.compressed_size for entry in listed)
        for end, following in zip(ends, [*offsets[1:], directory], strict=True):
            if following - end > _USUAL_GAP:
                yield from walk(source, end, following)


def _directory(source: ByteSource) -> tuple[list[Entry], int]:
    """Its entries and its offset; none if it cannot be read."""
    with (
        suppress(UnreadableError),
        library_errors("ZIP"),
        zipfile.ZipFile(cast(IO[bytes], SourceFile(source))) as archive,
    ):
        entries = [
            Entry(
                each.header_offset,
                each.flag_bits,
                each.compress_type,
                each.CRC,
                each.compress_size,
                each.file_size,
                each.orig_filename.encode("utf-8" if each.flag_bits & _UTF8_NAME else "cp437"),
                each.extra,
            )
            for each in archive.infolist()
        ]
        return entries, archive.start_dir
    return [], 0


def _without_directory(source: ByteSource) -> Iterator[Entry]:
    """Complete only if the members follow each other closely, up to a directory at the end."""
    end, is_close = 0, True
    for entry in walk(source, 0, source.size):
        is_close &= entry.offset - end <= _USUAL_GAP or b"PK\x01\x02" in source.read(end, 32)
        end = entry.start + entry.compressed_size
        yield entry
    tail = max(source.size - _END_ROOM, end)
    if not (is_close and _END_RECORD in source.read(tail, _END_ROOM)):
        raise UnreadableError("it is truncated or damaged, or a part of it is missing")


def first_part(content: Content) -> ByteSource | None:
    """Of the spanned ZIP that this may be a later part of."""
    is_part = re.search(r"\.(zip|z\d\d)$", content.uri, re.IGNORECASE)
    return content.open_sibling(f"{content.uri[:-2]}01") if is_part else None


def _spanned(content: Content) -> ByteSource:
    """name.z01, name.z02, ..., and last name.zip."""
    stem, letter = content.uri[:-3], content.uri[-3]
    parts = segments_named(content, (f"{stem}{letter}{n:02}" for n in itertools.count(2)))
    last = content.open_sibling(stem + ("zip" if letter == "z" else "ZIP"))
    return Joined([*parts, last] if last else parts)


def _inflated(stored: ByteSource, method: int, size: int, crc: int) -> Chunks:
    if method == _LZMA:  # as a .lzma file: its properties, then the size
        header = MemoryBytes(stored.read(4, 5) + size.to_bytes(8, "little"))
        stored = Joined([header, Slice(stored, 9, stored.size)])
    length = checksum = 0
    for chunk in Inflation(METHODS[method], stored):
        length, checksum = length + len(chunk), zlib.crc32(chunk, checksum)
        if length >= size and crc not in (checksum, -1):
            raise UnreadableError("damaged ZIP member: it does not have its checksum")
        yield chunk


def _refusal(entry: Entry) -> Finding | None:
    if entry.flags & _ENCRYPTED:
        return unopened("an encrypted ZIP member")
    if entry.method != STORED and entry.method not in METHODS:
        return unopened(f"a ZIP member with the unsupported method {entry.method}")
    if entry.size > expansion_limit(entry.compressed_size):
        return unopened(f"a huge ZIP member, past the limit of {MAX_EXPANSION}-fold expansion")
    return None


def _name(entry: Entry, encoding: str) -> str:
    if entry.flags & _UTF8_NAME:
        return name_from_bytes(entry.name)
    for tag, field in extra_fields(entry.extra):
        if tag == _UNICODE_PATH and field[1:5] == zlib.crc32(entry.name).to_bytes(4, "little"):
            return name_from_bytes(field[5:])
    for candidate in ("utf-8", encoding):
        with suppress(UnicodeDecodeError):
            return entry.name.decode(candidate)
    return name_from_bytes(entry.name)


def _is_zip(head: bytes, source: ByteSource) -> bool:
    if _starts_as_zip(head, source):
        return True
    if not _is_program(head, source):
        return MEMBER in head and _is_behind_stray_bytes(head, source)
    tail = source.read(max(source.size - _END_ROOM, 0), _END_ROOM)
    return _END_RECORD in tail and bool(_directory(source)[0])  # it extracts itself


def _is_behind_stray_bytes(head: bytes, source: ByteSource) -> bool:
    """It must reach to the very end, or else this is another kind of file that holds a ZIP."""
    _, mark, rest = source.read(max(source.size - _END_ROOM, 0), _END_ROOM).rpartition(_END_RECORD)
    comment_length = int.from_bytes(rest[16:18], "little")
    if not mark or len(mark + rest) != _END_SIZE + comment_length:
        return False
    return min((entry.offset for entry in _directory(source)[0]), default=-1) == head.find(MEMBER)


ZIP = ContainerFormat("ZIP", _is_zip, ZipArchive, is_direct=True)
