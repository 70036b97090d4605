"""Search a source for a signature, a piece at a time."""

from collections.abc import Iterator

from prnu_core.decoding.bytesource import ByteSource

_FIRST_READ = 1 << 10
_MOST_READ = 1 << 22


def find_all(source: ByteSource, signature: bytes, start: int, stop: int) -> Iterator[int]:
    """Each offset from `start` up to `stop`. The pieces grow, as the first is often enough."""
    length = _FIRST_READ
    while start < stop:
        window = source.read(start, min(length, stop - start) + len(signature) - 1)
        if len(window) < len(signature):
            return
        found = window.find(signature)
        while found >= 0:
            yield start + found
            found = window.find(signature, found + 1)
        start += len(window) - len(signature) + 1
        length = min(4 * length, _MOST_READ)
