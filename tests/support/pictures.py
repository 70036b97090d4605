"""Pictures in the layouts that Pillow does not write."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import ExifTags, Image

from camsift.simulation import encode
from prnu_core.decoding.bytesource import MemoryBytes


class Counting(MemoryBytes):
    bytes_read = 0

    def read(self, offset, length):
        content = super().read(offset, length)
        self.bytes_read += len(content)
        return content


def _exif(tags):
    exif = Image.Exif()
    for name, value in tags.items():
        is_main = name in ("Make", "Model", "Software")
        (exif if is_main else exif.get_ifd(ExifTags.IFD.Exif))[ExifTags.Base[name]] = value
    return exif.tobytes()


def tagged(luma, **tags):
    """A JPEG with these EXIF tags, as a library writes it."""
    return encode(luma, exif=_exif(tags))


def as_original(jpeg, **tags):
    """A library's JPEG with a camera's header: EXIF first, and all four of the usual codes."""
    exif, colour = _exif(tags), encode(np.zeros((8, 8, 3), np.uint8))
    start, codes = jpeg.index(b"\xff\xdb"), b"\xff\xc4\x00\x1f\x01"
    of_colour = b"" if codes in jpeg[:1000] else colour[colour.index(codes) :][:216]
    return b"\xff\xd8\xff\xe1" + (len(exif) + 2).to_bytes(2) + exif + of_colour + jpeg[start:]


def heif(pixels, *further, **options):
    file, picture = io.BytesIO(), pillow_heif.from_pillow(Image.fromarray(pixels))
    for each in further:
        picture.add_from_pillow(Image.fromarray(each))
    picture.save(file, **{"quality": 90, "enc_params": {"preset": "ultrafast"}} | options)
    return file.getvalue()


def tiff(*pages, **options):
    """Each page is its samples and its options."""
    file = io.BytesIO()
    with tifffile.TiffWriter(file, **options) as writer:
        for samples, own in pages:
            writer.write(samples, **{"photometric": "rgb", "metadata": None} | own)
    return file.getvalue()


def planar_tiff(colour, **options):
    planes = colour.transpose(2, 0, 1) * np.uint16(257)
    return tiff((planes, {"planarconfig": "separate"} | options))


def deep_psd(colour, *, packed=False):
    header = b"8BPS" + struct.pack(">H6xH2I2H12xH", 1, 3, *colour.shape[:2], 16, 3, packed)
    planes = (colour.transpose(2, 0, 1) * np.uint16(257)).astype(">u2")
    if not packed:
        return header + planes.tobytes()
    rows = [imagecodecs.packbits_encode(row.tobytes()) for plane in planes for row in plane]
    return header + b"".join([*(len(row).to_bytes(2) for row in rows), *rows])
