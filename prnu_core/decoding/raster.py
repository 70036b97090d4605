"""PNG, plain TIFF, WebP, AVIF, BMP and the other formats that Pillow reads."""

import re
import struct
import zlib
from contextlib import suppress
from functools import partial
from typing import IO, cast

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, SourceFile
from prnu_core.decoding.luma import to_luma
from prnu_core.decoding.orientation import as_stored
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import Recogniser, signature
from prnu_core.errors import UnreadableError, library_errors
from prnu_core.numerics.arrays import Luma

_MOST_PAGES = 32
_TGA_HEADER = re.compile(
    rb".(?:\0[\x02\x03\x0a\x0b]\0{4}[\0\x18\x20]|\x01[\x01\x09]\0\0..[\x0f\x10\x18\x20])"
    rb"\0\0..(?!\0\0)..(?!\0\0)..[\x08\x10\x18\x20][\0\x01\x08\x20\x21\x28]",
    re.DOTALL,
)

Image.MAX_IMAGE_PIXELS = None  # Picture enforces a limit of its own, before any decoding


class RasterPicture(Picture):
    def __init__(self, source: ByteSource, format_name: str) -> None:
        self._source = source
        with library_errors(format_name), _open(source, format_name) as image:
            has_other_pages = getattr(image, "is_animated", False)
            self._page = _largest_page(image) if format_name == "TIFF" and has_other_pages else 0
            columns, rows = image.size
            tiff_tags = getattr(image, "tag_v2", {})
            if tiff_tags.get(ExifTags.Base.Orientation) in (5, 6, 7, 8):
                columns, rows = rows, columns
        super().__init__(format_name, (rows, columns))
        self.has_other_pages = has_other_pages

    def _decode(self) -> Luma:
        content = self._source.read(0, self._source.size)  # one request, not many
        with _open(MemoryBytes(content), self.format_name) as image:
            if self._page:
                image.seek(self._page)
            tags = image.getexif() if self.format_name == "TIFF" else Image.Exif()
            orientation = tags.get(ExifTags.Base.Orientation, 1)
            try:
                image.load()
            except OSError as error:
                return self._salvage(image, error)
            luma = to_luma(as_stored(image, orientation))  # Pillow turns a TIFF while it loads
        if self.format_name == "PNG" and not _has_sound_chunks(content):
            self.damage = "damaged"
        if luma.shape != self.shape:
            raise UnreadableError(f"damaged {self.format_name}: its header gives another size")
        return luma

    def _salvage(self, image: Image.Image, error: OSError) -> Luma:
        """Pillow leaves black what it did not reach."""
        if image._im is None or (image.height, image.width) != self.shape:
            raise error
        luma = to_luma(image._new(image.im))
        lit = np.flatnonzero(luma.any(axis=1))
        if not lit.size:
            raise error
        self.damage = self.damage or ("truncated" if "truncated" in str(error) else "damaged")
        return luma[: lit[-1] + 1]

    def _in_colour(self, side: int) -> Image.Image | None:
        if self.format_name == "TIFF":  # its pages, depths and turns are sorted out only for luma
            return None
        content = MemoryBytes(self._source.read(0, self._source.size))
        with _open(content, self.format_name) as image:
            return image.convert("RGB") if image.mode in ("RGB", "RGBA", "P") else None

    def _exif(self) -> Image.Exif:
        return _open(self._source, self.format_name).getexif()


def _open(source: ByteSource, format_name: str) -> Image.Image:
    try:
        return Image.open(cast(IO[bytes], SourceFile(source)), formats=[format_name])
    except UnidentifiedImageError as error:
        message = f"damaged or unsupported {format_name}: its header cannot be read"
        raise UnreadableError(message) from error


def _largest_page(image: Image.Image) -> int:
    """Seek to it, and return its number. The first page may be a mere thumbnail."""
    areas = []
    with suppress(EOFError, OSError, SyntaxError, TypeError, ValueError, KeyError):
        for page in range(_MOST_PAGES):
            image.seek(page)
            areas.append(image.width * image.height)
    largest = areas.index(max(areas))
    image.seek(largest)
    return largest


def _has_sound_chunks(png: bytes) -> bool:
    """Pillow does not check the pixels' checksums."""
    view, start = memoryview(png), 8
    while (end := start + 8 + int.from_bytes(view[start : start + 4])) + 4 <= len(png):
        if png.startswith(b"IEND", start + 4):
            break
        is_pixels = png.startswith(b"IDAT", start + 4)
        if is_pixels and zlib.crc32(view[start + 4 : end]) != int.from_bytes(view[end : end + 4]):
            return False
        start = end + 4
    return True


def _is_tga(head: bytes, source: ByteSource) -> bool:
    """It has no signature, so each field of its header must be one that occurs."""
    if not _TGA_HEADER.match(head):
        return False
    columns, rows, bits = struct.unpack_from("<HHB", head, 12)
    size = columns * rows * bits // 8
    is_compressed = head[2] > 8
    return size // 128 < source.size < 2 * size + 4096 and (
        is_compressed or source.size > size // 4
    )


def _format(name: str, recognise: Recogniser) -> PictureFormat:
    """The format that Pillow knows by this `name`."""
    return PictureFormat(recognise, partial(RasterPicture, format_name=name))


FORMATS = (
    _format("PNG", signature(rb"\x89PNG\r\n\x1a\n")),
    _format("WEBP", signature(rb"RIFF.{4}WEBP")),
    _format("BMP", signature(rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0")),
    _format("GIF", signature(rb"GIF8[79]a")),
    _format("JPEG2000", signature(rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51")),
    _format("PPM", signature(rb"P[56]\s+(?:#[^\n]*\n\s*)*\d+\s+\d+\s")),
    _format("ICO", signature(rb"\0\0\x01\0[\x01-\x20]\0...\0[\0\x01]\0[\0-\x20]\0")),
    _format("QOI", signature(rb"qoif\0")),
    _format("PCX", signature(rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08].{60}\0[\x01\x03\x04]")),
    _format("TGA", _is_tga),
)
