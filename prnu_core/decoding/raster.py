"""PNG, TIFF, WebP, AVIF, BMP and the other formats that Pillow reads."""

from contextlib import suppress
from functools import partial
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, UnidentifiedImageError

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, SourceFile
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import Recogniser, iso_brand, signature
from prnu_core.errors import UnreadableError, library_errors
from prnu_core.numerics.arrays import Luma

is_tiff = signature(rb"II[*+]\0|MM\0[*+]")

_MOST_PAGES = 32

Image.MAX_IMAGE_PIXELS = None  # Picture enforces a limit of its own, before any decoding

# Pillow applies a TIFF's orientation tag while it loads. These take it back.
_UNDO_ORIENTATION = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_90,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_270,
}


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
        content = MemoryBytes(self._source.read(0, self._source.size))  # one request, not many
        with _open(content, self.format_name) as image:
            if self._page:
                image.seek(self._page)
            tags = image.getexif() if self.format_name == "TIFF" else Image.Exif()
            orientation = tags.get(ExifTags.Base.Orientation, 1)
            undo = _UNDO_ORIENTATION.get(orientation)
            luma = to_luma(image if undo is None else image.transpose(undo))
        if luma.shape != self.shape:
            raise UnreadableError(f"damaged {self.format_name}: its header gives another size")
        return luma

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


def to_luma(image: Image.Image) -> Luma:
    """Eight-bit luma with JPEG's weights, so that a copy in any container gives the same."""
    if image.mode.startswith("I") or image.mode == "F":
        return _to_eight_bits(np.asarray(image))
    if image.mode == "LAB":
        return np.array(image.getchannel("L"))
    image.info.pop("transparency", None)
    return np.array(image.convert("L"))


def _to_eight_bits(samples: NDArray[Any]) -> Luma:
    if samples.dtype.kind == "f":
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
    peak = float(samples.max())
    if samples.dtype.kind == "f" and peak <= 2:
        white = 1.0
    else:  # scientific cameras keep 8 to 12 bits in the low end of 16
        white = next((top for top in (255, 1023, 4095, 65535) if peak <= top), peak)
    scaled = samples.astype(np.float32) * np.float32(255 / white)
    return np.asarray(np.rint(np.clip(scaled, 0, 255)), np.uint8)


def _format(name: str, recognise: Recogniser) -> PictureFormat:
    """`name` is Pillow's."""
    return PictureFormat(recognise, partial(RasterPicture, format_name=name))


AVIF = _format("AVIF", iso_brand(b"avif", b"avis"))
OTHERS = (
    _format("PNG", signature(rb"\x89PNG\r\n\x1a\n")),
    _format("TIFF", is_tiff),
    _format("WEBP", signature(rb"RIFF.{4}WEBP")),
    _format("BMP", signature(rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0")),
    _format("GIF", signature(rb"GIF8[79]a")),
    _format("JPEG2000", signature(rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51")),
    _format("PPM", signature(rb"P[56]\s+(?:#[^\n]*\n\s*)*\d+\s+\d+\s")),
    _format("PSD", signature(rb"8BPS\0[\x01\x02]")),
    _format("ICO", signature(rb"\0\0\x01\0[\x01-\x20]\0...\0[\0\x01]\0[\0-\x20]\0")),
    _format("QOI", signature(rb"qoif\0")),
)
