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

from prnu_core.decoding.bytesource import ByteSource, SourceFile
from prnu_core.decoding.clip_formats import clip_format
from prnu_core.decoding.metadata import Metadata
from prnu_core.decoding.signatures import HEAD_BYTES, UNKNOWN_FORMAT
from prnu_core.decoding.ycbcr import coded_luma, is_unfinished
from prnu_core.errors import NotAnImageError, UnreadableError, in_words, library_errors
from prnu_core.limits import MAX_CLIP_PIXELS
from prnu_core.numerics.arrays import Luma
from prnu_core.numerics.shapes import Shape
from prnu_core.numerics.spreading import spread_shares

_CODECS = ("h264", "hevc", "vp8", "vp9", "libdav1d", "mpeg4", "h263", "mjpeg", "mpeg2video")
_OPTIONS = {
    "protocol_whitelist": "none",
    "codec_whitelist": ",".join(_CODECS),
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
    """Where to seek to for its key frame."""


class Clip:
    def __init__(self, source: ByteSource) -> None:
        """Raises NotAnImageError or UnreadableError, with the reason."""
        found = clip_format(source.read(0, HEAD_BYTES))
        if found is None:
            raise NotAnImageError(UNKNOWN_FORMAT)
        self.format_name = found.name
        self._surviving = source.size / max(found.claimed_size(source), source.size)
        self.damage = "truncated" if self._surviving < 1 else None
        try:
            self._file: Any = av.open(
                SourceFile(source),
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
        # With no index, a seek to the very start lands just behind the first key frame.
        lead = 0 if found.has_index else int(1 / self._stream.time_base)
        self._first_place = self._start - lead

    def metadata(self) -> Metadata:
        tags = {name.rpartition(".")[2]: text[:200] for name, text in self._file.metadata.items()}
        return Metadata(
            *(tags.get(name, "") for name in ("make", "model", "software", "creation_time"))
        )

    def key_frames(self) -> Iterator[Frame]:
        """Each once, even if the clip loops, and spread over it however few are taken."""
        stream, seen, misses = self._stream, set(), 0
        length = stream.duration or (self._file.duration or 0) / av.time_base / stream.time_base
        length *= min(self._surviving / _LEAST_SURVIVING, 1)
        for share in spread_shares():
            place = self._start + int(share * length) if share else self._first_place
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

    def _choose_stream(self) -> Any:
        """The largest, and not a cover picture."""
        cover = av.stream.Disposition.attached_pic
        streams = [each for each in self._file.streams.video if not each.disposition & cover]
        if not streams and self._file.streams.audio:
            raise NotAnImageError(f"a {self.format_name} file with sound and no video")
        usable = [each for each in streams if each.codec_context and each.name in _CODECS]
        if not usable:
            named = next((each.name for each in streams if each.codec_context), "unknown")
            raise UnreadableError(
                f"damaged or unsupported {self.format_name}: its codec is {named}"
            )
        stream = max(usable, key=lambda each: each.width * each.height)
        for other in self._file.streams:
            if other is not stream:
                other.discard = av.stream.Discard.all
        _limited(stream.codec_context)
        return stream

    def _packets_from(self, place: int) -> Iterator[Any]:
        """From the key frame at or before `place`, or the next if the file may lack an index."""

        def is_too_early(packet: Any) -> bool:
            lacks_index = self._surviving < 1 and place > self._start
            return not packet.is_keyframe or (lacks_index and (packet.dts or 0) < place)

        with suppress(av.FFmpegError, OverflowError):  # it then reads on from where it is
            self._file.seek(place, stream=self._stream)
        try:
            packets = (each for each in self._file.demux(self._stream) if each.size)
            near = itertools.islice(packets, _MOST_PACKETS)
            yield from itertools.dropwhile(is_too_early, near)
        except (av.FFmpegError, IndexError):
            self._note_damage()

    def _decoded(
        self, packets: Iterator[Any], place: int, *, keys_only: bool, stride: int = 1
    ) -> Iterator[Frame]:
        decoder = self._clean_decoder()
        if decoder.name != "libdav1d":  # which would keep the first setting for good
            decoder.skip_frame = "NONKEY" if keys_only else "DEFAULT"
        to_the_end = itertools.chain(packets, [None])
        frames = (frame for packet in to_the_end for frame in self._decode(decoder, packet))
        for frame in itertools.islice(frames, 0 if keys_only else stride, None, stride):
            if frame.is_corrupt or (decoder.name == "hevc" and is_unfinished(frame)):
                self._note_damage()
            if (frame.height, frame.width) == self.shape:
                seconds = float(((frame.pts or self._start) - self._start) * self._stream.time_base)
                yield Frame(round(seconds, 3), np.array(coded_luma(frame)), place)

    def _clean_decoder(self) -> Any:
        """HEVC's does not paint over damage, so a used one would show an earlier frame there."""
        own = self._stream.codec_context
        if own.name != "hevc":
            own.flush_buffers()
            return own
        new = av.CodecContext.create("hevc", "r")
        new.extradata = own.extradata
        return _limited(new)

    def _decode(self, decoder: Any, packet: Any) -> list[Any]:
        try:
            return list(decoder.decode(packet))
        except av.FFmpegError:
            self._note_damage()
            return []

    def _note_damage(self) -> None:
        self.damage = self.damage or "damaged"


def _limited(decoder: Any) -> Any:
    decoder.thread_count = 1
    decoder.options = {"max_pixels": str(MAX_CLIP_PIXELS)}
    return decoder


def _plainly(error: Exception) -> Exception:
    return ValueError(getattr(error, "strerror", None) or "")


def _refuse_to_open(*_: object) -> NoReturn:
    raise UnreadableError("it refers to another file, which is not opened")
