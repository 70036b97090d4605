"""Reach key frames all over a video stream. The duration that a file states is never believed."""

import bisect
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import av

from prnu_core.numerics.spreading import spread_shares

_MOST_PACKETS = 1200  # to a key frame, from where a seek lands
_MOST_LISTED = 256  # key frames that are tried one by one, when spreading finds no more
_INDEXED_SHARE = 0.9  # of the file, which an index must reach for its last entry to be the end
_FAR_SECONDS = 10**7
_USUAL_RATE = 25
_DESCRIPTION = "new_extradata"

Progress = Callable[[], None]


class Packets(ABC):
    """A stream's packets from any place. What a place is depends on how the format is sought."""

    def __init__(self, stream: Any, size: int, on_damage: Callable[[], None]) -> None:
        self._stream, self._size, self._on_damage = stream, size, on_damage
        self._description: Any = None

    @abstractmethod
    def spread(self, on_progress: Progress) -> Iterator[int]:
        """Places without end, the start first, that cover the stream however few are taken."""

    def listed(self, on_progress: Progress) -> Sequence[int]:
        """The places of key frames all over the stream, for which the whole stream may be read."""
        places = self._key_places(on_progress)
        # Three times as many shares as places are sure to reach each of them.
        shares = itertools.islice(spread_shares(), min(3 * len(places), _MOST_LISTED))
        return list(dict.fromkeys(places[int(share * len(places))] for share in shares))

    def seconds(self, ticks: int | None) -> float:
        """The time of a decoded frame, from the stream's start."""
        start = self._stream.start_time or 0
        return 0.0 if ticks is None else float((ticks - start) * self._stream.time_base)

    def from_key_frame(self, place: int) -> Iterator[Any]:
        try:
            packets = self._from(place)
            near = itertools.islice(packets, _MOST_PACKETS)
            if key := next((each for each in near if each.is_keyframe), None):
                if self._description is not None:
                    key.set_sidedata(self._description)
                yield key
                yield from packets
        except (av.FFmpegError, IndexError):
            self._on_damage()

    @abstractmethod
    def _key_places(self, on_progress: Progress) -> list[int]: ...

    @abstractmethod
    def _from(self, place: int) -> Iterator[Any]: ...

    def _seek(self, place: int, *, is_byte: bool = False) -> None:
        with suppress(av.FFmpegError, OverflowError):  # It then reads on from where it is.
            self._stream.container.seek(place, stream=self._stream, unsupported_byte_offset=is_byte)

    def _read_on(self) -> Iterator[Any]:
        for packet in self._stream.container.demux(self._stream):
            # FFmpeg tells of another sample description once, in a packet that may not be decoded.
            if packet.has_sidedata(_DESCRIPTION):
                self._description = packet.get_sidedata(_DESCRIPTION)
            if packet.size:
                yield packet

    def _read_to_end(self, on_progress: Progress) -> Iterator[Any]:
        with suppress(av.FFmpegError, IndexError):  # The stream ends where it cannot be read.
            for number, packet in enumerate(self._read_on(), 1):
                if number % 256 == 0:
                    on_progress()
                yield packet


class ByByte(Packets):
    def spread(self, on_progress: Progress) -> Iterator[int]:
        return (int(share * self._size) for share in spread_shares())

    def _key_places(self, on_progress: Progress) -> list[int]:
        """Each lies at an earlier packet, since the first after a seek is dropped."""
        self._seek(0, is_byte=True)
        places, before = [], 0
        for packet in self._read_to_end(on_progress):
            if packet.is_keyframe:
                places.append(before)
            before = packet.pos or before
        return places

    def _from(self, place: int) -> Iterator[Any]:
        self._seek(place, is_byte=True)
        may_be_partial = place > 0
        return itertools.islice(self._read_on(), int(may_be_partial), None)


class ByCount(Packets):
    """The stream is read through once. A place is a key frame's number among all the frames."""

    def __init__(
        self, stream: Any, size: int, on_damage: Callable[[], None], open_at: Callable[[int], Any]
    ) -> None:
        """`open_at` opens the file anew from a byte on, for formats that refuse such a seek."""
        super().__init__(stream, size, on_damage)
        self._open_at = open_at
        self._offsets: dict[int, int] = {}
        self._count = 0
        self._rate = stream.codec_context.framerate or stream.average_rate or _USUAL_RATE

    def spread(self, on_progress: Progress) -> Iterator[int]:
        for packet in () if self._count else self._read_to_end(on_progress):
            if packet.is_keyframe and packet.pos is not None:
                self._offsets[self._count] = packet.pos
            self._count += 1
        if keys := list(self._offsets):
            for share in spread_shares():
                yield keys[max(bisect.bisect(keys, share * self._count) - 1, 0)]

    def seconds(self, ticks: int | None) -> float:
        return float((ticks or 0) / self._rate)

    def _key_places(self, on_progress: Progress) -> list[int]:
        return list(self._offsets)

    def _from(self, place: int) -> Iterator[Any]:
        for number, packet in enumerate(self._from_byte(self._offsets[place]), place):
            packet.pts = packet.dts = number
            yield packet

    def _from_byte(self, offset: int) -> Iterator[Any]:
        if self._stream.container.format.flags & av.format.Flags.no_byte_seek.value:
            with self._open_at(offset) as file:
                yield from (each for each in file.demux(video=0) if each.size)
        else:
            self._seek(offset, is_byte=True)
            yield from self._read_on()


class ByTime(Packets):
    def __init__(
        self,
        stream: Any,
        size: int,
        on_damage: Callable[[], None],
        played: Sequence[tuple[float, float]],
    ) -> None:
        super().__init__(stream, size, on_damage)
        self._start: int = stream.start_time or 0
        self._far = self._start + int(_FAR_SECONDS / stream.time_base)
        self._played = played
        self._exact: set[int] = set()
        """The places that stand for one key frame, which a coarse index may not list."""

    def spread(self, on_progress: Progress) -> Iterator[int]:
        """If an edit list plays under half of the stream, every other place lies in that part."""
        start = self._start
        yield start  # Reading it also brings the sample description in step with FFmpeg's.
        end = self._find_end(on_progress)
        played = [(first, min(last, end)) for first, last in self._played if first < end]
        is_mostly_hidden = 0 < 2 * sum(last - first for first, last in played) < end - start
        for share in itertools.islice(spread_shares(), 1, None):
            if is_mostly_hidden:
                yield _time_within(played, share)
            yield _time_within([(start, end)], share)

    def _find_end(self, on_progress: Progress) -> int:
        """By the index, if that reaches the file's end. Otherwise the rest of the file is read."""
        self._seek(self._far)  # FFmpeg loads or builds some indexes only for a seek.
        index = self._stream.index_entries
        stored = bisect.bisect(range(len(index)), False, key=lambda n: index[n].pos >= self._size)
        place = index[stored - 1].timestamp if stored else self._far
        if stored > 1 and index[stored - 1].pos > _INDEXED_SHARE * self._size:
            return self._start + int(place - index[0].timestamp) * stored // (stored - 1)
        for each in (place, self._start):
            self._seek(each)
            packets = self._read_to_end(on_progress)
            ends = (_time_of(packet) + (packet.duration or 1) for packet in packets)
            if (end := max(ends, default=None)) is not None:
                return int(end)
        return self._start

    def _key_places(self, on_progress: Progress) -> list[int]:
        index = self._stream.index_entries
        if 0 < len(index) == self._stream.frames:
            # The index has decoding times, and a seek takes the later time at which a frame shows.
            times = [each.timestamp for each in index if each.is_keyframe]
            return [*(each - 1 for each in times[1:]), self._far]
        self._seek(self._start)
        places = [_time_of(each) for each in self._read_to_end(on_progress) if each.is_keyframe]
        self._exact.update(places)
        return places

    def _from(self, place: int) -> Iterator[Any]:
        self._seek(place)
        if place not in self._exact:
            return self._read_on()
        return itertools.dropwhile(lambda each: _time_of(each) < place, self._read_on())


def _time_of(packet: Any) -> int:
    return int(packet.dts or 0 if packet.pts is None else packet.pts)


def _time_within(stretches: Sequence[tuple[float, float]], share: float) -> int:
    """The time that lies at this share of the stretches, if they are laid end to end."""
    left = share * sum(last - first for first, last in stretches)
    for first, last in stretches[:-1]:
        if left < last - first:
            return int(first + left)
        left -= last - first
    return int(stretches[-1][0] + left)
