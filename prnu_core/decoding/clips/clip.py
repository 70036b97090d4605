"""A video's frames as luma, by FFmpeg, from only the bytes that those frames need."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import av
import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, Slice, SourceFile
from prnu_core.decoding.clips.codecs import CODECS, decode_run, limit
from prnu_core.decoding.clips.formats import MP4, ClipFormat, Seeking, find_clip
from prnu_core.decoding.clips.packets import ByByte, ByCount, ByTime, Packets, Progress
from prnu_core.decoding.clips.quicktime import Track
from prnu_core.decoding.metadata import Metadata
from prnu_core.decoding.signatures import UNKNOWN_FORMAT
from prnu_core.decoding.ycbcr import coded_luma
from prnu_core.errors import NotAnImageError, UnreadableError, in_words, library_errors
from prnu_core.limits import MAX_CLIP_PIXELS
from prnu_core.numerics.arrays import Luma, shape_of
from prnu_core.numerics.shapes import Shape

_OPTIONS = {
    "protocol_whitelist": "none",
    "codec_whitelist": ",".join(CODECS),
    "max_pixels": str(MAX_CLIP_PIXELS),
    "threads": "1",  # there is one worker process a core
    "fpsprobesize": "0",
    "ignore_editlist": "1",  # what a player leaves out is evidence too
}
_MOST_MISSES = 12  # seeks in a row that find no new key frame
_MOST_TO_REFRESH = 300  # packets
_KEY_PACKETS = 2  # an interlaced frame may come as two


@dataclass(frozen=True)
class Frame:
    time: float
    """Seconds from the first frame that is stored."""
    luma: Luma
    place: int
    """Where to seek to for its key frame."""
    is_played: bool
    """False if an edit list hides it from a player."""


class _FailingOnce(SourceFile):
    """FFmpeg reads on after a store's fault, and PyAV would print each error but the last."""

    _has_failed = False

    def read(self, size: int | None = -1) -> bytes:
        if self._has_failed:
            return b""
        self._has_failed = True
        content = super().read(size)
        self._has_failed = False
        return content


class Clip:
    def __init__(self, source: ByteSource) -> None:
        """Raises NotAnImageError or UnreadableError, with the reason."""
        recognised = find_clip(source)
        if recognised is None:
            raise NotAnImageError(UNKNOWN_FORMAT)
        found, source = recognised
        self.format_name = found.name
        self.has_other_frames = False
        """Whether some cannot be tested: those of another stream, or of another shape."""
        self.damage = "truncated" if found.claimed_size(source) > source.size else None
        try:
            self._file = _open(source, found)
        except (av.FFmpegError, OSError) as error:
            cause = "its index is lost" if self.damage else in_words(_plainly(error))
            raise UnreadableError(f"{self.damage or 'damaged'} {found.name}: {cause}") from error
        with library_errors(found.name):
            self._stream = self._choose_stream()
            self.shape: Shape = self._stream.codec_context.height, self._stream.codec_context.width
            aspect = float(self._stream.sample_aspect_ratio or 1)
        self._played: list[tuple[float, float]] = []
        if found is MP4:
            track = Track(source, self._stream.id)
            self._played = track.played()
            self.shape = _largest_alike(self.shape, track.shapes())
        self.aspect = aspect if 0.4 < aspect < 2.5 else 1.0
        """A pixel's width over its height."""
        if not 0 < math.prod(self.shape) <= MAX_CLIP_PIXELS:
            raise UnreadableError(
                f"damaged {found.name}, or its frames are past the limit of"
                f" {MAX_CLIP_PIXELS // 10**6} megapixels"
            )
        self._packets = self._open_packets(found, source)

    def metadata(self) -> Metadata:
        tags = {name.rpartition(".")[2]: text[:200] for name, text in self._file.metadata.items()}
        return Metadata(
            *(tags.get(name, "") for name in ("make", "model", "software", "creation_time"))
        )

    @property
    def may_be_edited(self) -> bool:
        """A program that has written a clip names itself as its encoder. Cameras do not."""
        return "encoder" in map(str.lower, self._file.metadata) or self.metadata().names_editor

    def key_frames(self, on_progress: Progress = lambda: None) -> Iterator[Frame]:
        """Each once, even if the clip loops, and spread over it however few are taken."""
        seen: set[bytes] = set()
        misses = 0
        for place in self._packets.spread(on_progress):
            if frame := self._new_key_frame(place, seen):
                misses = 0
                yield frame
            elif (misses := misses + 1) == _MOST_MISSES:
                break
        # Spread seeks pass over key frames that take up only a small share of the clip.
        for place in self._packets.listed(on_progress):
            on_progress()
            if frame := self._new_key_frame(place, seen):
                yield frame
        if not seen:
            raise UnreadableError(f"damaged {self.format_name}: none of its frames can be found")

    def frames_after(self, key: Frame, most: int, stride: int = 1) -> Iterator[Frame]:
        """Every `stride`-th of up to `most` that depend on this key frame."""
        return self._decoded(self._run(key, most), key.place, keys_only=False, stride=stride)

    def count_after(self, key: Frame, most: int) -> int:
        """How many frames depend on this key frame, up to `most`. None is decoded."""
        return sum(1 for _ in itertools.islice(self._run(key, most), 1, None))

    def _run(self, key: Frame, most: int) -> Iterator[Any]:
        packets = self._packets.from_key_frame(key.place)
        others = itertools.takewhile(lambda each: not each.is_keyframe, packets)
        return itertools.chain(itertools.islice(packets, 1), itertools.islice(others, most))

    def _new_key_frame(self, place: int, seen: set[bytes]) -> Frame | None:
        packets = self._packets.from_key_frame(place)
        key = next(packets, None)
        if key is None or (content := hashlib.sha256(key).digest()) in seen:
            return None
        seen.add(content)
        first = itertools.chain([key], itertools.islice(packets, _KEY_PACKETS - 1))
        frame = next(self._decoded(first, place, keys_only=True), None)
        if frame is None and self.damage != "damaged":
            # A live encoder may refresh the picture strip by strip, so it is whole only later.
            later = itertools.islice(self._packets.from_key_frame(place), _MOST_TO_REFRESH)
            frame = next(self._decoded(later, place, keys_only=False), None)
        return frame

    def _open_packets(self, found: ClipFormat, source: ByteSource) -> Packets:
        def open_at(offset: int) -> Any:
            return _open(Slice(source, offset, source.size), found)

        if found.seeking is Seeking.BY_TIME:
            return ByTime(self._stream, source.size, self._note_damage, self._played)
        if found.seeking is Seeking.BY_BYTE:
            return ByByte(self._stream, source.size, self._note_damage)
        return ByCount(self._stream, source.size, self._note_damage, open_at)

    def _choose_stream(self) -> Any:
        """The video stream with the largest frame. A cover picture does not count."""
        cover = av.stream.Disposition.attached_pic
        streams = [each for each in self._file.streams.video if not each.disposition & cover]
        if not streams and self._file.streams.audio:
            raise NotAnImageError(f"a {self.format_name} file with sound and no video")
        if not streams and self._file.streams.subtitles:
            raise NotAnImageError(f"a {self.format_name} file with subtitles and no video")
        usable = [each for each in streams if each.codec_context and each.name in CODECS]
        if not usable:
            if named := next((each.name for each in streams if each.codec_context), None):
                raise UnreadableError(f"unsupported {self.format_name}: its codec is {named}")
            raise UnreadableError(f"damaged or unsupported {self.format_name}: no codec is known")
        self.has_other_frames = len(streams) > 1
        stream = max(usable, key=lambda each: each.width * each.height)
        for other in self._file.streams:
            if other is not stream:
                other.discard = av.stream.Discard.all
        limit(stream.codec_context)
        return stream

    def _decoded(
        self, packets: Iterator[Any], place: int, *, keys_only: bool, stride: int = 1
    ) -> Iterator[Frame]:
        frames = decode_run(self._stream, packets, self._note_damage, keys_only=keys_only)
        for frame in itertools.islice(frames, 0 if keys_only else stride, None, stride):
            if (luma := self._in_own_shape(coded_luma(frame))) is not None:
                seconds = round(self._packets.seconds(frame.pts), 3)
                yield Frame(seconds, luma, place, self._is_played(frame))

    def _is_played(self, frame: Any) -> bool:
        if not self._played or frame.pts is None:
            return True
        end = frame.pts + (frame.duration or 1)
        return any(first < end and frame.pts < last for first, last in self._played)

    def _in_own_shape(self, luma: Luma) -> Luma | None:
        """A call's recording changes its size with the connection, and still shows the same cut."""
        rows, columns = self.shape
        if not _are_alike(self.shape, shape_of(luma)):
            self.has_other_frames = True
            return None
        return np.array(Image.fromarray(luma).resize((columns, rows), Image.Resampling.LANCZOS))

    def _note_damage(self) -> None:
        self.damage = self.damage or "damaged"


def _open(source: ByteSource, found: ClipFormat) -> Any:
    return av.open(
        _FailingOnce(source),
        "r",
        format=found.demuxer,
        options=_OPTIONS,
        metadata_errors="replace",
        io_open=_refuse_to_open,
    )


def _are_alike(one: Shape, other: Shape) -> bool:
    return math.isclose(one[0] * other[1], one[1] * other[0], rel_tol=0.01)


def _largest_alike(first: Shape, described: list[Shape]) -> Shape:
    """Scaling the later frames down to the size of a small opening would lose their noise."""
    alike = [each for each in described if _are_alike(first, each)] if len(described) > 1 else []
    return max([first, *(e for e in alike if math.prod(e) <= MAX_CLIP_PIXELS)], key=math.prod)


def _plainly(error: Exception) -> Exception:
    return ValueError(getattr(error, "strerror", None) or "")


def _refuse_to_open(*_: object) -> NoReturn:
    raise UnreadableError("it refers to another file, which is not opened")
