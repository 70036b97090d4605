"""Decode a JPEG from its restart markers on, which most phones write. Rows above are skipped."""

import bisect
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.jpeg.damage import END_OF_IMAGE
from prnu_core.decoding.jpeg.header import JpegHeader
from prnu_core.decoding.jpeg.stream import JpegStream
from prnu_core.numerics.arrays import Luma

_FIRST_RESTART, _RESTARTS = 0xD0, 8
_MOST_SIDE = 65500  # libjpeg's limit
_CHUNKS_A_SECTION = 16


class JpegSections:
    """The frame in sections of at least `rows` rows. There are none without sound markers."""

    def __init__(self, source: ByteSource, header: JpegHeader, rows: int) -> None:
        self._header = header
        (height, width), (tall, wide) = header.shape, header.block
        self._across, self._down = -(-width // wide), -(-height // tall)
        self._streams: dict[int, JpegStream] = {}
        self.tops: list[int] = []
        units, interval = self._across * self._down, header.restart_interval
        if not 0 < 2 * interval <= units or max(header.shape) + max(header.block) > _MOST_SIDE:
            return
        self._scan = source.read(header.scan_offset, source.size)
        self._bounds = _interval_bounds(self._scan, header.components, -(-units // interval))
        for top in (-(-np.arange(len(self._bounds) - 1) * interval // self._across)).tolist():
            if top < self._down and (not self.tops or top * tall >= self.tops[-1] + rows):
                self.tops.append(top * tall)

    def rows(self, top: int, count: int) -> Luma:
        """Of one section. An interval that starts within a row of blocks decodes out of place."""
        section = bisect.bisect(self.tops, top) - 1
        (tall, wide), width = self._header.block, self._header.shape[1]
        first, skipped = divmod(self.tops[section] // tall * self._across, self._interval)
        if section not in self._streams:
            self._streams[section] = self._open(section, first, skipped)
        down, across = divmod(skipped, self._across)
        start, left = top - self.tops[section] + down * tall, across * wide
        decoded = self._streams[section].top(start + count + (tall if left else 0))[start:]
        if not left:
            return decoded[:count, :width]
        below = decoded[tall:, :left]
        return np.hstack([decoded[: len(below), left:], below])[:, :width]

    @property
    def _interval(self) -> int:
        return self._header.restart_interval

    def _open(self, section: int, first: int, skipped: int) -> JpegStream:
        """A decoder for the file from the restart interval `first` on."""
        header, (tall, wide) = self._header, self._header.block
        end = [*self.tops, self._down * tall][section + 1]
        units = skipped + (end - self.tops[section]) // tall * self._across
        bounds = self._bounds[first : first + -(-units // self._interval) + 1]
        data = np.frombuffer(self._scan, np.uint8)[bounds[0] : bounds[-1] - 2].copy()
        data[bounds[1:-1] - bounds[0] - 1] = _numbers(len(bounds) - 2)
        scan = b"".join([self._scan[: self._bounds[0]], data.data, END_OF_IMAGE])
        shape = -(-units // self._across) * tall, self._across * wide
        own = replace(header.resized(shape), scan_offset=0)
        return JpegStream(MemoryBytes(scan), own, len(scan) // _CHUNKS_A_SECTION)


def _interval_bounds(scan: bytes, components: int, count: int) -> NDArray[np.intp]:
    """Where each interval starts, behind its marker, and where one more would. Nothing unless the
    scan holds all the components, and has each of its markers in turn.
    """
    start = 2 + int.from_bytes(scan[2:4])
    data = np.frombuffer(scan, np.uint8)[start:]
    escapes = np.flatnonzero(data[:-1] == 0xFF)
    following = data[escapes + 1]
    markers = escapes[(following != 0) & (following != 0xFF)][:count]
    expected = np.append(_numbers(count - 1), END_OF_IMAGE[1])
    if scan[4:5] != bytes([components]) or not np.array_equal(data[markers + 1], expected):
        return np.empty(0, np.intp)
    return np.append(start, start + markers + 2)


def _numbers(count: int) -> NDArray[np.intp]:
    return _FIRST_RESTART + np.arange(count) % _RESTARTS
