"""What the records of an NTFS volume hold beyond its folders' listings, read with libfsntfs.

Those are deleted files, alternate data streams, and files whose content is not in their main
stream. A file's streams are numbered: 0 is the main one, and the alternate ones follow.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

from infra.evidence.containers.base import import_disk_library
from infra.evidence.filesystems import boot
from infra.evidence.filesystems.base import Node, StoredContent
from infra.evidence.filesystems.libyal import MFT_INDEX, SPARSE, extents_of, spans_of
from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.errors import UnreadableError, library_errors

WOF_STREAM = "WofCompressedData"
"""Windows' `compact /exe` moves a file's content into this stream."""

_ORPHANS = "$OrphanFiles/"  # The Sleuth Kit's name for the folder of files that have lost theirs
_ROOT, _FIRST_USERS_RECORD = 5, 16
_FILE_NAME, _REPARSE_POINT = 0x30, 0xC0
_SHORT_NAME = 2
_WOF, _DEDUPLICATED = 0x80000017, 0x80000013
_COMPRESSED, _OFFLINE, _ENCRYPTED, _RECALLED_ON_ACCESS = 0x800, 0x1000, 0x4000, 0x400000
_DEEPEST_FOLDER = 256


class NtfsRecords:
    def __init__(self, source: ByteSource) -> None:
        self._volume = import_disk_library("pyfsntfs").volume()
        with library_errors(boot.NTFS):
            self._volume.open_file_object(SourceFile(source))
            room = source.size // self._volume.mft_entry_size  # a damaged table claims any size
            self._count: int = min(self._volume.number_of_file_entries, room)
        self._folder = lru_cache(maxsize=4096)(self._read_folder)

    def unlisted(
        self, listed: Mapping[int, bool], on_progress: Callable[[], None]
    ) -> Iterator[tuple[int, Node]]:
        """Each stream that a walk of the folders has missed, with its number.

        `listed` has the records that the walk has met, and whether it could load each. Raises
        UnreadableError, after those that it found, if there may be more.
        """
        failures = 0
        for inode in range(self._count):
            try:
                yield from self._streams(inode, listed)
                on_progress()
            except OSError:
                failures += listed.get(inode, True)  # otherwise the walk has reported it
        if failures:
            raise UnreadableError(f"{failures:,} of the NTFS volume's records cannot be loaded")

    def open(self, inode: int, number: int, size: int) -> ByteSource:
        with library_errors(boot.NTFS):
            entry = self._volume.get_file_entry(inode)
            if not number and (reason := _why_unreadable(entry)):
                raise UnreadableError(reason)
            stream = entry.get_alternate_data_stream(number - 1) if number else entry
        return StoredContent(lambda at, length: stream.read_buffer_at_offset(length, at), size)

    def is_plain(self, inode: int) -> bool:
        """Whether the file's main stream is its content, as other readers take for granted."""
        try:
            entry = self._volume.get_file_entry(inode)
            return _reparse_tag(entry) != _WOF and not _why_unreadable(entry)
        except OSError:
            return True  # `unlisted` reports a record that cannot be loaded

    def _streams(self, inode: int, listed: Mapping[int, bool]) -> Iterator[tuple[int, Node]]:
        entry = self._volume.get_file_entry(inode)
        if entry.is_empty() or entry.base_record_file_reference:
            return
        # A live file that the walk could not load has its row already.
        is_listed = inode in listed and (listed[inode] or entry.is_allocated())
        streams = [] if is_listed else [(0, "", entry)]
        for index in range(entry.number_of_alternate_data_streams):
            stream = entry.get_alternate_data_stream(index)
            if stream.name != WOF_STREAM or _reparse_tag(entry) != _WOF:
                streams.append((index + 1, f":{stream.name}", stream))
        for number, suffix, stream in streams:
            if not stream.size:
                continue
            path = self._path(entry)
            is_system_file = inode < _FIRST_USERS_RECORD or path.startswith("$Extend/")
            if is_system_file and suffix.startswith(":$"):
                continue  # NTFS's own, such as the sparse $Bad, which is as large as the volume
            deleted, spans = not entry.is_allocated(), partial(spans_of, stream)
            node = Node(path + suffix, inode, stream.size, deleted, is_file=True, spans=spans)
            yield number, node

    def _path(self, entry: Any) -> str:
        """From the record's own name and parent, which outlast its entry in the folder."""
        inode = entry.file_reference & MFT_INDEX
        if inode == _ROOT:
            return ""
        named = _name_and_parent(entry)
        if named is None:
            return f"{_ORPHANS}OrphanFile-{inode}"
        path, parent = named
        passed = {inode}
        while parent & MFT_INDEX != _ROOT:
            folder = self._folder(parent)
            if folder is None or parent & MFT_INDEX in passed or len(passed) > _DEEPEST_FOLDER:
                return _ORPHANS + path
            passed.add(parent & MFT_INDEX)
            path, parent = f"{folder[0]}/{path}", folder[1]
        return path

    def _read_folder(self, reference: int) -> tuple[str, int] | None:
        """Its name and its parent, unless its record has since been given to another file."""
        try:
            entry = self._volume.get_file_entry(reference & MFT_INDEX)
            # Deleting a file or a folder adds one to its record's sequence number.
            reuses = (entry.file_reference >> 48) - (reference >> 48)
            is_same = reuses == 0 or (reuses == 1 and not entry.is_allocated())
            return _name_and_parent(entry) if is_same else None
        except OSError:
            return None


def _name_and_parent(entry: Any) -> tuple[str, int] | None:
    names = [each for each in entry.attributes if each.attribute_type == _FILE_NAME]
    best = min(names, key=lambda each: each.name_space == _SHORT_NAME, default=None)
    return None if best is None else (best.name or "", best.parent_file_reference)


def _reparse_tag(entry: Any) -> int | None:
    tags = (each.tag for each in entry.attributes if each.attribute_type == _REPARSE_POINT)
    return next(tags, None)


def _why_unreadable(entry: Any) -> str | None:
    flags, tag = entry.file_attribute_flags or 0, _reparse_tag(entry)
    if flags & _ENCRYPTED:
        return "it is encrypted with Windows' EFS"
    if tag is None and not flags & (_OFFLINE | _RECALLED_ON_ACCESS):
        return None
    if tag == _WOF and entry.has_alternate_data_stream_by_name(WOF_STREAM):
        return None
    # A cloud file keeps its reparse point once it is downloaded, so only its holes tell.
    extents = extents_of(entry)
    stored = sum(length for _, length, kind in extents if not kind & SPARSE)
    if not extents or stored >= entry.size or (stored and flags & _COMPRESSED):
        return None
    if tag == _DEDUPLICATED:
        return "its content is in Windows' deduplication store, which camsift cannot read"
    if tag == _WOF:
        return "its content is in a Windows image (WIM), which camsift cannot open"
    part = "a part of its content" if stored else "its content"
    return f"a placeholder for a file in the cloud or other storage: {part} is not on this disk"
