"""JPEG: luma alone, by libjpeg-turbo."""

import io
import re
from functools import cached_property

import numpy as np
import simplejpeg
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.extents import end_of_scans
from prnu_core.decoding.inner import InnerFile, Search
from prnu_core.decoding.jpeg.damage import END_OF_IMAGE, find_damage
from prnu_core.decoding.jpeg.header import read_jpeg_header
from prnu_core.decoding.jpeg.inner import inner_files
from prnu_core.decoding.jpeg.progressive import ProgressiveTop
from prnu_core.decoding.jpeg.sections import JpegSections
from prnu_core.decoding.jpeg.stream import JpegStream
from prnu_core.decoding.picture import Picture, PictureFormat, parse_exif
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError
from prnu_core.numerics.arrays import Luma

_NEARLY_ALL = 0.9  # of the rows
# EXIF comes first, as DCF demands, except behind an iPhone's own form of JFIF.
_CAMERAS_START = re.compile(rb"\xff\xd8\xff(\xe1..Exif|\xe0..JFIF.{10}AMPF)", re.DOTALL)


class JpegPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        self._source = source
        self._header = read_jpeg_header(source)
        super().__init__("JPEG", self._header.shape)
        self.block = self._header.block
        self._stream: JpegStream | None = None
        self._sections: JpegSections | None = None

    def top(self, rows: int) -> Luma:
        if self._header.has_luma_scans and (luma := self._progressive.top(rows)) is not None:
            return luma
        if not self._streams:
            return super().top(rows)
        if self._stream is None:
            self._stream = JpegStream(self._source, self._header)
        return self._stream.top(rows)

    def sections(self, rows: int) -> list[int]:
        if self._header.has_luma_scans:
            return [0]
        if not self._streams:
            return super().sections(rows)
        self._sections = self._sections or JpegSections(self._source, self._header, rows)
        return self._sections.tops or [0]

    def rows(self, top: int, count: int) -> Luma:
        if self._sections and self._sections.tops:
            return self._sections.rows(top, count)
        return super().rows(top, count)

    def expect_rows(self, rows: int) -> None:
        if self._header.has_luma_scans:
            self._progressive.first_rows = rows

    @property
    def _streams(self) -> bool:
        return self._header.streams and self._header.components <= 3

    @cached_property
    def _progressive(self) -> ProgressiveTop:
        return ProgressiveTop(self._source.read(0, self._source.size), self._header)

    def camera_encoding(self) -> bytes:
        """Libraries put JFIF's segment before EXIF's, and many fit their codes to the picture."""
        header = self._header
        is_like_cameras = _CAMERAS_START.match(self._source.read(0, 24)) and header.has_usual_codes
        return header.coding if is_like_cameras and header.streams else b""

    def inner_files(self, search: Search) -> list[InnerFile]:
        expected = self._stream.expected_end() if self._stream else None
        return inner_files(self._source, self._header, search, expected)

    def is_cut_short(self) -> bool:
        size = self._source.size
        if self._source.read(size - 2, 2) == END_OF_IMAGE:
            return False
        return END_OF_IMAGE not in self._source.read(self._header.scan_offset, size)

    def _decode(self) -> Luma:
        content = self._source.read(0, self._source.size)
        if self._header.components <= 3:
            try:
                luma: Luma = simplejpeg.decode_jpeg(content, colorspace="GRAY", strict=True)
            except ValueError:
                pass  # a warning, which may be harmless
            else:
                return luma[:, :, 0]
        self.damage = find_damage(content, self._header)
        return self._salvage(content)

    def _salvage(self, content: bytes) -> Luma:
        """Decode what a tolerant decoder can, and drop the blank rows that it makes up."""
        end, _ = end_of_scans(MemoryBytes(content), self._header.scan_offset)
        has_end = END_OF_IMAGE in content[end:]
        closed = (content if self.damage and has_end else content[:end]) + END_OF_IMAGE
        if self._header.components > 3:
            with Image.open(io.BytesIO(closed), formats=["JPEG"]) as image:
                luma = np.array(image.convert("L"))
        elif self._header.is_arithmetic:  # Pillow's decoder cannot resume such data
            luma = simplejpeg.decode_jpeg(closed, colorspace="GRAY", strict=False)[:, :, 0]
        else:
            luma = JpegStream(MemoryBytes(closed), self._header).top(self.shape[0])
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

    def _in_colour(self, side: int) -> Image.Image | None:
        content = io.BytesIO(self._source.read(0, self._source.size))
        with Image.open(content, formats=["JPEG"]) as image:
            image.thumbnail((side, side))
            return image.convert("RGB")

    def _exif(self) -> Image.Exif:
        return parse_exif(self._source.read(*self._header.exif_span))


JPEG = PictureFormat(signature(rb"\xff\xd8\xff"), JpegPicture)
