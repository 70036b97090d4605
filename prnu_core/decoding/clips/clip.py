"""A video's frames as luma, by FFmpeg, from only the bytes that those frames need."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn

import av
import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.decoding.clips.codecs import CODECS, decode_run, limit
from prnu_core.decoding.clips.formats import clip_format
from prnu_core.decoding.metadata import Metadata
from prnu_core.decoding.signatures import HEAD_BYTES, UNKNOWN_FORMAT
from prnu_core.decoding.ycbcr import coded_luma
from prnu_core.errors import NotAnImageError, UnreadableError, in_words, library_errors
from prnu_core.limits import MAX_CLIP_PIXELS
from prnu_core.numerics.arrays import Luma
from prnu_core.numerics.shapes import Shape
from prnu_core.numerics.spreading import spread_shares

_OPTIONS = {
    "protocol_whitelist": "none",
    "codec_whitelist": ",".join(CODECS),
    "max_pixels": str(MAX_CLIP_PIXELS),
    "threads": "1",  # there is one worker process a core
    "fpsprobesize": "0",
}
_MOST_PACKETS = 1200  # to a key frame, from where a seek lands
_MOST_MISSES = 12  # seeks in a row that find no new key frame
_LEAST_SURVIVING = 0.25  # of a cut file, for seeks all over its claimed length to find enough
_KEY_PACKETS = 2  # an interlaced frame may come as two


@dataclass(frozen=True)
class Frame:
    time: float
    """Seconds from the clip's start."""
    luma: Luma
    place: int
    """Where to seek to for its key frame: a time, or a byte in a format with no index."""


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
        found = clip_format(source.read(0, HEAD_BYTES))
        if found is None:
            raise NotAnImageError(UNKNOWN_FORMAT)
        self.format_name = found.name
        self.has_other_frames = False
        """Whether some cannot be tested: those of another stream, or of another shape."""
        self._size, self._has_index = source.size, found.has_index
        self._surviving = source.size / max(found.claimed_size(source), source.size)
        self.damage = "truncated" if self._surviving < 1 else None
        try:
            self._file: Any = av.open(
                _FailingOnce(source),
                "r",
                format=found.demuxer,
                options=_OPTIONS,
                metadata_errors="replace",
                io_open=_refuse_to_open,
            )
        except (av.FFmpegError, OSError) as error:
            cause = "its index is lost" if self.damage else in_words(_plainly(error))
            raise UnreadableError(f"{self.damage or 'damaged'} {found.name}: {cause}") from error
        with library_errors(found.name):
            self._stream = self._choose_stream()
            self.shape: Shape = self._stream.codec_context.height, self._stream.codec_context.width
            aspect = float(self._stream.sample_aspect_ratio or 1)
        self.aspect = aspect if 0.4 < aspect < 2.5 else 1.0
        """A pixel's width over its height."""
        if not 0 < math.prod(self.shape) <= MAX_CLIP_PIXELS:
            raise UnreadableError(
                f"damaged {found.name}, or its frames are past the limit of"
                f" {MAX_CLIP_PIXELS // 10**6} megapixels"
            )
        self._start = self._stream.start_time or 0

    def metadata(self) -> Metadata:
        tags = {name.rpartition(".")[2]: text[:200] for name, text in self._file.metadata.items()}
        return Metadata(
            *(tags.get(name, "") for name in ("make", "model", "software", "creation_time"))
        )

    @property
    def may_be_edited(self) -> bool:
        """A program that has written a clip names itself as its encoder. Cameras do not."""
        return "encoder" in map(str.lower, self._file.metadata) or self.metadata().names_editor

    def key_frames(self) -> Iterator[Frame]:
        """Each once, even if the clip loops, and spread over it however few are taken."""
        seen, misses = set(), 0
        for place in map(self._place, spread_shares()):
            packets = self._packets_from(place)
            key = next(packets, None)
            misses += 1
            if key is not None and (content := hashlib.sha256(key).digest()) not in seen:
                seen.add(content)
                first = itertools.chain([key], itertools.islice(packets, _KEY_PACKETS - 1))
                if frame := next(self._decoded(first, place, keys_only=True), None):
                    misses = 0
                    yield frame
            if misses == _MOST_MISSES:
                break
        if not seen:
            raise UnreadableError(f"damaged {self.format_name}: none of its frames can be found")

    def frames_after(self, key: Frame, most: int, stride: int = 1) -> Iterator[Frame]:
        """Every `stride`-th of up to `most` that depend on this key frame."""
        packets = self._packets_from(key.place)
        others = itertools.takewhile(lambda each: not each.is_keyframe, packets)
        run = itertools.chain(itertools.islice(packets, 1), itertools.islice(others, most))
        return self._decoded(run, key.place, keys_only=False, stride=stride)

    def _place(self, share: float) -> int:
        """With no index it is a byte, since the times start again where recordings were joined."""
        if not self._has_index:
            return int(share * self._size)
        stream = self._stream
        length = stream.duration or (self._file.duration or 0) / av.time_base / stream.time_base
        return self._start + int(share * length * min(self._surviving / _LEAST_SURVIVING, 1))

    def _choose_stream(self) -> Any:
        """The video stream with the largest frame. A cover picture does not count."""
        cover = av.stream.Disposition.attached_pic
        streams = [each for each in self._file.streams.video if not each.disposition & cover]
        if not streams and self._file.streams.audio:
            raise NotAnImageError(f"a {self.format_name} file with sound and no video")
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

    def _packets_from(self, place: int) -> Iterator[Any]:
        """From the key frame at or before `place`, or the next if the file has no index."""

        def is_too_early(packet: Any) -> bool:
            lost_index = self._has_index and self._surviving < 1 and place > self._start
            return not packet.is_keyframe or (lost_index and (packet.dts or 0) < place)

        with suppress(av.FFmpegError, OverflowError):  # it then reads on from where it is
            self._file.seek(place, stream=self._stream, unsupported_byte_offset=not self._has_index)
        try:
            packets = (each for each in self._file.demux(self._stream) if each.size)
            may_be_partial = place > 0 and not self._has_index
            near = itertools.islice(packets, int(may_be_partial), _MOST_PACKETS)
            yield from itertools.dropwhile(is_too_early, near)
        except (av.FFmpegError, IndexError):
            self._note_damage()

    def _decoded(
        self, packets: Iterator[Any], place: int, *, keys_only: bool, stride: int = 1
    ) -> Iterator[Frame]:
        frames = decode_run(self._stream, packets, self._note_damage, keys_only=keys_only)
        for frame in itertools.islice(frames, 0 if keys_only else stride, None, stride):
            if (luma := self._in_own_shape(coded_luma(frame))) is not None:
                seconds = float(((frame.pts or self._start) - self._start) * self._stream.time_base)
                yield Frame(round(seconds, 3), luma, place)

    def _in_own_shape(self, luma: Luma) -> Luma | None:
        """A call's recording changes its size with the connection, and still shows the same cut."""
        rows, columns = self.shape
        if not math.isclose(rows * luma.shape[1], columns * len(luma), rel_tol=0.01):
            self.has_other_frames = True
            return None
        return np.array(Image.fromarray(luma).resize((columns, rows), Image.Resampling.LANCZOS))

    def _note_damage(self) -> None:
        self.damage = self.damage or "damaged"


def _plainly(error: Exception) -> Exception:
    return ValueError(getattr(error, "strerror", None) or "")


def _refuse_to_open(*_: object) -> NoReturn:
    raise UnreadableError("it refers to another file, which is not opened")
