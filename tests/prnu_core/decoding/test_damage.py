"""Lost or corrupt pixels are always flagged, and intact ones never are."""

import random
import re
import subprocess

import numpy as np
import pytest

from camsift.simulation import encode
from prnu_core.errors import UnreadableError
from tests.support import pictures
from tests.support.photos import picture
from tests.support.studio import camera

GREY = camera("grey", noise=6).scene()
COLOUR = np.dstack([GREY, np.roll(GREY, 9, 0), np.roll(GREY, 9, 1)])


def damage(content):
    opened = picture(content)
    assert opened.luma.any()
    return opened.damage


def with_scan_quirk(jpeg):
    scan = jpeg.rindex(b"\xff\xda")
    end = scan + 2 + int.from_bytes(jpeg[scan + 2 : scan + 4])
    return jpeg[: end - 2] + b"\0" + jpeg[end - 1 :]


QUIRKS = {
    "none": lambda jpeg: jpeg,
    "scan parameters": with_scan_quirk,
    "JFIF version": lambda jpeg: jpeg.replace(b"JFIF\0\x01", b"JFIF\0\x07"),
    "stray bytes": lambda jpeg: jpeg.replace(b"\xff\xdb", b"stray\xff\xdb", 1),
}
ENDINGS = {
    "usual": b"\xff\xd9",
    "zeros": bytes(500) + b"\xff\xd9",
    "filler": b"\x55" * 77 + b"\xff\xd9",
    "no marker": b"",
    "a trailer for the marker": random.Random(1).randbytes(30_000) + b"SEFT",
    "text for the marker": b"Shot on a phone. " * 50,
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_jpegs_quirks_and_ending_neither_raise_nor_hide_a_flag(quirk, ending):
    for quality in (80, 92, 97):
        plain = encode(COLOUR, quality=quality)
        body, tail = QUIRKS[quirk](plain)[:-2], ENDINGS[ending]
        assert damage(body + tail) is None
        np.testing.assert_array_equal(picture(body + tail).luma, picture(plain).luma)
        assert damage(body[:9000] + bytes(512) + body[9512:] + tail)
        assert damage(body[: len(body) // 2] + tail)


@pytest.mark.parametrize("tail", [bytes(300_000), b"Other data. " * 30_000], ids=["zeros", "text"])
def test_what_follows_a_cut_jpeg_does_not_pass_for_its_rest(tail):
    plain = encode(COLOUR)
    assert damage(plain[: len(plain) // 2] + tail)


def test_a_cut_arithmetic_jpeg(tools):
    tools("jpegtran")
    whole = subprocess.check_output(["jpegtran", "-arithmetic"], input=encode(COLOUR))
    cut = picture(whole[: len(whole) * 3 // 4])
    np.testing.assert_array_equal(cut.luma[:300], picture(whole).luma[:300])
    assert (damage(whole), cut.damage) == (None, "truncated")


WRITERS = {
    **{
        name: lambda name=name: encode(COLOUR, name)
        for name in ("PNG", "TIFF", "BMP", "PPM", "GIF", "TGA")
    },
    "HEIF": lambda: pictures.heif(COLOUR, tile_size=256),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_picture_is_tested_on_what_survives(name):
    whole = WRITERS[name]()
    cut = picture(whole[: len(whole) * 3 // 4])
    rows = slice(-200, None) if name in ("BMP", "TGA") else slice(200)  # stored from the bottom
    np.testing.assert_array_equal(cut.luma[rows], picture(whole).luma[rows])
    assert (damage(whole), cut.damage) == (None, "truncated")


@pytest.mark.parametrize("name", ["PNG", "HEIF"])
def test_a_zeroed_sector_is_flagged(name):
    whole = WRITERS[name]()
    assert damage(whole[:-9000] + bytes(512) + whole[-9000 + 512 :]) == "damaged"


@pytest.mark.parametrize("name", ["WEBP", "AVIF", "JPEG2000", "QOI", "PCX"])
def test_any_other_cut_picture_is_flagged_or_refused_in_plain_words(name):
    whole = encode(COLOUR[:128, :128], name)
    try:
        outcome = damage(whole[: len(whole) // 2])
    except UnreadableError as error:
        outcome = str(error)
    assert re.fullmatch(r"(truncated|damaged)[^<>\\]*", outcome)
    assert "b'" not in outcome
