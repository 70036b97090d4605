"""Any HEIF, by libheif. It turns and mirrors the picture as it decodes; this takes that back."""

import numpy as np
import pillow_heif
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.heif.damage import find_damage
from prnu_core.decoding.heif.inner import inner_files
from prnu_core.decoding.heif.items import Items
from prnu_core.decoding.inner import InnerFile, Search
from prnu_core.decoding.luma import to_luma
from prnu_core.decoding.picture import Picture, parse_exif
from prnu_core.errors import library_errors
from prnu_core.numerics.arrays import Luma

pillow_heif.options.DECODE_THREADS = 1  # there is one worker process a core


class WholeHeif(Picture):
    def __init__(self, source: ByteSource, items: Items) -> None:
        content = source.read(0, source.size)
        with library_errors("HEIF"):
            file = pillow_heif.open_heif(content)
            self._image = file[file.primary_index]
        self._steps = self._image._c_image.transformations
        columns, rows = self._image.size
        if sum(step[1] // 90 for step in self._steps if step[0] == "irot") % 2:
            columns, rows = rows, columns
        super().__init__("HEIF", (rows, columns))
        self._source, self._items = source, items
        self.damage = find_damage(MemoryBytes(content), items.coded)

    def inner_files(self, search: Search) -> list[InnerFile]:
        return inner_files(self._source, self._items)

    def _decode(self) -> Luma:
        return self._turned_back(to_luma(self._as_decoded()))

    def _in_colour(self, side: int) -> Image.Image | None:
        image = self._as_decoded()
        image.thumbnail((side, side))
        return Image.fromarray(self._turned_back(np.asarray(image.convert("RGB"))))

    def _as_decoded(self) -> Image.Image:
        image = self._image
        return Image.frombytes(image.mode, image.size, image.data, "raw", image.mode, image.stride)

    def _turned_back(self, pixels: Luma) -> Luma:
        for kind, value, *_ in reversed(self._steps):
            if kind == "irot":
                pixels = np.rot90(pixels, -value // 90)
            elif kind == "imir":
                pixels = np.flip(pixels, axis=value)
        return np.ascontiguousarray(pixels)

    def _exif(self) -> Image.Exif:
        block = self._image.info.get("exif")
        return parse_exif(block if isinstance(block, bytes) else None)
