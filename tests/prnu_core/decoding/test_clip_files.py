"""Clips as other programs leave them, and other files that resemble clips."""

import contextlib
import random
import struct
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from camsift.simulation import encode_clip
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import IsClipError, NotAnImageError, UnreadableError
from prnu_core.video.samples import Samples
from tests.prnu_core.decoding.test_clips import LUMAS, X265, opened, which, written
from tests.support.clip_files import as_dav, joined, trimmed, with_duration
from tests.support.pictures import Counting

HELD = [each for each in LUMAS for _ in range(4)]
JUNK = random.Random(0).randbytes(300_000)
TRAILER = b"GPS: 52.5200 N, 13.4050 E, 48 km/h\r\n" * 20


@cache
def coded(container, codec="libx264", **options):
    return encode_clip(HELD, container, codec, g="4", **(X265 if "265" in codec else options))


def first_atom(kind):
    """It takes the place of `ftyp`, so that no offset changes."""
    movie = coded("mov")
    return movie[:4] + kind + bytes(12) + movie[20:]


def behind_poster():
    movie = bytearray(coded("mov"))
    poster = struct.pack(">I4s", 6000, b"PICT").ljust(6000, b"\0")
    offset = movie.rfind(b"stco") + 12
    struct.pack_into(">I", movie, offset, int.from_bytes(movie[offset : offset + 4]) + 6000)
    return movie[:4] + b"pnot" + movie[8:20] + poster + movie[20:]


def without_index(avi):
    content = avi[: avi.rindex(b"idx1")]
    return content[:4] + struct.pack("<I", len(content) - 8) + content[8:]


def described_twice(codec, **options):
    first = encode_clip(HELD[:12], "mp4", codec, g="4", crf="14", **options)
    other = {"x265-params": X265["x265-params"] + ":ctu=16"} if options else {"coder": "cavlc"}
    return joined(first, encode_clip(HELD[12:], "mp4", codec, g="4", crf="20", **other))


FILES = {
    "no duration": lambda: encode_clip(HELD, "matroska", g="4", muxing={"live": "1"}),
    "too short a duration": lambda: with_duration(coded("matroska"), 1),
    "too long a duration": lambda: with_duration(coded("matroska"), 1e9),
    "AVI with no index": lambda: without_index(coded("avi")),
    "MP4 with a segment index": lambda: encode_clip(
        HELD, g="4", muxing={"movflags": "frag_keyframe+empty_moov+dash"}
    ),
    "FLV": lambda: coded("flv"),
    "WMV": lambda: coded("asf", "wmv2", b="4M"),
    "trimmed": lambda: trimmed(coded("mp4"), 0.7, 0.1),
    "MP4 and text": lambda: coded("mp4") + b"$GPRMC,1" + TRAILER,
    "MPEG-TS and text": lambda: coded("mpegts") + TRAILER[:100],
    "Matroska and text": lambda: coded("matroska") + TRAILER,
    "H.264 described twice": lambda: described_twice("libx264"),
    "HEVC described twice": lambda: described_twice("libx265", **X265),
    "skip first": lambda: first_atom(b"skip"),
    "a maker's atom first": lambda: first_atom(b"Kdk1"),
    "a poster first": lambda: bytes(behind_poster()),
    "H.264": lambda: coded("h264"),
    "HEVC": lambda: coded("hevc", "libx265"),
    "H.264 behind a header": lambda: JUNK[:512] + coded("h264"),
    "H.264 from within a run": lambda: b"\0\0\0\1\x41" + JUNK[:9000] + coded("h264"),
    "MPEG-2": lambda: coded("mpeg2video", "mpeg2video", b="8M"),
    "MXF": lambda: coded("mxf", "mpeg2video", b="8M"),
    "DAV": lambda: as_dav(coded("h264")),
    "DAV with a header": lambda: b"DAHUA".ljust(1024, b"\0") + as_dav(coded("h264")),
    "IMKH": lambda: b"IMKH\1\1".ljust(40, b"\0") + written("MPEG-PS, MPEG-2"),
    "IMKH, MPEG-TS": lambda: b"IMKH\1\1".ljust(40, b"\0") + coded("mpegts"),
    "MPEG-TS behind a little junk": lambda: JUNK[:1000] + coded("mpegts"),
    "MPEG-TS behind much junk": lambda: JUNK[:20_001] + coded("mpegts"),
}
made = cache(lambda kind: FILES[kind]())


@pytest.mark.parametrize("kind", FILES)
def test_every_scene_is_reached_and_no_damage_is_claimed(kind):
    with pytest.raises(IsClipError):
        open_picture(MemoryBytes(made(kind)))
    clip = opened(made(kind))
    keys = list(clip.key_frames())
    scenes = [which(each) for each in keys]
    assert len(set(scenes)) == len(LUMAS)
    assert max(scenes[:3]) >= 3
    assert len({each.time for each in keys}) == len(keys)
    assert all(abs(each.time * 30 - 4 * which(each) - 1.5) < 3 for each in keys)
    for key in keys[1:3]:
        assert [which(each) for each in clip.frames_after(key, 2)] == [which(key)] * 2
    assert (clip.damage, clip.has_other_frames) == (None, False)


def test_the_frames_that_an_edit_list_hides_are_marked():
    keys = opened(trimmed(coded("mp4"), 8 / 30, 8 / 30 - 0.001)).key_frames()
    assert {which(each) for each in keys if each.is_played} == {2, 3}


@pytest.mark.parametrize("scene", [1, 4])
def test_a_short_part_that_is_played_is_among_the_first_samples(scene):
    first, second, *_ = opened(trimmed(coded("mp4"), 4 * scene / 30, 0.1)).key_frames()
    assert [(which(e), e.is_played) for e in (first, second)] == [(0, False), (scene, True)]


def test_a_clip_that_is_refreshed_strip_by_strip_is_read_beyond_its_first_frame():
    lumas = [each for each in LUMAS for _ in range(16)]
    options = {"x264-params": "intra-refresh=1:scenecut=0:bframes=0"}
    clip = opened(encode_clip(lumas, g="8", preset="veryfast", **options))
    assert len({round(each.time * 30) // 16 for each in clip.key_frames()}) == len(LUMAS)


def test_a_small_opening_does_not_shrink_the_later_frames():
    small = encode_clip([each[::2, ::2] for each in HELD[:8]], g="4")
    assert opened(joined(small, coded("mp4"))).shape == LUMAS[0].shape


OTHERS = {
    "a text about atoms": b"the mdat atom holds the frames\n" * 400,
    "a text that starts with a free word": b"\n\n\n\nfree of charge" * 600,
    "lines as long as packets": b"G.A1".ljust(187).join([b"\n"] * 99),
    "a table of numbers": np.linspace(33000, 33020, 5000).astype(">f4").tobytes(),
    "Finder's settings": b"\0\0\0\1Bud1" + bytes(6000),
    "a count and data": b"\0\0\0\1\x67" + JUNK,
    "an Ogg of sound": b"OggS\0\2" + bytes(22) + b"\1vorbis" + JUNK,
    "a list of words": b"DAHUA,HIKVISION,AXIS\n" * 300,
    "a clip among other things": lambda: JUNK + coded("mpegts") + JUNK,
}


@pytest.mark.parametrize("kind", OTHERS)
def test_a_file_that_only_resembles_a_clip_is_dismissed_cheaply(kind):
    source = Counting(OTHERS[kind]() if callable(OTHERS[kind]) else OTHERS[kind])
    with pytest.raises(NotAnImageError):
        open_picture(source)
    assert source.bytes_read <= 5 * 4096


@pytest.mark.parametrize("kind", ["skip first", "H.264", "HEVC", "MXF", "DAV", "IMKH"])
def test_a_clip_that_cannot_be_decoded_is_unreadable(kind):
    start = made(kind)[:90]
    with pytest.raises(UnreadableError):
        next(Samples(opened(start + bytes(5000)), lambda: None).keys())


@given(
    st.sampled_from(list(FILES)),
    st.lists(st.tuples(st.floats(-1, 1), st.binary(max_size=6)), max_size=12),
)
@settings(max_examples=80, derandomize=True)
def test_a_mangled_file_is_decoded_or_refused(kind, changes):
    content = bytearray(made(kind))
    for share, junk in changes:
        at = int(share**5 * len(content)) % len(content)  # Headers and indexes lie at the ends.
        content[at : at + len(junk)] = junk
    with contextlib.suppress(NotAnImageError, UnreadableError):
        clip = opened(bytes(content))
        for key in list(clip.key_frames())[:2]:
            assert all(each.luma.shape == clip.shape for each in (key, *clip.frames_after(key, 3)))
