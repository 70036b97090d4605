"""HEIC and HEIF. libheif turns and mirrors the picture as it decodes; this takes that back."""

import numpy as np
import pillow_heif
from PIL import Image

from prnu_core.decoding.boxes import primary_extents
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.luma import to_luma
from prnu_core.decoding.picture import Picture, PictureFormat, parse_exif
from prnu_core.decoding.signatures import HEIF_BRANDS, iso_brand
from prnu_core.errors import library_errors
from prnu_core.numerics.arrays import Luma

pillow_heif.options.DECODE_THREADS = 1  # there is one worker process a core


class HeifPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        content = source.read(0, source.size)
        with library_errors("HEIF"):
            file = pillow_heif.open_heif(content)
            self._image = file[file.primary_index]
        self._steps = self._image._c_image.transformations
        columns, rows = self._image.size
        if sum(step[1] // 90 for step in self._steps if step[0] == "irot") % 2:
            columns, rows = rows, columns
        super().__init__("HEIF", (rows, columns))
        self.has_other_pages = len(file) > 1
        self.damage = _find_damage(content)

    def _decode(self) -> Luma:
        image = self._image
        luma = to_luma(
            Image.frombytes(image.mode, image.size, image.data, "raw", image.mode, image.stride)
        )
        for kind, value, *_ in reversed(self._steps):
            if kind == "irot":
                luma = np.rot90(luma, -value // 90)
            elif kind == "imir":
                luma = np.flip(luma, axis=value)
        return np.ascontiguousarray(luma)

    def _exif(self) -> Image.Exif:
        block = self._image.info.get("exif")
        return parse_exif(block if isinstance(block, bytes) else None)


def _find_damage(content: bytes) -> str | None:
    """libheif paints a tile that it cannot decode grey, and says nothing."""
    extents = primary_extents(MemoryBytes(content))
    if any(offset + length > len(content) for offset, length in extents):
        return "truncated"
    is_hevc = b"hvcC" in content[: min((offset for offset, _ in extents), default=0)]
    if is_hevc and not all(_is_sound(content[at : at + length]) for at, length in extents):
        return "damaged"
    return None


def _is_sound(tile: bytes) -> bool:
    """HEVC units follow each other, each behind its length, and never hold three zero bytes."""
    start = 0
    while start < len(tile):
        end = start + 4 + int.from_bytes(tile[start : start + 4])
        if end == start + 4 or end > len(tile) or tile.find(bytes(3), start + 4, end) >= 0:
            return False
        start = end
    return True


HEIF = PictureFormat(iso_brand(*HEIF_BRANDS), HeifPicture)
