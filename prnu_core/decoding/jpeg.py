"""JPEG: luma alone, by libjpeg-turbo."""

import io
import re

import numpy as np
import simplejpeg
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.jpeg_header import read_jpeg_header
from prnu_core.decoding.jpeg_stream import JpegStream
from prnu_core.decoding.picture import Picture, PictureFormat, parse_exif
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError
from prnu_core.numerics.arrays import Luma

_END_OF_IMAGE = b"\xff\xd9"
# Quirks of some cameras' headers that libjpeg warns of and that leave the pixels whole.
_HARMLESS = re.compile(
    "Invalid SOS parameters|unknown JFIF revision|Unknown Adobe color transform|subsampling"
    "|extraneous bytes before marker 0x(?!d[0-79])"
)
_NEARLY_ALL = 0.9  # of the rows


class JpegPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        self._source = source
        self._header = read_jpeg_header(source)
        super().__init__("JPEG", self._header.shape)
        self.block = self._header.block
        self._stream: JpegStream | None = None

    def top(self, rows: int) -> Luma:
        if not self._header.streams or self._header.components > 3:
            return super().top(rows)
        if self._stream is None:
            self._stream = JpegStream(self._source, self._header)
        return self._stream.top(rows)

    def is_cut_short(self) -> bool:
        size = self._source.size
        if self._source.read(size - 2, 2) == _END_OF_IMAGE:
            return False
        return _END_OF_IMAGE not in self._source.read(self._header.scan_offset, size)

    def _decode(self) -> Luma:
        content = self._source.read(0, self._source.size)
        if self._header.components <= 3:
            try:
                luma: Luma = simplejpeg.decode_jpeg(content, colorspace="GRAY", strict=True)
            except ValueError as warning:
                self.damage = _name_damage(str(warning))
            else:
                return luma[:, :, 0]
        return self._salvage(content)

    def _salvage(self, content: bytes) -> Luma:
        """Decode what a tolerant decoder can, and drop the blank rows that it makes up."""
        has_end = _END_OF_IMAGE in content[self._header.scan_offset :]
        if not has_end:
            self.damage = "truncated"
        if self._header.components > 3:
            with Image.open(io.BytesIO(content + _END_OF_IMAGE), formats=["JPEG"]) as image:
                luma = np.array(image.convert("L"))
        else:
            closed = MemoryBytes(content + _END_OF_IMAGE)
            luma = JpegStream(closed, self._header).top(self.shape[0])
        if self.damage is None and len(luma) == self.shape[0]:
            return luma
        self.damage = self.damage or "damaged"
        varied = np.flatnonzero(luma.min(axis=1) != luma.max(axis=1))
        if not varied.size:
            raise UnreadableError(f"{self.damage} JPEG: none of its rows can be decoded")
        rows = varied[-1] + 1
        if has_end and rows > _NEARLY_ALL * self.shape[0]:
            self.damage = "damaged"  # a bad stretch in the middle left it a few blocks short
        return luma[:rows]

    def _exif(self) -> Image.Exif:
        return parse_exif(self._source.read(*self._header.exif_span))


def _name_damage(warning: str) -> str | None:
    if "premature end" in warning.lower():
        return "truncated"
    return None if _HARMLESS.search(warning) else "damaged"


JPEG = PictureFormat(signature(rb"\xff\xd8\xff"), JpegPicture)
