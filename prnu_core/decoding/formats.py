"""The picture formats. A new one is a module with its `PictureFormat`, and a line here."""

import warnings

from prnu_core.decoding import heif, jpeg, raster, raw, undecoded
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import HEAD_BYTES
from prnu_core.errors import NotAnImageError, UnreadableError

# The first that recognises a file opens it. A RAW may also be a TIFF, and an AVIF a HEIF.
FORMATS = (
    jpeg.JPEG,
    raster.AVIF,
    raw.RAW,
    heif.HEIF,
    *raster.OTHERS,
    *undecoded.PICTURES,
    undecoded.VIDEO,
)

# Pillow warns of each odd tag, and a seized drive has millions.
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.")


def open_picture(source: ByteSource) -> Picture:
    """Read the header. Raises NotAnImageError or UnreadableError, with the reason."""
    if not source.size:
        raise NotAnImageError("the file is empty")
    found = _recognise(source)
    if found is None:
        raise NotAnImageError("its content is no known image format")
    if found.max_bytes and source.size > found.max_bytes:
        raise UnreadableError(
            f"{source.size:,} bytes is past the limit of {found.max_bytes >> 30} GiB for an image"
        )
    return found.open(source)


def is_picture(head: bytes) -> bool:
    """Whether a file that starts like this is a still picture, be it readable or not."""
    try:
        return _recognise(MemoryBytes(head)) not in (None, undecoded.VIDEO)
    except UnreadableError:  # a TIFF whose tags lie further on
        return True


def _recognise(source: ByteSource) -> PictureFormat | None:
    head = source.read(0, HEAD_BYTES)
    return next((each for each in FORMATS if each.recognise(head, source)), None)
