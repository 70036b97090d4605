"""The tile decoder, held to libheif."""

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prnu_core.decoding.heif.damage import is_sound
from prnu_core.decoding.heif.items import Item
from prnu_core.decoding.heif.tiled import TiledHeif
from prnu_core.decoding.ycbcr import is_unfinished
from prnu_core.errors import UnreadableError
from prnu_core.numerics.shapes import Area
from tests.support.heifs import aperture, by_libheif, deep_heif, with_properties
from tests.support.photos import picture
from tests.support.pictures import heif
from tests.support.studio import camera

# Each channel has a scene of its own, so that the weights of the colours matter.
COLOUR = np.dstack([camera(name, (600, 700), noise=6).scene() // 2 + 64 for name in "rgb"])
TILES = {"tiled": {"tile_size": 256}, "untiled": {"tile_size": 0}}


def assert_as_libheif(content):
    ours, theirs = picture(content), by_libheif(content)
    assert ours.shape == theirs.shape == ours.luma.shape
    # A picture that lay one pixel off would differ by more than 2.
    assert np.abs(ours.luma.astype(int) - theirs.luma).mean() < 0.6
    assert ours.damage is None
    assert ours.metadata() == theirs.metadata()
    again = picture(content)
    for area in list(again.tiles)[::-3]:
        np.testing.assert_array_equal(again.tile(area), ours.luma[area.slices])
    return ours


@pytest.mark.parametrize("tiles", TILES)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"chroma": 444},
        {"matrix_coefficients": 1},
        {"matrix_coefficients": 9, "full_range_flag": 0},
        {"matrix_coefficients": 6, "full_range_flag": 0},
        {"save_nclx_profile": False},
    ],
    ids=str,
)
@pytest.mark.parametrize("write", [heif, deep_heif])
def test_depths_ranges_and_matrices(write, options, tiles):
    assert isinstance(assert_as_libheif(write(COLOUR, **options, **TILES[tiles])), TiledHeif)


@pytest.mark.parametrize("tiles", TILES)
@pytest.mark.parametrize("pixels", [COLOUR[:333, :517], COLOUR[:, :, 0]], ids=["odd", "grey"])
def test_odd_sizes_and_grey(pixels, tiles):
    assert_as_libheif(heif(np.ascontiguousarray(pixels), **TILES[tiles]))


@pytest.mark.parametrize("tiles", TILES)
@pytest.mark.parametrize(
    "steps",
    [
        [(b"irot", b"\1")],
        [(b"irot", b"\3"), (b"imir", b"\1")],
        [(b"imir", b"\0")],
        [aperture(400, 300, 0, 0)],
        [aperture(401, 301, 0, 0)],
        [aperture(333, 222, 201, -140), (b"irot", b"\1"), (b"imir", b"\0")],
        [(b"irot", b"\1"), aperture(300, 400, 40, -20)],
    ],
    ids=lambda steps: " ".join(kind.decode() for kind, _ in steps),
)
def test_turns_mirrors_and_crops(steps, tiles):
    plain = heif(COLOUR[:512, :640].copy(), chroma=444, **TILES[tiles])
    opened = assert_as_libheif(with_properties(plain, *steps))
    assert (opened.shape == (512, 640)) == all(kind != b"clap" for kind, _ in steps)


def test_a_picture_that_is_coded_as_rgb():
    assert_as_libheif(heif(COLOUR, chroma=444, matrix_coefficients=0))


def test_a_real_iphones_photo(real_photos):
    assert len(assert_as_libheif((real_photos / "formats/arrow.heic").read_bytes()).tiles) == 48


def test_a_tile_that_ends_early_is_damage_and_holds_nothing_of_another_tile():
    noise = np.random.default_rng(0).integers(60, 200, (512, 768, 3), np.uint8)
    content, random = heif(noise, tile_size=256, quality=50), np.random.default_rng(1)
    early = 0
    for at in random.integers(len(content) // 3, len(content) - 8, 60):
        damaged = content[:at] + b"\xa5" * 8 + content[at + 8 :]
        forwards, backwards = picture(damaged), picture(damaged)
        for area in reversed(backwards.tiles):
            np.testing.assert_array_equal(backwards.tile(area), forwards.luma[area.slices])
        if any(not forwards.luma[area.slices][-8:, -8:].any() for area in forwards.tiles):
            early += 1
            assert forwards.damage == "damaged"
    assert early >= 3


@pytest.mark.parametrize("tiles", TILES)
def test_a_file_that_is_cut_within_its_index_says_so(tiles):
    content = heif(COLOUR, **TILES[tiles])
    for length in range(content.index(b"meta") + 4, content.index(b"mdat") - 4, 23):
        with pytest.raises(UnreadableError, match="truncated HEIF: it ends within its index"):
            picture(content[:length])


def test_a_cut_file_whose_index_lay_at_its_end_says_so():
    content = with_properties(heif(COLOUR, tile_size=256))
    assert content.index(b"mdat") < content.index(b"meta")
    with pytest.raises(UnreadableError, match="truncated HEIF: its index lay at its end"):
        picture(content[: len(content) // 2])


def test_zeros_beyond_the_pictures_edge_are_no_damage():
    planes = np.full((3, 64, 64), 128, np.uint8)
    planes[:, :, 48:] = planes[:, 32:] = 0
    tile = av.VideoFrame.from_ndarray(planes, format="yuv444p").reformat(
        format="yuv420p", interpolation="POINT"
    )
    assert not is_unfinished(tile, Area(0, 0, 32, 48))
    assert is_unfinished(tile, Area(0, 0, 40, 48))
    assert is_unfinished(tile, Area(0, 0, 32, 56))


@given(st.lists(st.lists(st.sampled_from([0, 0, 7]), min_size=1).map(bytes), min_size=1))
def test_three_zeros_are_damage_wherever_they_lie_within_a_unit(units):
    coded = b"".join(len(each).to_bytes(4) + each for each in units)
    assert is_sound(Item(), coded) == all(bytes(3) not in each for each in units)
