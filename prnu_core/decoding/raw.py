"""Camera RAW, developed by LibRaw through the optional rawpy."""

import io
from typing import IO, cast

from PIL import ExifTags, Image

from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.raster import is_tiff, to_luma
from prnu_core.decoding.signatures import iso_brands, signature
from prnu_core.errors import UnreadableError, library_errors, missing_extra
from prnu_core.numerics.arrays import Luma

_Tag = ExifTags.Base
_SENSOR_DATA = (32803, 34892)  # the photometric interpretations CFA and LinearRaw
_VENDOR_COMPRESSIONS = (32767, 32769, 32770, 32772, 34713, 65535)
_has_own_signature = signature(
    rb"II\*\0.{4}CR\x02|IIR[OS]\x08\0|MMOR\0\0|IIU\0|FUJIFILMCCD-RAW|\0MRM|FOVb|II.{4}HEAP"
)


class RawPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        try:
            import rawpy
        except ImportError as error:
            raise missing_extra("camera RAW", "raw") from error
        self._source = source
        with library_errors("RAW"):
            self._raw = rawpy.imread(io.BytesIO(source.read(0, source.size)))
        super().__init__("RAW", (self._raw.sizes.height, self._raw.sizes.width))

    def _decode(self) -> Luma:
        colour = self._raw.postprocess(user_flip=0, use_camera_wb=True, no_auto_bright=True)
        luma = to_luma(Image.fromarray(colour.squeeze()))
        if luma.shape != self.shape:
            raise UnreadableError("unsupported RAW: its pixels are not on a square grid")
        return luma

    def _exif(self) -> Image.Exif:
        return _tiff_tags(self._source)


def _is_raw(head: bytes, source: ByteSource) -> bool:
    if _has_own_signature(head, source) or b"crx " in iso_brands(head):
        return True
    return is_tiff(head, source) and _is_raw_tiff(source)


def _is_raw_tiff(source: ByteSource) -> bool:
    """Whether this TIFF is a DNG, NEF, ARW or the like, whose first picture is a mere preview."""
    with library_errors("TIFF"):
        tags = _tiff_tags(source)
        return (
            _Tag.DNGVersion in tags
            or (_Tag.SubIFDs in tags and _Tag.Make in tags and tags.get(_Tag.NewSubfileType) != 0)
            or tags.get(_Tag.PhotometricInterpretation) in _SENSOR_DATA
            or tags.get(_Tag.Compression) in _VENDOR_COMPRESSIONS
        )


def _tiff_tags(source: ByteSource) -> Image.Exif:
    tags = Image.Exif()
    if source.read(0, 4) in (b"II*\0", b"MM\0*"):
        tags.load_from_fp(cast(IO[bytes], SourceFile(source)))
    return tags


RAW = PictureFormat(_is_raw, RawPicture)
