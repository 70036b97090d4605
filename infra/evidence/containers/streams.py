"""Bytes that come only in order, such as a decompressor's, as a source that can be sought in."""

import tempfile
from collections.abc import Callable, Iterator

from infra.evidence.times import (
    Times,
)
from prnu_core.errors import UnreadableError

Chunks = Iterator[bytes]

_IN_MEMORY = 1 << 25


class Spool:
    """Unpacks as far as is read, and keeps that, so that no byte is unpacked twice.

    What outgrows memory goes to a temporary file with no name, which ends with the process.
    """

    def __init__(self, chunks: Chunks, size: int, on_progress: Callable[[], None]) -> None:
        self.size = size
        self._chunks = chunks
        self._on_progress = on_progress
        self._kept = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - closed with this
        self._length = 0
        self._fault: Exception | None = None

    def __del__(self) -> None:
        self._kept.close()

    def read(self, offset: int, length: int) -> bytes:
        stop = min(offset + length, self.size)
        while self._length < stop and self._extend():
            self._on_progress()
        self._kept.seek(min(offset, self._length))
        return self._kept.read(max(stop - offset, 0))

    def _extend(self) -> bool:
        if self._fault:
            raise self._fault
        try:
            chunk = next(self._chunks, None)
            self._kept.seek(self._length)
            self._length += self._kept.write(chunk or b"")
        except OSError as error:
            self._fault = UnreadableError(
                f"no room to unpack it ({error.strerror}): set TMPDIR to a larger folder, and scan"
                " with --retry-unreadable"
            )
            raise self._fault from error
        except Exception as error:
            self._fault = error  # a generator that has raised would next look as if it had ended
            raise
        return chunk is not None


class TimesByOffset:
    """The times of an archive that has no directory. It is read once, and only as far as asked."""

    def __init__(self, members: Iterator[tuple[int, Times]]) -> None:
        self._members = members
        self._passed: dict[int, Times] = {}

    def at(self, offset: int) -> Times:
        while offset not in self._passed and (member := next(self._members, None)):
            self._passed[member[0]] = member[1]
        return self._passed.get(offset, {})


class OnePass:
    """For a listing, which only moves on: it keeps no more than the last read."""

    def __init__(self, chunks: Chunks, size: int) -> None:
        self.size = size
        self._chunks = chunks
        self._start = 0
        self._window = b""

    @property
    def length(self) -> int:
        """Of what has been unpacked so far."""
        return self._start + len(self._window)

    def read(self, offset: int, length: int) -> bytes:
        if offset < self._start:
            raise UnreadableError("it cannot be read in one pass")
        while self.length < offset + length and (chunk := next(self._chunks, None)) is not None:
            passed = min(offset - self._start, len(self._window))
            self._window, self._start = self._window[passed:] + chunk, self._start + passed
        return self._window[offset - self._start : offset - self._start + length]
