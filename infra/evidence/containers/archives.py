"""7-Zip, RAR, cpio and CAB, through libarchive, which reads an archive only from its start.

The members are taken as one stream, end to end. A step's place is (offset in that stream,).
"""

import ctypes
import itertools
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from infra.errors import StoreError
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
from infra.evidence.containers.programs import appended_at
from infra.evidence.containers.segments import Joined, joined_segments, segments_named
from infra.evidence.containers.streams import Chunks, Spool, TimesByOffset
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from infra.evidence.times import (
    ACCESSED,
    MODIFIED,
    SECOND,
    Times,
    as_times,
    in_utc,
)
from infra.serial import name_from_bytes
from prnu_core.decoding.bytesource import ByteSource, Slice, SourceFile
from prnu_core.decoding.signatures import HEAD_BYTES, signature
from prnu_core.errors import UnreadableError, in_words, library_errors

_PIECE = 1 << 18
_MOST_IF_EMPTY = 64
_WITH_NO_ZONE = (b"Rar!\x1a\x07\0", b"MSCF")  # RAR before version 5, and CAB
_FIRST_DOS_TIME = 315_532_800 * SECOND  # in 1980; a blank date comes out as one before it
_RAR_PART = re.compile(r"(.*\.part)(\d+)(\.rar|\.exe)", re.IGNORECASE | re.DOTALL)


class Archive:
    def __init__(self, kind: str, content: Content, start: int = 0) -> None:
        self._kind = kind
        whole = _volumes(content) if kind == RAR.name else joined_segments(content)
        self._source = Slice(whole, start, whole.size)
        self._faults: dict[int, str] = {}
        self._limit = expansion_limit(self._source.size)
        self._unpacked = Spool(self._chunks(), self._limit, content.on_progress)
        self._on_progress = content.on_progress

    def members(self, _: ListingOptions) -> Iterator[Member]:
        offset, is_empty = 0, True
        locked = _encrypted_in_rar(self._source) if self._kind == RAR.name else set()
        with self._entries() as entries:
            for entry in entries:
                is_empty = False
                size, name = _size(entry), entry.pathname or f"unnamed-{offset}"
                if offset + size > self._limit:
                    raise UnreadableError(f"past the limit of {MAX_EXPANSION}-fold expansion")
                if not entry.isdir:
                    text = name_from_bytes(name) if isinstance(name, bytes) else name
                    step = Step(self._kind, size, (offset,))
                    finding = self._special(entry, is_locked=text in locked)
                    yield Member(text.removeprefix("./"), step, finding=finding)
                offset += size
        if is_empty and self._source.size > _MOST_IF_EMPTY and self._kind != CPIO.name:
            raise UnreadableError("it is damaged: it is not empty, and yet it lists nothing")

    def open(self, step: Step) -> ByteSource:
        (offset,) = step.place
        if step.size:
            self._unpacked.read(offset + step.size - 1, 1)  # its checksum is known only at its end
            if offset in self._faults:
                raise UnreadableError(f"it cannot be unpacked: {self._faults[offset]}")
        return Slice(self._unpacked, offset, step.size)

    def describe(self, step: Step) -> Description:
        (offset,) = step.place
        with in_utc():
            times = self._times.at(offset) if step.size else {}
        return Description(f"offset {offset} of its members, unpacked end to end", times)

    @cached_property
    def _times(self) -> TimesByOffset:
        return TimesByOffset(self._list_times())

    def _list_times(self) -> Iterator[tuple[int, Times]]:
        """An empty member shares its offset with the next, and is left out."""
        has_zone = not self._source.read(0, 8).startswith(_WITH_NO_ZONE)
        offset = 0
        with self._entries() as entries:
            for entry in entries:
                if size := _size(entry):
                    counts = _nanoseconds(entry).items()
                    known = {name: n for name, n in counts if has_zone or n >= _FIRST_DOS_TIME}
                    yield offset, as_times(known, has_zone=has_zone)
                offset += size

    def _special(self, entry: Any, *, is_locked: bool) -> Finding | None:
        if is_locked or _is_encrypted(entry):
            return unopened(f"an encrypted member of a {self._kind}")
        if not entry.isreg or self._is_link(entry):
            return Finding(Kind.OTHER, reason=f"a link or special file in a {self._kind}")
        return None

    def _is_link(self, entry: Any) -> bool:
        """cpio may store a file's content with any of its names, and mostly takes the last."""
        if self._kind == CPIO.name:
            return not entry.size and _ask("archive_entry_nlink", entry) > 1
        return bool(entry.islnk)

    def _chunks(self) -> Chunks:
        """Each member takes exactly its size, so that one that fails displaces no other."""
        offset = 0
        with self._entries() as entries:
            for entry in entries:
                left, held = _size(entry), b""
                try:
                    for block in _blocks(entry) if left else ():
                        yield held
                        held = block[:left]
                        left -= len(held)
                except _libarchive().ArchiveError as error:
                    self._faults[offset] = in_words(error)
                if left:
                    self._faults.setdefault(offset, "it ends early")
                yield held
                yield from (bytes(min(_PIECE, rest)) for rest in range(left, 0, -_PIECE))
                offset += _size(entry)

    @contextmanager
    def _entries(self) -> Iterator[Any]:
        file = _QuietFile(ReadAhead(self._source, DIRECTORY_READ), self._on_progress)
        with (
            library_errors(self._kind),
            _libarchive().stream_reader(
                file, filter_name="none", block_size=DIRECTORY_READ
            ) as read,
        ):
            yield read
        if file.fault:
            raise file.fault


class _QuietFile(SourceFile):
    """An exception cannot pass through libarchive, so it is kept for later."""

    def __init__(self, source: ByteSource, on_progress: Callable[[], None]) -> None:
        super().__init__(source)
        self.fault: Exception | None = None
        self._on_progress = on_progress

    def readinto(self, buffer: Any) -> int:
        self._on_progress()
        try:
            return super().readinto(buffer)
        except (StoreError, UnreadableError) as error:
            self.fault = error
            return 0

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return super().seek(offset, whence)
        except OSError:
            return self.tell()


def _libarchive() -> Any:
    try:
        import libarchive
    except (OSError, AttributeError, TypeError) as error:
        raise UnreadableError(
            "it needs the system's libarchive (libarchive13 on Debian): install that, and scan with"
            " --retry-unreadable"
        ) from error
    logging.getLogger("libarchive").disabled = True  # it logs members' names
    return libarchive


def _blocks(entry: Any) -> Chunks:
    """The library's own loop takes a warning, such as that of a wrong checksum, for data."""
    ffi, buffer = _libarchive().ffi, ctypes.create_string_buffer(min(entry.size, _PIECE))
    while length := ffi.read_data(entry._archive_p, buffer, len(buffer)):
        if length < 0:
            raise ffi.archive_error(entry._archive_p, length)
        yield ctypes.string_at(buffer, length)


def _size(entry: Any) -> int:
    return max(entry.size or 0, 0) if entry.isreg and not _is_encrypted(entry) else 0


def _nanoseconds(entry: Any) -> dict[str, int]:
    """Its `ctime` is left out: it is the creation or the last change, by the system that packed."""
    ffi, pointer = _libarchive().ffi, entry._entry_p
    return {
        MODIFIED: ffi.entry_mtime(pointer) * SECOND + ffi.entry_mtime_nsec(pointer),
        ACCESSED: ffi.entry_atime(pointer) * SECOND + ffi.entry_atime_nsec(pointer),
    }


def _is_encrypted(entry: Any) -> bool:
    return bool(_ask("archive_entry_is_encrypted", entry))


def _ask(function: str, entry: Any) -> int:
    """For what the Python package does not tell of an entry."""
    return int(getattr(_libarchive().ffi.libarchive, function)(ctypes.c_void_p(entry._entry_p)))


def _encrypted_in_rar(source: ByteSource) -> set[str]:
    """libarchive 3.6 takes the encrypted members of a RAR 5 for plain ones."""
    import rarfile

    with suppress(UnreadableError), library_errors("RAR"):
        listed = rarfile.RarFile(SourceFile(ReadAhead(source, DIRECTORY_READ)), part_only=True)
        return {each.filename for each in listed.infolist() if each.needs_password()}
    return set()


def _volumes(content: Content) -> ByteSource:
    """name.part1.rar, name.part2.rar, ...; or name.rar, name.r00, ..."""
    if part := _RAR_PART.fullmatch(content.uri):
        suffix = {".exe": ".rar", ".EXE": ".RAR"}.get(part[3], part[3])
        names = (f"{part[1]}{n:0{len(part[2])}}{suffix}" for n in itertools.count(2))
    elif content.uri.lower().endswith((".rar", ".exe")):
        letter = "R" if content.uri[-3].isupper() else "r"
        names = (f"{content.uri[:-3]}{letter}{n:02}" for n in range(100))
    else:
        return joined_segments(content)
    return Joined(segments_named(content, names))


def _decline_later_volume(_: bytes, content: Content) -> Finding | None:
    part, first = _RAR_PART.fullmatch(content.uri), ""
    if part and int(part[2]) > 1:
        first = f"{part[1]}{1:0{len(part[2])}}{part[3]}"
    elif re.search(r"\.r\d\d$", content.uri):
        first = content.uri[:-2] + "ar"
    if not first:
        return None
    if not any(content.open_sibling(each) for each in (first, first[:-3] + "exe")):
        return unopened("a later volume of a RAR archive whose first is missing")
    return Finding(Kind.OTHER, reason="a later volume of a RAR archive: it is read with the first")


def _format(name: str, pattern: bytes) -> ContainerFormat:
    return ContainerFormat(name, signature(pattern), partial(Archive, name), may_crash=True)


def _self_extracting(name: str, mark: bytes) -> ContainerFormat:
    """A format whose archives may also stand behind a program that unpacks them."""

    def start(head: bytes, source: ByteSource) -> int | None:
        return 0 if head.startswith(mark) else appended_at(mark, head, source)

    def open_archive(content: Content) -> Archive:
        found = start(content.source.read(0, HEAD_BYTES), content.source)
        return Archive(name, content, found or 0)

    return ContainerFormat(
        name, lambda head, source: start(head, source) is not None, open_archive, may_crash=True
    )


RAR = replace(_self_extracting("RAR archive", b"Rar!\x1a\x07"), decline=_decline_later_volume)
CPIO = _format(
    "cpio archive",
    rb"07070[127][0-9A-Fa-f]{40}|(?:\xc7\x71.{18}[^\0]\0|\x71\xc7.{18}\0[^\0]).{4}[ -~]",
)
OTHERS = (
    _self_extracting("7-Zip archive", b"7z\xbc\xaf\x27\x1c"),
    CPIO,
    _format("CAB archive", rb"MSCF\0\0\0\0"),
)
