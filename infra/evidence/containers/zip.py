"""ZIP. A step's place is (header offset, compression method, compressed size, CRC-32)."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, cast

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    MAX_BUFFERED_BYTES,
    MAX_EXPANSION,
    ContainerFormat,
    Content,
    Member,
    unopened,
)
from infra.evidence.findings import Finding
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from infra.serial import name_from_bytes
from prnu_core.decoding.bytesource import ByteSource, Slice, SourceFile
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors

_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED = 0x1
_UTF8_NAME = 0x800
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_UNICODE_PATH = 0x7075
_LOCAL_HEADER_ROOM = 1 << 17  # its name and its extra fields take up to 64 KiB each


class ZipArchive:
    def __init__(self, content: Content) -> None:
        self._content = content

    def members(self, name_encoding: str) -> Iterator[Member]:
        source = ReadAhead(self._content.source, DIRECTORY_READ)
        with library_errors("ZIP"), zipfile.ZipFile(cast(IO[bytes], SourceFile(source))) as archive:
            entries = [each for each in archive.infolist() if each.file_size or not each.is_dir()]
        if sum(entry.compress_size for entry in entries) > source.size:
            raise UnreadableError(
                "its members overlap, as in a ZIP bomb, or it is one part of several"
            )
        for entry in entries:
            place = (entry.header_offset, entry.compress_type, entry.compress_size, entry.CRC)
            step = Step(ZIP.name, entry.file_size, place)
            yield Member(_name(entry, name_encoding), step, finding=_refusal(entry))

    def open(self, step: Step) -> ByteSource:
        """The member's header and its first bytes come in one read."""
        offset, method, compressed_size, _ = step.place
        stretch = Slice(self._content.source, 0, offset + compressed_size + _LOCAL_HEADER_ROOM)
        source = ReadAhead(stretch, self._content.first_read(compressed_size) + 1024)
        header = source.read(offset, _LOCAL_HEADER.size) if offset >= 0 else b""
        if len(header) < _LOCAL_HEADER.size or not header.startswith(b"PK\x03\x04"):
            raise UnreadableError("damaged ZIP: the member is not where the directory says")
        _, name_length, extra_length = _LOCAL_HEADER.unpack(header)
        stored = Slice(source, offset + len(header) + name_length + extra_length, compressed_size)
        return stored if method == zipfile.ZIP_STORED else _Inflated(stored, step)


class _Inflated:
    """Inflates as far as is read. A member too large to keep is inflated again to go back."""

    def __init__(self, compressed: ByteSource, step: Step) -> None:
        entry = zipfile.ZipInfo("member")
        _, entry.compress_type, entry.compress_size, entry.CRC = step.place
        self.size = entry.file_size = step.size
        self._stream = zipfile.ZipExtFile(cast(IO[bytes], SourceFile(compressed)), "r", entry)
        self._kept = bytearray()

    def read(self, offset: int, length: int) -> bytes:
        stop = min(offset + length, self.size)
        with library_errors("ZIP member"):
            if self.size > MAX_BUFFERED_BYTES:
                self._stream.seek(offset)
                return self._stream.read(max(stop - offset, 0))
            if stop > len(self._kept):
                self._kept += self._stream.read(stop - len(self._kept))
        return bytes(memoryview(self._kept)[offset:stop])


def _refusal(entry: zipfile.ZipInfo) -> Finding | None:
    if entry.flag_bits & _ENCRYPTED:
        return unopened("an encrypted ZIP member")
    if entry.compress_type not in _METHODS:
        return unopened(f"a ZIP member with the unsupported method {entry.compress_type}")
    if entry.file_size > max(MAX_BUFFERED_BYTES, MAX_EXPANSION * entry.compress_size):
        return unopened(f"a huge ZIP member, past the limit of {MAX_EXPANSION}-fold expansion")
    return None


def _name(entry: zipfile.ZipInfo, encoding: str) -> str:
    if entry.flag_bits & _UTF8_NAME:
        return entry.filename
    raw = entry.orig_filename.encode("cp437")  # zipfile's own guess, taken back
    for tag, field in _extra_fields(entry.extra):
        if tag == _UNICODE_PATH and field[1:5] == zlib.crc32(raw).to_bytes(4, "little"):
            return name_from_bytes(field[5:])
    for candidate in ("utf-8", encoding):
        try:
            return raw.decode(candidate)
        except UnicodeDecodeError:
            continue
    return name_from_bytes(raw)


def _extra_fields(extra: bytes) -> Iterator[tuple[int, bytes]]:
    while len(extra) >= 4:
        tag, length = struct.unpack_from("<HH", extra)
        yield tag, extra[4 : 4 + length]
        extra = extra[4 + length :]


ZIP = ContainerFormat(
    "ZIP",
    signature(rb"PK\x03\x04|PK\x05\x06|PK\x07\x08PK"),
    ZipArchive,
    is_direct=True,
    is_compressed=lambda step: step.place[1] != zipfile.ZIP_STORED,
)
