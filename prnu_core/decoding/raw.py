"""Camera RAW, developed by LibRaw through the optional rawpy."""

import io
import math
from collections.abc import Iterator
from contextlib import suppress

from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, Slice
from prnu_core.decoding.extents import pictures_in
from prnu_core.decoding.jpeg.picture import JpegPicture
from prnu_core.decoding.luma import to_luma
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.raster import RasterPicture
from prnu_core.decoding.signatures import iso_brands, signature
from prnu_core.decoding.tiff import holds_sensor_data, is_tiff, tiff_tags
from prnu_core.errors import UnreadableError, library_errors, missing_extra
from prnu_core.limits import MIN_SCALED_LONG_SIDE
from prnu_core.numerics.arrays import Luma

_has_own_signature = signature(
    rb"II\*\0.{4}CR\x02|IIR[OS]\x08\0|MMOR\0\0|IIU\0|FUJIFILMCCD-RAW|\0MRM|FOVb|II.{4}HEAP"
)


class RawPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        import rawpy

        self._source = source
        with library_errors("RAW"):
            self._raw = rawpy.imread(io.BytesIO(source.read(0, source.size)))
            self._raw.unpack()  # now, while the preview can still stand in for it
        super().__init__("RAW", (self._raw.sizes.height, self._raw.sizes.width))

    def _decode(self) -> Luma:
        colour = self._raw.postprocess(user_flip=0, use_camera_wb=True, no_auto_bright=True)
        luma = to_luma(Image.fromarray(colour.squeeze()))
        if luma.shape != self.shape:
            raise UnreadableError("unsupported RAW: its pixels are not on a square grid")
        return luma

    def _exif(self) -> Image.Exif:
        return tiff_tags(self._source)


def _is_raw(head: bytes, source: ByteSource) -> bool:
    if _has_own_signature(head, source) or b"crx " in iso_brands(head):
        return True
    return is_tiff(head, source) and holds_sensor_data(source)


def _open(source: ByteSource) -> Picture:
    try:
        return RawPicture(source)
    except ImportError as error:
        raise missing_extra("camera RAW", "raw") from error
    except UnreadableError:
        preview = max(_previews(source), key=lambda each: math.prod(each.shape), default=None)
        if preview is None or max(preview.shape) < MIN_SCALED_LONG_SIDE:
            raise
    preview.is_preview = True
    return preview


def _previews(source: ByteSource) -> Iterator[Picture]:
    content = source.read(0, source.size)
    whole = MemoryBytes(content)
    for extent in pictures_in(whole, 0, content):
        with suppress(UnreadableError):
            if extent.suffix == "jpg":
                yield JpegPicture(Slice(whole, extent.offset, extent.size))
    with suppress(UnreadableError):
        if is_tiff(content, whole):  # its first page may be one, in strips or tiles
            yield RasterPicture(whole, "TIFF")


RAW = PictureFormat(_is_raw, _open)
