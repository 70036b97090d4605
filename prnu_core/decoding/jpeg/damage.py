"""Whether a JPEG that libjpeg warns of has lost any pixels.

libjpeg reports only its first warning, and also warns of quirks that harm nothing. So the file is
rebuilt without those quirks, and decoded again.
"""

import re

import simplejpeg

from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.extents import end_of_scans
from prnu_core.decoding.jpeg.header import JpegHeader

END_OF_IMAGE = b"\xff\xd9"

_LEFT_OVER = re.compile(r"(\d+) extraneous bytes before marker 0xd9")
_STUFFED = b"\xff\x00"  # coded data holds one in about 200 bytes, and other data hardly any
_LONGEST_UNSTUFFED = 8192
_ZEROED_SECTOR = bytes(512)


def find_damage(content: bytes, header: JpegHeader) -> str | None:
    """The kind of damage, or None if each block was decoded from its own data."""
    end, has_marker = end_of_scans(MemoryBytes(content), header.scan_offset)
    if not has_marker and not header.streams:  # its missing scans would raise no warning
        return "truncated"
    scans = content[header.scan_offset : end]
    if header.streams and len(scans) > 4:  # such a scan's last three fields are never used
        length = 2 + int.from_bytes(scans[2:4])
        scans = scans[: length - 3] + b"\0\x3f\0" + scans[length:]
    if header.is_arithmetic:  # it may leave out its last bytes, so no end is premature
        return "damaged" if _warning(header.tables + scans + END_OF_IMAGE, header) else None
    # A run of one byte at the end is padding, though the coded data may itself end in a few.
    unpadded = len(scans.rstrip(scans[-1:]))
    for length in sorted({min(unpadded + kept, len(scans)) for kept in range(4)}):
        warning = _warning(header.tables + scans[:length] + END_OF_IMAGE, header)
        if warning is None or "premature end" not in warning.lower():
            break
    if warning is None or "subsampling" in warning:  # libjpeg-turbo's strict decoder refuses those
        return None if has_marker or warning is None else "truncated"
    if "premature end" in warning.lower():
        return "truncated"
    left_over = _LEFT_OVER.search(warning)
    if left_over is None or has_marker:
        return "damaged"
    # No end marker, and the picture was complete before the data: is the rest a trailer?
    used = length - int(left_over[1])
    last_stuffed = scans.rfind(_STUFFED)
    if last_stuffed > used or scans.find(_ZEROED_SECTOR, 0, used) >= 0:
        return "damaged"
    return None if used - last_stuffed < _LONGEST_UNSTUFFED else "truncated"


def _warning(content: bytes, header: JpegHeader) -> str | None:
    try:
        colours = "GRAY" if header.components <= 3 else "CMYK"
        simplejpeg.decode_jpeg(content, colorspace=colours, strict=True, min_height=1, min_width=1)
    except ValueError as warning:
        return str(warning)
    return None
