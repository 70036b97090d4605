"""HEIC and HEIF. libheif turns and mirrors the picture as it decodes; this takes that back."""

import numpy as np
import pillow_heif
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.picture import Picture, PictureFormat, parse_exif
from prnu_core.decoding.raster import to_luma
from prnu_core.decoding.signatures import iso_brand
from prnu_core.errors import library_errors
from prnu_core.numerics.arrays import Luma

_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"mif2", b"msf1")

pillow_heif.options.DECODE_THREADS = 1  # there is one worker process a core


class HeifPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        with library_errors("HEIF"):
            file = pillow_heif.open_heif(source.read(0, source.size))
            self._image = file[file.primary_index]
        self._steps = self._image._c_image.transformations
        columns, rows = self._image.size
        if sum(step[1] // 90 for step in self._steps if step[0] == "irot") % 2:
            columns, rows = rows, columns
        super().__init__("HEIF", (rows, columns))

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


HEIF = PictureFormat(iso_brand(*_BRANDS), HeifPicture)
