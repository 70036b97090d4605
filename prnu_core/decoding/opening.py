"""Choose the decoder by the content."""

import warnings

from prnu_core.bytesource import ByteSource
from prnu_core.decoding import raster
from prnu_core.decoding.formats import HEAD_BYTES, recognise
from prnu_core.decoding.heif import HeifPicture
from prnu_core.decoding.jpeg import JpegPicture
from prnu_core.decoding.picture import Picture
from prnu_core.decoding.raw import RawPicture, is_raw_tiff
from prnu_core.errors import NotAnImageError, UnreadableError
from prnu_core.limits import MAX_FILE_BYTES

# Pillow warns of each odd tag, and a seized drive has millions.
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.")


def open_picture(source: ByteSource) -> Picture:
    """Read the header. Raises NotAnImageError or UnreadableError, with the reason."""
    if not source.size:
        raise NotAnImageError("the file is empty")
    format_name = recognise(source.read(0, HEAD_BYTES))
    if format_name is None:
        raise NotAnImageError("its content is no known image format")
    if format_name == "video":
        raise UnreadableError("a video: its frames are not tested")
    if source.size > MAX_FILE_BYTES:
        raise UnreadableError(
            f"{source.size:,} bytes is past the limit of {MAX_FILE_BYTES >> 30} GiB for an image"
        )
    if format_name == "JPEG":
        return JpegPicture(source)
    if format_name == "HEIF":
        return HeifPicture(source)
    if format_name == "RAW" or (format_name == "TIFF" and is_raw_tiff(source)):
        return RawPicture(source)
    if format_name in raster.FORMATS:
        return raster.RasterPicture(source, format_name)
    raise UnreadableError(f"{format_name} is an image format that camsift cannot decode")
