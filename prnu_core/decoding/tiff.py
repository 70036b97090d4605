"""TIFF. Pillow reads the common layouts, and tifffile those that Pillow misreads or refuses."""

import itertools
import logging
from typing import IO, Any, cast

import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, SourceFile
from prnu_core.decoding.luma import samples_to_luma
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.raster import RasterPicture
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors
from prnu_core.numerics.arrays import Luma

is_tiff = signature(rb"II[*+]\0|MM\0[*+]")

_MOST_PAGES = 32
_MOST_CHANNELS = 8
_GREY, _RGB, _YCBCR = 1, 2, 6
_SENSOR_DATA = (32803, 34892)  # the photometric interpretations CFA and LinearRaw
_VENDOR_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65535)

logging.getLogger("tifffile").disabled = True  # it logs each odd tag


class TiffPicture(Picture):
    def __init__(self, source: ByteSource, page: Any) -> None:
        super().__init__("TIFF", (int(page.imagelength), int(page.imagewidth)))
        if page.photometric not in (_GREY, _RGB, _YCBCR) or not (
            page.imagedepth == 1 and page.samplesperpixel <= _MOST_CHANNELS
        ):
            raise UnreadableError("unsupported TIFF: its colours are stored in a rare layout")
        self._source = source
        self._page_offset = page.offset

    def _decode(self) -> Luma:
        content = MemoryBytes(self._source.read(0, self._source.size))
        page = next(each for each in _pages(content) if each.offset == self._page_offset)
        samples = page.asarray(maxworkers=1)
        return samples_to_luma(np.moveaxis(samples, 0, 2) if page.axes[0] == "S" else samples)

    def _exif(self) -> Image.Exif:
        return tiff_tags(self._source)


def tiff_tags(source: ByteSource) -> Image.Exif:
    tags = Image.Exif()
    if source.read(0, 4) in (b"II*\0", b"MM\0*"):
        tags.load_from_fp(cast(IO[bytes], SourceFile(source)))
    return tags


def holds_sensor_data(source: ByteSource) -> bool:
    """Whether this TIFF is a DNG, NEF, ARW or the like, whose first picture is a mere preview."""
    with library_errors("TIFF"):
        return any(
            page.photometric in _SENSOR_DATA or page.compression in _VENDOR_COMPRESSIONS
            for page in _pages(source)
        )


def _pages(source: ByteSource) -> list[Any]:
    import tifffile  # slow to import, and most drives hold no TIFF

    file: Any = tifffile.TiffFile(cast(IO[bytes], SourceFile(source)), name="", size=source.size)
    pages = [page.aspage() for page in itertools.islice(file.pages, _MOST_PAGES)]
    below = [itertools.islice(page.pages, _MOST_PAGES) for page in pages if page.subifds]
    return [*pages, *itertools.chain(*below)]


def _open(source: ByteSource) -> Picture:
    with library_errors("TIFF"):
        pages = _pages(source)
        if not pages:
            raise UnreadableError("damaged TIFF: it holds no picture")
        page = max(pages, key=lambda each: each.imagelength * each.imagewidth)
        ends = [at + size for at, size in zip(page.dataoffsets, page.databytecounts, strict=False)]
        picture = _with_pillow(source, page) or TiffPicture(source, page)
        picture.has_other_pages = any(each is not page and not each.is_reduced for each in pages)
        if max(ends, default=0) > source.size:
            picture.damage = "truncated"
    return picture


def _with_pillow(source: ByteSource, page: Any) -> Picture | None:
    """None for a layout that Pillow refuses or misreads."""
    has_planes = page.planarconfig != 1 and page.samplesperpixel > 1
    if has_planes and page.bitspersample != 8:
        return None
    try:
        picture = RasterPicture(source, "TIFF")
    except UnreadableError:
        return None
    return picture if picture.shape == (page.imagelength, page.imagewidth) else None


TIFF = PictureFormat(is_tiff, _open)
