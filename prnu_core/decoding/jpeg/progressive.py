"""Decode only the top of a progressive JPEG's luma.

Each scan runs over the whole frame, but a decoder that is told of fewer rows skips the rest of
each. The scans of the colours are left out altogether.
"""

import re

import simplejpeg

from prnu_core.decoding.jpeg.header import JpegHeader
from prnu_core.numerics.arrays import Luma

_MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")
_START_OF_SCAN, _END_OF_IMAGE = 0xDA, 0xD9
_ZEROED_SECTOR = bytes(512)
_FIRST_SHARE = 0.25  # of the rows; it clears most foreign photos
_GROWTH = 2
_ROW_MULTIPLE = 128  # the screen's steps


class ProgressiveTop:
    def __init__(self, content: bytes, header: JpegHeader) -> None:
        self._header = header
        self._scans = _luma_scans(content, header)
        self._luma: Luma | None = None
        self.first_rows = round(_FIRST_SHARE * header.shape[0])

    def top(self, rows: int) -> Luma | None:
        """None if that would save nothing, or if only a whole decode can be trusted."""
        height = self._header.shape[0]
        if self._luma is None or len(self._luma) < rows:
            least = self.first_rows if self._luma is None else _GROWTH * len(self._luma)
            wanted = max(round(least / _ROW_MULTIPLE) * _ROW_MULTIPLE, rows)
            self._luma = self._decode(wanted) if self._scans and wanted < height else None
        if self._luma is None:
            self._scans = b""
            return None
        return self._luma[:rows]

    def _decode(self, rows: int) -> Luma | None:
        shortened = self._header.resized((rows, self._header.shape[1])).tables + self._scans
        try:
            luma: Luma = simplejpeg.decode_jpeg(shortened, colorspace="GRAY", strict=False)
        except ValueError:
            return None
        return luma[:, :, 0]


def _luma_scans(content: bytes, header: JpegHeader) -> bytes:
    """With the tables between them, and the end marker. Nothing if the file is not whole."""
    kept, start = [], header.scan_offset
    while start + 2 <= len(content) and content[start + 1] != _END_OF_IMAGE:
        data = start + 2 + max(int.from_bytes(content[start + 2 : start + 4]), 2)
        following = _MARKER.search(content, data)
        if following is None:
            return b""
        is_scan = content[start + 1] == _START_OF_SCAN
        if not is_scan or header.luma_id in content[start + 5 : data - 3 : 2]:
            kept.append(content[start : following.start()])
        start = following.start()
    scans = b"".join([*kept, content[start : start + 2]])
    return b"" if _ZEROED_SECTOR in scans else scans
