"""Photoshop's merged picture. Pillow reads it at 8 bits, and this reads the rest."""

import struct

import numpy as np

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.luma import samples_to_luma
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.raster import RasterPicture
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors
from prnu_core.numerics.arrays import Luma

_HEADER = struct.Struct(">4xH6xHIIHH")
_PLANES = {1: 1, 3: 3}  # of the colour modes grey and RGB
_SAMPLES = {8: "u1", 16: ">u2", 32: ">f4"}


class DeepPsdPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        self._source = source
        fields = _HEADER.unpack(source.read(0, _HEADER.size))
        self._version, self._channels, rows, columns, self._bits, self._mode = fields
        super().__init__("PSD", (rows, columns))
        if self._mode not in _PLANES or self._bits not in _SAMPLES:
            raise UnreadableError(f"unsupported PSD: {self._bits} bits, neither grey nor RGB")

    def _decode(self) -> Luma:
        import imagecodecs  # slow to import

        read, start = self._source.read, _HEADER.size
        for width in (4, 4, 4 * self._version):  # the palette, the resources and the layers
            start += width + int.from_bytes(read(start, width))
        planes, kind = _PLANES[self._mode], np.dtype(_SAMPLES[self._bits])
        size = planes * self.shape[0] * self.shape[1] * kind.itemsize
        compression = int.from_bytes(read(start, 2))
        if compression == 0:
            content = read(start + 2, size)
        elif compression == 1:  # run lengths, behind a table of each row's size
            table = 2 * self._version * self._channels * self.shape[0]
            sizes = np.frombuffer(read(start + 2, table), f">u{2 * self._version}")
            packed = read(start + 2 + table, int(sizes[: planes * self.shape[0]].sum()))
            content = bytes(imagecodecs.packbits_decode(packed, out=size))
        else:
            raise UnreadableError("unsupported PSD: its merged picture is ZIP-compressed")
        if len(content) < size:
            raise UnreadableError("truncated PSD: its merged picture is incomplete")
        return samples_to_luma(
            np.frombuffer(content, kind).reshape(-1, *self.shape).transpose(1, 2, 0)
        )


def _open(source: ByteSource) -> Picture:
    with library_errors("PSD"):
        version, *_, bits, _ = _HEADER.unpack(source.read(0, _HEADER.size))
    return RasterPicture(source, "PSD") if version == 1 and bits <= 8 else DeepPsdPicture(source)


PSD = PictureFormat(signature(rb"8BPS\0[\x01\x02]"), _open)
