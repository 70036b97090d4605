"""Decode a JPEG's luma a little at a time, from only the bytes that those rows need."""

import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.jpeg.header import JpegHeader
from prnu_core.numerics.arrays import Luma

_STEP = 16
_CANARY = np.frombuffer(bytes.fromhex("f30c9d27e1058bd642b819ee6a03c754"), np.uint8)


class JpegStream:
    """Pillow's decoder suspends when it runs out of input, and resumes where it stopped.

    It does not tell how far it got, so every 16th row starts with a canary that decoding
    overwrites.
    """

    def __init__(self, source: ByteSource, header: JpegHeader, chunk: int = 0) -> None:
        """`chunk` is how many bytes to decode at a time."""
        rows, columns = header.shape
        self._source = source
        self._start = self._offset = header.scan_offset
        self._unread = header.tables
        self._chunk = max(2048, chunk or min(source.size // 192, rows * columns // 512))
        self._pixels: Luma = np.empty(header.shape, np.uint8)
        self._canary = _CANARY[:columns].tobytes()
        self._pixels[_STEP - 1 :: _STEP, : _CANARY.size] = _CANARY[:columns]
        self._image = Image.frombuffer("L", (columns, rows), self._pixels, "raw", "L", 0, 1)
        self._decoder = Image._getdecoder("L", "jpeg", ("L", ""), (1, 0))
        self._decoder.setimage(self._image.im, (0, 0, columns, rows))
        self._rows = 0
        self._stopped = False

    def top(self, rows: int) -> Luma:
        """The first `rows` rows, or those of them that the file holds."""
        while self._rows < rows and not self._stopped:
            self._feed()
        return self._pixels[: min(rows, self._rows)]

    def expected_end(self) -> int | None:
        """Where the picture would end in the file, if all its rows were like those decoded."""
        used = self._offset - self._start
        return self._start + used * len(self._pixels) // self._rows if self._rows else None

    def _feed(self) -> None:
        chunk = self._source.read(self._offset, self._chunk)
        self._offset += len(chunk)
        self._unread += chunk
        consumed, error = self._decoder.decode(self._unread)
        self._stopped = consumed < 0 or not chunk
        if consumed < 0 and error >= 0:
            self._rows = len(self._pixels)
            return
        self._unread = self._unread[max(consumed, 0) :]
        while self._is_written(self._rows + _STEP - 1):
            self._rows += _STEP

    def _is_written(self, row: int) -> bool:
        if row >= len(self._pixels):
            return False
        return bool(self._pixels[row, : _CANARY.size].tobytes() != self._canary)
