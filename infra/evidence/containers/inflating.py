"""Decompress in pieces of bounded size, so that a bomb cannot fill the memory."""

import bz2
import lzma
import sys
import zlib
from collections.abc import Callable
from typing import Any

from infra.evidence.containers.streams import Chunks
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import library_errors

_FIRST_READ = 1 << 14
_MOST_READ = 1 << 18
_PIECE = 1 << 18
_MOST_DICTIONARY = 1 << 29
_DEFLATE64_READ = 1 << 10  # its library takes no bound, and this much can give 30 MB


class _Zlib:
    """With the interface of the standard library's other decompressors."""

    def __init__(self, window_bits: int) -> None:
        self._stream = zlib.decompressobj(window_bits)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        piece = self._stream.decompress(self._stream.unconsumed_tail + data, max_length)
        self.needs_input = len(piece) < max_length
        self.eof, self.unused_data = self._stream.eof, self._stream.unused_data
        return piece


class _Deflate64:
    def __init__(self) -> None:
        import inflate64

        self._stream = inflate64.Inflater()
        self._waiting = b""
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, _: int) -> bytes:
        waiting = self._waiting + data
        piece: bytes = self._stream.inflate(waiting[:_DEFLATE64_READ])
        self._waiting = waiting[_DEFLATE64_READ:]
        self.needs_input, self.eof = not self._waiting, self._stream.eof
        return piece


def _zstandard() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd.ZstdDecompressor()


DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "deflate": lambda: _Zlib(-15),
    "Deflate64": _Deflate64,
    "zlib": lambda: _Zlib(15),
    "gzip": lambda: _Zlib(31),
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(memlimit=_MOST_DICTIONARY),
    "LZMA": lambda: lzma.LZMADecompressor(lzma.FORMAT_ALONE, _MOST_DICTIONARY),
    "Zstandard": _zstandard,
}


class Inflation:
    """One compressed stream, from an offset in `source`."""

    def __init__(self, method: str, source: ByteSource, start: int = 0) -> None:
        self.end = start
        """How far it has been read."""
        self.is_complete = False
        self._method = method
        self._source = source

    def __iter__(self) -> Chunks:
        stream, length = DECOMPRESSORS[self._method](), _FIRST_READ
        while not stream.eof:
            data = self._source.read(self.end, length) if stream.needs_input else b""
            if stream.needs_input and not data:
                return
            self.end, length = self.end + len(data), min(2 * length, _MOST_READ)
            with library_errors(f"{self._method} data"):
                piece = stream.decompress(data, _PIECE)
            yield piece
        self.end -= len(stream.unused_data)
        self.is_complete = True
