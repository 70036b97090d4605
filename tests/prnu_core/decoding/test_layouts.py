"""The rarer formats and layouts give the same luma as the usual ones."""

import struct

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from camsift.simulation import encode
from prnu_core.decoding import avif
from prnu_core.errors import NotAnImageError, in_words
from tests.support.photos import picture
from tests.support.pictures import deep_psd, planar_tiff, tiff
from tests.support.studio import camera

GREY = camera("grey", (200, 312)).scene()
COLOUR = np.dstack([GREY, np.roll(GREY, 9, 0), np.roll(GREY, 9, 1)])
LUMA = np.asarray(Image.fromarray(COLOUR).convert("L"))
MAKE = (271, "s", 0, "NIKON CORPORATION", True)
DNG_VERSION = (50706, "B", 4, (1, 7, 0, 0), True)

LAYOUTS = {
    "planar TIFF": lambda: planar_tiff(COLOUR),
    "planar TIFF, compressed": lambda: planar_tiff(COLOUR, compression="zlib"),
    "planar TIFF, 8 bits": lambda: tiff((COLOUR.transpose(2, 0, 1), {"planarconfig": "separate"})),
    "float TIFF": lambda: tiff(((COLOUR / 255).astype("f4"), {})),
    "big-endian BigTIFF": lambda: tiff((COLOUR, {}), bigtiff=True, byteorder=">"),
    "a camera's pyramid": lambda: tiff(
        (COLOUR, {"subifds": 1, "extratags": [MAKE]}), (COLOUR[::8, ::8], {"subfiletype": 1})
    ),
    "a copied DNG tag": lambda: tiff((COLOUR, {"extratags": [MAKE, DNG_VERSION]})),
    "16-bit PSD": lambda: deep_psd(COLOUR),
    "16-bit PSD, packed": lambda: deep_psd(COLOUR, packed=True),
    "JPEG XL": lambda: imagecodecs.jpegxl_encode(COLOUR, lossless=True, effort=1),
    "JPEG XL in boxes": lambda: imagecodecs.jpegxl_encode(
        COLOUR * np.uint16(257), lossless=True, effort=1, usecontainer=True
    ),
    "PCX": lambda: encode(COLOUR, "PCX"),
    "TGA": lambda: encode(COLOUR, "TGA"),
    "TGA, packed, with no footer": lambda: encode(COLOUR, "TGA", rle=True, orientation=1)[:-26],
    "behind stray bytes": lambda: b"\r\n" + encode(COLOUR, "PNG"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_luma_is_exact_and_nothing_is_flagged(name):
    opened = picture(LAYOUTS[name]())
    np.testing.assert_array_equal(opened.luma, LUMA)
    assert (opened.damage, opened.has_other_pages) == (None, False)


@given(st.sampled_from([8, 48, 256, 257, 600]), st.sampled_from([8, 64, 72, 257, 800, 9000]))
@settings(max_examples=20)
def test_a_jpeg_xls_size_comes_from_its_header(rows, columns):
    content = imagecodecs.jpegxl_encode(
        np.zeros((rows, columns), np.uint8), lossless=True, effort=1
    )
    assert picture(content).shape == (rows, columns)


def test_one_of_several_pictures_behind_stray_bytes_is_left_for_carving():
    with pytest.raises(NotAnImageError):
        picture(b"box" + encode(COLOUR) * 3)


def test_a_raw_that_cannot_be_developed_gives_its_preview():
    large = np.tile(COLOUR, (4, 4, 1))
    preview = {"compression": "jpeg", "rowsperstrip": 800, "subfiletype": 1, "subifds": 1}
    sensor = {"photometric": 34892, "planarconfig": "contig", "compression": 52546}
    opened = picture(
        tiff((large, preview | {"extratags": [MAKE, DNG_VERSION]}), (COLOUR * np.uint16(9), sensor))
    )
    assert opened.is_preview
    assert np.abs(opened.luma.astype(int) - np.tile(LUMA, (4, 4))).mean() < 2


def test_an_avif_whose_alpha_has_its_own_property_table():
    plain = encode(np.dstack([COLOUR, GREY]), "AVIF", quality=90)
    at = plain.index(b"ipma") - 4
    end = at + int.from_bytes(plain[at : at + 4])
    split = at + 19 + plain[at + 18]
    tables = b"".join(
        struct.pack(">I4s4xI", 16 + len(entry), b"ipma", 1) + entry
        for entry in (plain[at + 16 : split], plain[split:end])
    )
    content = bytearray(plain[:at] + tables + plain[end:])
    extents = plain.index(b"iloc") + 12
    for field in (plain.index(b"meta") - 4, plain.index(b"iprp") - 4, extents + 6, extents + 20):
        struct.pack_into(">I", content, field, int.from_bytes(content[field : field + 4]) + 16)
    assert avif._with_one_property_table(bytes(content)) != content
    np.testing.assert_array_equal(picture(bytes(content)).luma, picture(plain).luma)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (RuntimeError(b"Unsupported file format"), "Unsupported file format"),
        (ValueError("bad chunk b'\\x00\\x01' in <_io.BytesIO object at 0x7f>"), "bad chunk in"),
        (OSError(5, "cannot read b'tile'"), "cannot read tile"),
        (KeyError((2, 3)), "it holds a value that is not supported"),
    ],
)
def test_no_reason_shows_pythons_notation(error, words):
    assert in_words(error) == words
