"""The picture formats. A new one is a module with its `PictureFormat`, and a line here."""

import warnings

from prnu_core.decoding import avif, heif, jpeg_xl, psd, raster, raw, tiff, undecoded
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, Slice
from prnu_core.decoding.clips.formats import VIDEO, find_clip
from prnu_core.decoding.extents import pictures_in
from prnu_core.decoding.jpeg.picture import JPEG
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import HEAD_BYTES, UNKNOWN_FORMAT
from prnu_core.errors import NotAnImageError, UnreadableError

# The first that recognises a file opens it. A RAW may also be a TIFF, and an AVIF a HEIF.
FORMATS = (
    JPEG,
    avif.AVIF,
    raw.RAW,
    heif.HEIF,
    tiff.TIFF,
    jpeg_xl.JPEG_XL,
    psd.PSD,
    *raster.FORMATS,
    *undecoded.PICTURES,
    VIDEO,
)

# Pillow warns of each odd tag, and a seized drive has millions.
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.")


def open_picture(source: ByteSource, *, behind_stray_bytes: bool = True) -> Picture:
    """Read the header. Raises NotAnImageError or UnreadableError, with the reason.

    An archive can look like a picture behind stray bytes, so rule those out before allowing that.
    """
    if not source.size:
        raise NotAnImageError("the file is empty")
    found = _recognise(source)
    if found is None:
        if behind_stray_bytes and (picture := _open_behind_stray_bytes(source)):
            return picture
        raise NotAnImageError(UNKNOWN_FORMAT)
    if found.max_bytes and source.size > found.max_bytes:
        raise UnreadableError(
            f"{source.size:,} bytes is past the limit of {found.max_bytes >> 30} GiB for an image"
        )
    return found.open(source)


def is_picture(head: bytes) -> bool:
    """Whether a file that starts like this is a still picture, be it readable or not."""
    try:
        return _recognise(MemoryBytes(head)) not in (None, VIDEO)
    except UnreadableError:  # a TIFF whose tags lie further on
        return True


def _open_behind_stray_bytes(source: ByteSource) -> Picture | None:
    """Only a picture that is most of the file: any other may be one of many, and is for carving."""
    extent = next(pictures_in(source, 0, source.read(0, HEAD_BYTES)), None)
    if extent is None or 2 * extent.size < source.size:
        return VIDEO.open(source) if find_clip(source) else None
    picture = open_picture(Slice(source, extent.offset, extent.size), behind_stray_bytes=False)
    picture.has_other_pages |= source.size - extent.offset - extent.size > HEAD_BYTES
    return picture


def _recognise(source: ByteSource) -> PictureFormat | None:
    head = source.read(0, HEAD_BYTES)
    return next((each for each in FORMATS if each.recognise(head, source)), None)
