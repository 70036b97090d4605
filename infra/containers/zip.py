"""ZIP. A step's place is (header offset, compression method, compressed size, CRC-32)."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, cast

from infra.containers.base import MAX_BUFFERED_BYTES, MAX_EXPANSION, ZIP, Member, unopened
from infra.findings import Finding
from infra.keys import Step
from infra.serial import name_from_bytes
from prnu_core.bytesource import ByteSource, Slice, SourceFile
from prnu_core.errors import UnreadableError, library_errors

_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ENCRYPTED = 0x1
_UTF8_NAME = 0x800
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_UNICODE_PATH = 0x7075


def list_zip(source: ByteSource, *, encoding: str) -> Iterator[Member]:
    """`encoding` is for names that are neither marked as UTF-8 nor valid as such."""
    with library_errors(ZIP), zipfile.ZipFile(cast(IO[bytes], SourceFile(source))) as archive:
        entries = [entry for entry in archive.infolist() if entry.file_size or not entry.is_dir()]
    if sum(entry.compress_size for entry in entries) > source.size:
        raise UnreadableError("its members overlap, as in a ZIP bomb, or it is one part of several")
    for entry in entries:
        place = (entry.header_offset, entry.compress_type, entry.compress_size, entry.CRC)
        step = Step(ZIP, entry.file_size, place)
        yield Member(_name(entry, encoding), step, finding=_refusal(entry))


def open_zip_member(source: ByteSource, step: Step) -> ByteSource:
    offset, method, compressed_size, _ = step.place
    header = source.read(offset, _LOCAL_HEADER.size) if offset >= 0 else b""
    if len(header) < _LOCAL_HEADER.size or not header.startswith(b"PK\x03\x04"):
        raise UnreadableError("damaged ZIP: the member is not where the directory says")
    _, name_length, extra_length = _LOCAL_HEADER.unpack(header)
    content = Slice(source, offset + len(header) + name_length + extra_length, compressed_size)
    return content if method == zipfile.ZIP_STORED else _Inflated(content, step)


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
