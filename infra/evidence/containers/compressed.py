"""One compressed stream that holds a TAR or a single file. A step's place is (offset in it,)."""

import lzma
import re
from collections.abc import Iterator
from functools import cached_property, partial

from infra.evidence.containers.base import (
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
from infra.evidence.containers.segments import joined_segments
from infra.evidence.containers.streams import Chunks, OnePass, Spool, TimesByOffset
from infra.evidence.containers.tar import is_tar, list_tar, tar_times
from infra.evidence.findings import Finding
from infra.evidence.keys import Step
from infra.evidence.times import (
    MODIFIED,
    SECOND,
    as_times,
)
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.signatures import HEAD_BYTES, signature
from prnu_core.errors import UnreadableError

_SUFFIX = re.compile(r"\.(gz|bz2|xz|lzma|zst|zstd|z)$", re.IGNORECASE)
_BACKUP_HEADER = re.compile(rb"ANDROID BACKUP\n\d+\n([01])\n([\w-]+)\n")
# Its settings, its dictionary's size, its own size if that is known, and the data's first byte.
_LZMA_HEADER = re.compile(rb"[\0-\xe0]\0(?!\0{3}).{3}(?:\xff{8}|(?!\0{5}).{5}\0{3})\0", re.DOTALL)
_LZMA_TRIAL = 1 << 16
_MOST_PADDING = 1 << 20


class CompressedFile:
    def __init__(self, kind: str, method: str | None, content: Content, start: int = 0) -> None:
        self._kind = kind
        self._method = method
        self._source = Slice(joined_segments(content), start, 1 << 62)
        self._name = _SUFFIX.sub("", content.uri.rpartition("/")[2]) or "content"
        self._limit = expansion_limit(self._source.size)
        self._is_complete = False
        self._unpacked: ByteSource = (
            Spool(self._chunks(), self._limit, content.on_progress) if method else self._source
        )
        self._on_progress = content.on_progress

    def members(self, _: ListingOptions) -> Iterator[Member]:
        if self._method is None:
            yield from list_tar(self._source, self._kind)
            return
        stream = OnePass(self._chunks(), self._limit)
        if is_tar(stream.read(0, HEAD_BYTES), stream):
            yield from list_tar(stream, self._kind)
            stream.read(self._limit + 1, 1)  # its checksum is at its end
        else:
            try:
                stream.read(self._limit + 1, 1)
            except UnreadableError:
                if stream.length <= self._limit - _MOST_PADDING:
                    yield Member(self._name, Step(self._kind, stream.length, (0,)))
                raise
            yield Member(self._name, Step(self._kind, stream.length, (0,)))
        if not self._is_complete:
            raise UnreadableError("it is truncated")

    def open(self, step: Step) -> ByteSource:
        return Slice(self._unpacked, step.place[0], step.size)

    def describe(self, step: Step) -> Description:
        (offset,) = step.place
        return Description(f"offset {offset} of the unpacked stream", self._times.at(offset))

    @cached_property
    def _times(self) -> TimesByOffset:
        stream = OnePass(self._chunks(), self._limit) if self._method else self._source
        if is_tar(stream.read(0, HEAD_BYTES), stream):
            return TimesByOffset(tar_times(stream))
        seconds = int.from_bytes(self._source.read(4, 4), "little") if self._method == "gzip" else 0
        return TimesByOffset(iter([(0, as_times({MODIFIED: seconds * SECOND}))]))

    def _chunks(self) -> Chunks:
        """Parallel compressors write many streams, one after the other."""
        assert self._method is not None
        start = length = 0
        while True:
            stream = Inflation(self._method, self._source, start)
            for chunk in stream:
                length += len(chunk)
                if length > self._limit:
                    raise UnreadableError(f"past the limit of {MAX_EXPANSION}-fold expansion")
                self._on_progress()
                yield chunk
            start = self._after_padding(stream.end)
            self._is_complete = stream.is_complete and start >= self._source.size
            if self._is_complete or not stream.is_complete:
                return

    def _after_padding(self, start: int) -> int:
        if self._source.read(start, 1) != b"\0":
            return start
        following = self._source.read(start, _MOST_PADDING)
        return start + len(following) - len(following.lstrip(b"\0"))


def _open_backup(content: Content) -> CompressedFile:
    header = _BACKUP_HEADER.match(content.source.read(0, 64))
    assert header is not None
    method = "zlib" if header[1] == b"1" else None
    return CompressedFile(ANDROID_BACKUP.name, method, content, header.end())


def _decline_backup(head: bytes, _: Content) -> Finding | None:
    is_plain = head.split(b"\n")[3] == b"none"
    return None if is_plain else unopened("an encrypted Android backup")


def _is_lzma(head: bytes, source: ByteSource) -> bool:
    """It has no signature, so its head must unpack. Zeros would, but no compressor writes them."""
    if not _LZMA_HEADER.match(head) or bytes(8) in head[13:64]:
        return False
    trial = lzma.LZMADecompressor(lzma.FORMAT_ALONE)
    with_small_dictionary = head[:1] + _LZMA_TRIAL.to_bytes(4, "little") + head[5:]
    try:
        trial.decompress(with_small_dictionary, _LZMA_TRIAL)
    except lzma.LZMAError:
        return False
    if trial.eof:  # A few bytes of any kind may unpack, but they would not end with the file.
        return not trial.unused_data.strip(b"\0") or len(head) - len(trial.unused_data) > 64
    return source.size > 64


_RECOGNISERS = {
    "gzip": signature(rb"\x1f\x8b\x08"),
    "bzip2": signature(rb"BZh[1-9](?:1AY&SY|\x17rE8P)"),
    "xz": signature(rb"\xfd7zXZ\0"),
    "Zstandard": signature(
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18\x04\0\0\0.{4}\x28\xb5\x2f\xfd"
    ),
    "LZMA": _is_lzma,
}
ANDROID_BACKUP = ContainerFormat(
    "Android backup", signature(_BACKUP_HEADER.pattern), _open_backup, _decline_backup
)
STREAMS = tuple(
    ContainerFormat(f"{method} file", recognise, partial(CompressedFile, f"{method} file", method))
    for method, recognise in _RECOGNISERS.items()
)
