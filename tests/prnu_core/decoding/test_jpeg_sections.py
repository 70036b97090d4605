"""A JPEG's sections, entered at its restart markers, hold the pixels of the whole decoding."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from camsift.simulation import encode
from tests.support.photos import picture
from tests.support.studio import camera

GREY = camera("sections", (400, 330)).scene()
COLOUR = np.dstack([GREY, np.roll(GREY, 9, 0), np.roll(GREY, 9, 1)])
MARKED = encode(COLOUR, restart_marker_rows=1)
RESTARTS = [found.start() for found in re.finditer(rb"\xff[\xd0-\xd7]", MARKED)]


def by_sections(content, rows):
    """From the last to the first, and each in two steps."""
    opened, parts = picture(content), []
    tops = opened.sections(rows)
    for top, end in reversed(list(zip(tops, [*tops[1:], opened.shape[0]], strict=True))):
        half = (end - top) // 2
        parts[:0] = [opened.rows(top, half).copy(), opened.rows(top + half, end - top - half)]
    return tops, np.vstack(parts)


@settings(max_examples=60)
@given(
    st.tuples(st.integers(200, 400), st.integers(100, 330)),
    st.sampled_from([None, "4:4:4", "4:2:2", "4:2:0"]),
    st.integers(1, 30),
)
def test_any_interval_gives_the_same_pixels(shape, sampling, interval):
    pixels = (COLOUR if sampling else GREY)[: shape[0], : shape[1]]
    content = encode(pixels, subsampling=sampling or 0, restart_marker_blocks=interval)
    tops, luma = by_sections(content, 48)
    assert len(tops) >= 2
    assert min(np.diff(tops)) >= 48
    np.testing.assert_array_equal(luma, picture(content).luma)


def test_what_follows_the_picture_is_ignored():
    tops, luma = by_sections(MARKED + MARKED, 64)
    assert tops == list(range(0, 400, 64))
    np.testing.assert_array_equal(luma, picture(MARKED).luma)


@pytest.mark.parametrize(
    "content",
    [
        encode(COLOUR),
        encode(COLOUR, progressive=True, restart_marker_rows=1),
        MARKED[: RESTARTS[15]],
        MARKED[: RESTARTS[9]] + MARKED[RESTARTS[9] + 2 :],
        MARKED[: RESTARTS[9]] + MARKED[RESTARTS[17] :],
        MARKED[: RESTARTS[9] + 40] + b"\xff\xd3" + MARKED[RESTARTS[9] + 42 :],
    ],
    ids=["no markers", "progressive", "cut", "a marker lost", "eight lost", "a stray one"],
)
def test_without_sound_markers_it_is_read_from_the_top(content):
    opened = picture(content)
    assert opened.sections(64) == [0]
    np.testing.assert_array_equal(opened.rows(64, 32), picture(MARKED).luma[64:96])


@settings(max_examples=40)
@given(st.integers(RESTARTS[5] + 2, RESTARTS[6] - 30), st.integers(0, 254))
def test_damage_within_a_section_spares_the_others(offset, byte):
    damaged = MARKED[:offset] + bytes([byte]) * 20 + MARKED[offset + 20 :]
    opened = picture(damaged)
    opened.sections(64)
    opened.rows(64, 64)
    np.testing.assert_array_equal(opened.rows(128, 64), picture(MARKED).luma[128:192])
