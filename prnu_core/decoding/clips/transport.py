"""Find the packets of an MPEG transport stream among other bytes."""

import re

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import HEAD_BYTES

_PACKET = 188
_STRIDES = (188, 192, 204)  # Camcorders add a time to each packet, and receivers a checksum.
_LEAST_PACKETS = 8
_MOST_TRIES = 16  # A table of numbers can look like packets at every fourth byte.
_MOST_JUNK = 1 << 20
_PADDING = 0x1FFF
_HEADER = rb"[\0-\x7f].[\x10-\x3f]"
_RUN = re.compile(
    b"G(?=%b(?:%b))"
    % (
        _HEADER,
        b"|".join(b"(?:.{%d}G%b){%d}" % (n - 4, _HEADER, _LEAST_PACKETS - 1) for n in _STRIDES),
    ),
    re.DOTALL,
)


def find_start(head: bytes, source: ByteSource) -> int | None:
    """Where the packets start, if junk comes first. A file with none costs one small read more.

    Packets must also fill the file's later part, or else it only holds a clip among other things.
    """
    later = source.size * 3 // 4
    places = {min(later, _MOST_JUNK), later} if source.size > 2 * HEAD_BYTES else set()
    if run := _find_run(head):
        return run[0]
    if not places or not all(_find_run(source.read(at, HEAD_BYTES)) for at in sorted(places)):
        return None
    for start in range(0, _MOST_JUNK + 1, HEAD_BYTES // 2):
        if run := _find_run(source.read(start, HEAD_BYTES)):
            return start + run[0]
    return None


def claimed_size(source: ByteSource) -> int:
    """It is more than the file's size if the file ends within a packet, and not in other bytes."""
    tail = source.read(max(source.size - HEAD_BYTES, 0), HEAD_BYTES)
    run = _find_run(tail)
    if run is None:
        return 0
    *whole, last = (tail[at : at + _PACKET] for at in run)
    is_packet = last[:1] == b"G" and (len(last) < 3 or _stream(last) in map(_stream, whole))
    return source.size + _PACKET - len(last) if is_packet else 0


def _find_run(window: bytes) -> range | None:
    """The places of packets, from the first that is found to the window's end."""
    for _, found in zip(range(_MOST_TRIES), _RUN.finditer(window), strict=False):
        for stride in _STRIDES:
            run = range(found.start(), len(window), stride)
            if _are_counted([window[at : at + 4] for at in run[:_LEAST_PACKETS]]):
                return run
    return None


def _are_counted(headers: list[bytes]) -> bool:
    """Each stream numbers its packets, which tells them from records of the same length."""
    if len(headers) < _LEAST_PACKETS or any(len(h) < 4 or h[:1] != b"G" for h in headers):
        return False
    expected: dict[int, int] = {}
    in_order = 0
    for header in headers:
        stream, number = _stream(header), header[3] % 16
        in_order += stream == _PADDING or expected.get(stream) == number
        expected[stream] = (number + 1) % 16
    return 2 * in_order >= len(headers)


def _stream(packet: bytes) -> int:
    return int.from_bytes(packet[1:3]) & 0x1FFF
