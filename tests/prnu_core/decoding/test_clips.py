import contextlib
import io
import itertools
import math
import socket
import struct
import zipfile
from functools import cache

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from camsift.simulation import encode_clip
from infra.errors import StoreError
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.clips.clip import Clip
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import IsClipError, NotAnImageError, UnreadableError
from tests.support.archives import zipped
from tests.support.studio import camera

LUMAS = [camera(str(number), (144, 256), strength=0, noise=0).scene() for number in range(6)]
X265 = {"x265-params": "log-level=none:keyint=4:min-keyint=4"}
KINDS = {
    "MP4, H.264": ("mp4", "libx264", {}),
    "MP4 in fragments": ("mp4", "libx264", {"muxing": {"movflags": "frag_keyframe+empty_moov"}}),
    "MOV, HEVC": ("mov", "libx265", X265),
    "MOV, 10 bits": ("mov", "libx265", X265 | {"pixels": "yuv420p10le"}),
    "MOV, ProRes": ("mov", "prores_ks", {"pixels": "yuv422p10le"}),
    "3GP, MPEG-4": ("3gp", "mpeg4", {"b": "4M"}),
    "MKV, AV1": ("matroska", "libsvtav1", {"preset": "12"}),
    "WebM, VP9": ("webm", "libvpx-vp9", {"cpu-used": "8"}),
    "AVI, Motion JPEG": ("avi", "mjpeg", {"pixels": "yuvj422p", "b": "8M"}),
    "AVI, H.264": ("avi", "libx264", {}),
    "MPEG-TS, HEVC": ("mpegts", "libx265", X265),
    "MPEG-PS, MPEG-2": ("mpeg", "mpeg2video", {"b": "8M"}),
    "MKV, HEVC": ("matroska", "libx265", X265),
    "MPEG-TS": ("mpegts", "libx264", {}),
    "MPEG-TS, interlaced": ("mpegts", "libx264", {"flags": "+ildct+ilme"}),
}


@cache
def written(kind):
    container, codec, options = KINDS[kind]
    return encode_clip(
        [each for each in LUMAS for _ in range(4)], container, codec, g="4", **options
    )


def opened(content):
    return Clip(MemoryBytes(content))


def which(frame):
    errors = [np.abs(frame.luma.astype(int) - each).mean() for each in LUMAS]
    assert min(errors) < 2.5
    return int(np.argmin(errors))


@pytest.mark.parametrize("kind", KINDS)
def test_key_frames_come_from_all_over_the_clip(kind):
    clip = opened(written(kind))
    keys = list(clip.key_frames())
    assert len({which(each) for each in keys}) >= 5
    assert len({each.time for each in keys}) == len(keys)
    assert all(abs(each.time * 30 - 4 * which(each) - 1.5) < 3 for each in keys)
    following = [which(each) for each in clip.frames_after(keys[1], 2)]
    assert following == ([] if "JPEG" in kind or "ProRes" in kind else [which(keys[1])] * 2)
    assert (clip.shape, clip.damage) == ((144, 256), None)


@pytest.mark.parametrize("loops", [2, 6, 16, 60])
def test_a_clip_that_loops_gives_each_key_frame_once(loops):
    keys = opened(encode_clip(LUMAS * loops, "avi", "mjpeg", pixels="yuvj422p", qmax="2", qmin="2"))
    assert sorted(map(which, keys.key_frames())) == list(range(len(LUMAS)))


def test_a_seek_into_the_middle_of_a_frame_gives_no_part_of_it():
    noisy = [camera(str(number), (144, 256)).scene() for number in range(12)]
    clip = opened(encode_clip(noisy, "mpeg", "libx264", g="1", crf="10"))
    assert 8 <= len(list(itertools.islice(clip.key_frames(), 24))) <= 12
    assert clip.damage is None


def test_a_rotation_tag_is_not_applied():
    upright = struct.pack(">9i", 1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30)
    turned = struct.pack(">9i", 0, 1 << 16, 0, -1 << 16, 0, 0, 0, 0, 1 << 30)
    before, found, after = written("MP4, H.264").rpartition(upright)
    assert found
    assert which(next(opened(before + turned + after).key_frames())) == 0


@pytest.mark.parametrize("kind", ["MP4 in fragments", "WebM, VP9", "AVI, Motion JPEG", "MPEG-TS"])
def test_a_cut_clip_gives_what_survives(kind):
    content = written(kind)
    clip = opened(content[: len(content) * 2 // 3 | 1])
    assert which(next(clip.key_frames())) == 0
    assert len(list(clip.key_frames())) > 1
    assert clip.damage == "truncated"


@pytest.mark.parametrize("lost", [1, 512, 5 * 188, 4096])
def test_a_transport_stream_that_has_lost_its_start_gives_the_rest(lost):
    content = written("MPEG-TS")[lost:]
    with pytest.raises(IsClipError):
        open_picture(MemoryBytes(content))
    assert {which(each) for each in opened(content).key_frames()} >= {3, 4, 5}


@pytest.mark.parametrize("is_archive", [False, True])
def test_text_or_an_archive_is_no_transport_stream(is_archive):
    content = (
        zipped({"a.ts": written("MPEG-TS")}, zipfile.ZIP_STORED) if is_archive else b"G" * 5000
    )
    with pytest.raises(NotAnImageError):
        open_picture(MemoryBytes(content), behind_stray_bytes=False)


def test_a_cut_clip_that_has_lost_its_index_says_so():
    with pytest.raises(UnreadableError, match="truncated MP4: its index is lost"):
        opened(written("MP4, H.264")[:3000])


def test_damage_is_flagged():
    content = written("MP4, H.264")
    clip = opened(content[:900] + bytes(1500) + content[2400:])
    assert list(clip.key_frames())
    assert clip.damage == "damaged"


@pytest.mark.parametrize("kind", ["MOV, HEVC", "MOV, 10 bits"])
def test_an_hevc_frame_that_ends_early_is_flagged_and_shows_no_other_frame(kind):
    content = bytearray(written(kind))
    with av.open(io.BytesIO(content)) as file:
        keys = [(each.pos, each.size) for each in file.demux(video=0) if each.is_keyframe]
    for start, size in keys[1:]:
        content[start + size // 4 : start + size] = b"\xff" * (size - size // 4)
    clip = opened(bytes(content))
    _, *others = clip.key_frames()
    assert clip.damage == "damaged"
    assert others
    assert not any(each.luma[-1].any() for each in others)


def test_nothing_in_a_file_makes_it_open_another(tmp_path):
    (tmp_path / "real.ts").write_bytes(written("MPEG-TS"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        for target in (tmp_path / "real.ts", f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"):
            playlists = (
                f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{target}\n#EXT-X-ENDLIST\n",
                f"ffconcat version 1.0\nfile '{target}'\n",
            )
            for start in (b"", b"RIFF\0\0\0\0AVI ", b"\0\0\0\x10ftypisom\0\0\0\0"):
                for playlist in playlists:
                    with pytest.raises((NotAnImageError, UnreadableError)):
                        list(opened(start + playlist.encode()).key_frames())
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@given(st.sampled_from(list(KINDS)), st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=6))))
@settings(max_examples=150)
def test_a_mangled_clip_is_decoded_or_refused(kind, changes):
    content = bytearray(written(kind))
    for share, junk in changes:
        at = int(share * len(content))
        content[at : at + len(junk)] = junk
    with contextlib.suppress(NotAnImageError, UnreadableError):
        clip = opened(bytes(content))
        for key in list(clip.key_frames())[:2]:
            assert all(each.luma.shape == clip.shape for each in (key, *clip.frames_after(key, 3)))


@pytest.mark.parametrize("container", ["mp4", "matroska", "mpegts"])
def test_a_stores_fault_at_any_read_is_raised_and_nothing_is_printed(container, capfd):
    lumas = [camera(str(number), (144, 256), noise=20).scene() for number in range(24)]
    content = encode_clip(lumas, container, g="4", crf="10")

    class Failing(MemoryBytes):
        def read(self, offset, length):
            if next(reads) >= sound_reads:
                raise StoreError("the store is down")
            return super().read(offset, length)

    reads, sound_reads = itertools.count(), math.inf
    assert len(list(Clip(Failing(content)).key_frames())) >= 5
    for sound_reads in range(next(reads)):  # noqa: B007 - `Failing` reads it
        reads = itertools.count()
        with pytest.raises(StoreError):
            list(Clip(Failing(content)).key_frames())
    assert "Traceback" not in capfd.readouterr().err
