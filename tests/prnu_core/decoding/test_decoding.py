import io
import struct
import subprocess
import sys
import zlib

import numpy as np
import pillow_heif
import pytest
from PIL import Image

from camsift.simulation import encode
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import NotAnImageError, UnreadableError
from tests.support.photos import picture
from tests.support.pictures import Counting
from tests.support.studio import camera

GREY = camera("grey", (200, 312)).scene()
COLOUR = np.dstack([GREY, np.roll(GREY, 9, 0), np.roll(GREY, 9, 1)])
LUMA = np.asarray(Image.fromarray(COLOUR).convert("L"))


def error(luma, expected=LUMA):
    return np.abs(luma.astype(int) - expected).mean()


def segment(marker, payload):
    return bytes((0xFF, marker)) + struct.pack(">H", len(payload) + 2) + payload


def oriented(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    return exif.tobytes()


JPEGS = {
    "4:2:0": {"subsampling": 2},
    "4:2:2": {"subsampling": 1},
    "4:4:4": {"subsampling": 0},
    "progressive": {"progressive": True},
    "restart markers": {"restart_marker_blocks": 3},
    "optimised": {"optimize": True},
    "stored as RGB": {"keep_rgb": True},
}


@pytest.mark.parametrize("kind", JPEGS)
def test_the_first_rows_of_a_jpeg_are_those_of_the_whole_bit_for_bit(kind):
    content = encode(COLOUR, **JPEGS[kind])
    whole, streamed = picture(content), picture(content)
    assert error(whole.luma) < 2
    assert whole.damage is None
    for rows in (32, 96, 200):
        np.testing.assert_array_equal(streamed.top(rows), whole.luma[:rows])


@pytest.mark.parametrize("options", [{}, {"restart_marker_rows": 1}, {"keep_rgb": True}], ids=str)
@pytest.mark.parametrize("pixels", [COLOUR, GREY], ids=["colour", "grey"])
def test_the_top_of_a_progressive_jpeg_is_that_of_the_whole(pixels, options):
    content = encode(np.concatenate([pixels] * 6), progressive=True, **options)
    whole, by_parts = picture(content).luma, picture(content)
    for rows in (32, 256, 288, 544, 1200):
        np.testing.assert_array_equal(by_parts.top(rows), whole[:rows])


def test_a_progressive_jpeg_that_lost_its_last_scans_is_flagged_by_its_top():
    content = encode(np.concatenate([COLOUR] * 6), progressive=True)
    opened = picture(content[: len(content) // 2])
    opened.top(32)
    assert opened.damage == "truncated"


@pytest.mark.parametrize("sampling", ["4x1", "1x2", "3x1", "2x2,2x1,1x2", "1x1,2x2,2x2"])
def test_rare_subsampling(tools, sampling):
    tools("cjpeg")
    content = subprocess.check_output(
        ["cjpeg", "-quality", "95", "-sample", sampling], input=encode(COLOUR, "PPM")
    )
    decoded = picture(content)
    assert error(decoded.luma) < 3
    assert decoded.damage is None
    np.testing.assert_array_equal(picture(content).top(64), decoded.luma[:64])


def test_first_rows_need_neither_the_metadata_nor_the_rest_of_the_file():
    plain = encode(camera("tall", (2000, 312)).scene())
    thumbnail = segment(0xE1, b"Exif\0\0" + encode(GREY[:40, :40]))
    source = Counting(
        plain[:2] + thumbnail + segment(0xE2, bytes(65_000)) * 30 + plain[2:] + bytes(300_000)
    )
    opened = open_picture(source)
    assert opened.shape == (2000, 312)
    np.testing.assert_array_equal(opened.top(64), picture(plain).luma[:64])
    assert source.bytes_read < len(plain) / 5


def test_data_after_the_image_changes_nothing():
    plain = encode(COLOUR)
    motion = picture(plain + b"\0\0\0\x18ftypmp42" + encode(GREY[::-1]))
    np.testing.assert_array_equal(motion.luma, picture(plain).luma)
    assert motion.damage is None


def test_cmyk():
    file = io.BytesIO()
    Image.fromarray(COLOUR).convert("CMYK").save(file, "JPEG", quality=95)
    assert error(picture(file.getvalue()).luma) < 2
    assert error(picture(file.getvalue()).top(32), LUMA[:32]) < 2


@pytest.mark.parametrize("tail", [b"", b"\xff\xd9", b"PK\x03\x04\xff\xe0\0\x10 another file"])
def test_a_truncated_jpeg_gives_the_rows_that_survive(tail):
    whole = encode(COLOUR)
    cut = picture(whole[: len(whole) // 2] + tail)
    assert 70 < len(cut.luma) < 130
    assert cut.damage == "truncated"
    np.testing.assert_array_equal(cut.luma[:-32], picture(whole).luma[: len(cut.luma) - 32])


def test_a_truncated_progressive_jpeg_gives_a_coarser_whole():
    whole = encode(COLOUR, progressive=True)
    cut = picture(whole[: len(whole) * 2 // 3])
    assert error(cut.luma) < 3
    assert cut.damage == "truncated"


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("PNG", {}),
        ("TIFF", {}),
        ("TIFF", {"compression": "tiff_lzw"}),
        ("BMP", {}),
        ("WEBP", {"lossless": True}),
    ],
)
def test_lossless_containers_give_the_same_luma_whatever_the_tag(name, options, orientation):
    decoded = picture(encode(COLOUR, name, exif=oriented(orientation), **options))
    assert decoded.shape == LUMA.shape
    np.testing.assert_array_equal(decoded.luma, LUMA)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["JPEG", "AVIF", "HEIF"])
def test_lossy_containers_stay_in_sensor_coordinates(name, orientation):
    if name == "HEIF":
        file = io.BytesIO()
        pillow_heif.from_pillow(Image.fromarray(COLOUR)).save(
            file, quality=90, exif=oriented(orientation)
        )
        content = file.getvalue()
    else:
        content = encode(COLOUR, name, exif=oriented(orientation), quality=90)
    assert picture(content).shape == LUMA.shape
    assert error(picture(content).luma) < 2.5


@pytest.mark.parametrize(("name", "kind"), [("TIFF", "<u2"), ("TIFF", ">u2"), ("PNG", "<u2")])
def test_sixteen_bits(name, kind):
    np.testing.assert_array_equal(
        picture(encode((GREY * np.uint16(257)).astype(kind), name)).luma, GREY
    )


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("16bit.MM.cropped.tif", (64, 64)),
        ("arrow.heic", (3024, 4032)),
        ("colorchart.dng", (1156, 1734)),
        ("frozenpond.mpo", (480, 640)),
        ("pil_sample_cmyk.jpg", (100, 100)),
        ("rot1mir0.avif", (640, 427)),
        ("tiff_16bit_RGB.tiff", (40, 100)),
    ],
)
def test_real_samples(real_photos, name, shape):
    decoded = picture((real_photos / "formats" / name).read_bytes())
    assert decoded.shape == decoded.luma.shape == shape
    assert decoded.luma.std() > 2


def test_raw_without_its_extra_says_so(real_photos, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(UnreadableError, match=r"camsift\[raw\]"):
        picture((real_photos / "formats/colorchart.dng").read_bytes())


def png_claiming(columns, rows):
    header = b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 0, 0, 0, 0)
    return (
        encode(GREY, "PNG")[:12]
        + header
        + struct.pack(">I", zlib.crc32(header))
        + encode(GREY, "PNG")[33:]
    )


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"\0\0\0\x18ftypmp42\0\0\0\0isommp42", "a video"),
        (b"RIFF\0\0\0\0AVI LIST", "a video"),
        (b"\0\0\0\x0cJXL \r\n\x87\n", "JPEG XL"),
        (b'<?xml version="1.0"?>\n<svg xmlns="x"/>', "SVG"),
        (encode(GREY)[:60], "damaged JPEG"),
        (encode(GREY, "PNG")[:20], "damaged or unsupported PNG"),
        (encode(GREY, "PNG")[:60], "PNG: .*truncated"),
        (png_claiming(60_000, 60_000), "past the limit of 250 megapixels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_tested_is_unreadable_with_its_reason(content, reason):
    with pytest.raises(UnreadableError, match=reason):
        _ = picture(content).luma


def test_a_200_megapixel_phone_is_within_the_limit():
    assert picture(png_claiming(16_384, 12_288)).shape == (12_288, 16_384)


@pytest.mark.parametrize(
    "content", [b"", b"hello", b"BMW parts list, sorted by number", b"G" * 5000, bytes(5000)]
)
def test_other_files_are_no_images(content):
    with pytest.raises(NotAnImageError):
        picture(content)
