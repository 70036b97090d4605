"""Pictures and clips inside a picture, and among other bytes."""

import contextlib
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import ExifTags, Image

from camsift.simulation import encode, encode_clip
from infra.evidence.containers.base import Content, ListingOptions
from infra.evidence.containers.in_picture import PictureFile
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.extents import search
from prnu_core.decoding.formats import open_picture
from prnu_core.decoding.inner import Search
from prnu_core.errors import CamsiftError
from tests.support import trailers
from tests.support.photos import picture
from tests.support.pictures import Counting, heif

COLOUR = np.random.default_rng(0).integers(0, 255, (256, 320, 3), np.uint8)
MAIN, SECOND = encode(COLOUR), encode(COLOUR[::-1])
PREVIEW, DEPTH = encode(COLOUR[::2, ::2]), encode(COLOUR[:, :, 0])
GAIN_MAP = encode(COLOUR, xmp=b'<x hdrgm:GainMapMax="2"/>')
CLIP = encode_clip([COLOUR[:, :, 0]], preset="ultrafast")


@cache
def holders():
    """Each file, with what must be found in it."""
    small = heif(COLOUR[:64, :64].copy())
    return {
        "Samsung": (
            trailers.with_samsung_trailer(MAIN, DualShot_1=SECOND, Map=DEPTH, Motion=CLIP, X=b"x"),
            [SECOND, CLIP],
        ),
        "Google": (
            trailers.with_google_items(COLOUR, Original=SECOND, Depth=MAIN, MotionPhoto=CLIP),
            [SECOND, CLIP],
        ),
        "Google's older": (trailers.with_micro_video(COLOUR, CLIP), [CLIP]),
        "maps and previews": (
            trailers.with_samsung_trailer(MAIN, A=GAIN_MAP, B=PREVIEW, C=DEPTH),
            [],
        ),
        "an MPO with a gain map": (trailers.mpo(COLOUR, COLOUR[::2, ::2, 0]), []),
        "a HEIC with a clip": (small + (8 + len(CLIP)).to_bytes(4) + b"mpvd" + CLIP, [CLIP]),
    }


def inner(content, how_far):
    return [content[e.offset :][: e.size] for e in picture(content).inner_files(how_far)]


@pytest.mark.parametrize("how_far", [Search.INDEXES, Search.WHOLE])
@pytest.mark.parametrize("name", list(holders()))
def test_full_size_pictures_and_clips_are_found_and_nothing_else(name, how_far):
    content, expected = holders()[name]
    assert inner(content, how_far) == expected


def test_an_index_spares_reading_the_file():
    source = Counting(holders()["Samsung"][0])
    assert len(open_picture(source).inner_files(Search.IF_SUSPECT)) == 2
    assert source.bytes_read < source.size / 8


def test_each_view_of_an_mpo():
    views = inner(trailers.mpo(COLOUR, COLOUR[::-1], COLOUR[:, ::-1]), Search.INDEXES)
    assert [picture(each).shape for each in views] == [(256, 320)] * 2


@pytest.mark.parametrize("ending", [b"", b"a maker's own trailer" * 9])
def test_what_no_index_names_is_found_where_the_file_is_too_long_for_its_picture(ending):
    opened = picture(MAIN + SECOND + ending)
    opened.top(64)
    assert not opened.inner_files(Search.INDEXES)
    assert [each.offset for each in opened.inner_files(Search.IF_SUSPECT)] == [len(MAIN)]


def test_carving_finds_each_kind_whole():
    files = {"webp": encode(COLOUR, "WEBP"), "avif": encode(COLOUR, "AVIF", speed=10), "mp4": CLIP}
    content = b"\x99junk".join([b"", *files.values(), CLIP[:-9]])
    found = search(MemoryBytes(content), 0, len(content))
    assert {each.suffix: content[each.offset :][: each.size] for each in found} == files


@given(
    st.sampled_from(list(holders())),
    st.lists(st.tuples(st.integers(-150, 900), st.binary(min_size=1, max_size=4)), max_size=4),
)
def test_a_mangled_index_leads_nowhere_outside_the_file(name, changes):
    content = bytearray(holders()[name][0])
    for at, new in changes:
        content[at : at + len(new) or None] = new
    with contextlib.suppress(CamsiftError):
        for each in picture(bytes(content)).inner_files(Search.WHOLE):
            assert 0 <= each.offset < each.offset + each.size <= len(content)


def test_a_heifs_further_picture_has_its_own_pixels_and_the_cameras_model():
    exif = Image.Exif()
    exif[ExifTags.Base.Model] = "Snap 5"
    content = heif(COLOUR[:64, :64].copy(), np.full((64, 96), 40, np.uint8), exif=exif.tobytes())
    container = PictureFile(Content(MemoryBytes(content)))
    (member,) = container.members(ListingOptions())
    further = open_picture(container.open(member.step))
    assert (further.shape, further.metadata().model) == ((64, 96), "Snap 5")
    assert np.ptp(further.luma) < 3
