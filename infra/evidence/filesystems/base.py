"""What every reader of a file system offers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import UnreadableError

Span = tuple[int, int]
"""An offset, and a length."""

NOT_LOADED = "its entry in the file system cannot be loaded"


class Partition(NamedTuple):
    offset: int
    size: int
    kind: str = ""
    """As its table describes it."""


@dataclass(frozen=True)
class Node:
    """An entry of a folder."""

    path: str
    inode: int
    size: int = 0
    deleted: bool = False
    fault: str = ""
    """Why it could not be loaded."""
    is_file: bool = False
    spans: Callable[[], list[Span]] = list
    """Where in the volume its content lies. Ask before the walk goes on."""


class FileSystem(Protocol):
    def walk(self) -> Iterator[Node]:
        """Raises UnreadableError, after those that it found, if there may be more."""
        ...

    def open(self, inode: int, size: int) -> ByteSource: ...

    def nanoseconds(self, inode: int) -> dict[str, int]:
        """Its times by their names, since 1970. One with no zone is counted as if it were UTC."""
        ...


class StoredContent:
    """A file's content, from a library's function that takes an offset and a length."""

    def __init__(self, read: Callable[[int, int], bytes], size: int) -> None:
        self._read = read
        self.size = size

    def read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        try:
            return self._read(offset, length) if length > 0 else b""
        except OSError as error:
            raise UnreadableError("its content cannot be read from the disk image") from error


class Patched:
    """A source with some bytes replaced, for a library that is stricter than it need be."""

    def __init__(self, source: ByteSource, offset: int, patch: bytes) -> None:
        self.size = source.size
        self._source = source
        self._offset = offset
        self._patch = patch

    def read(self, offset: int, length: int) -> bytes:
        content = self._source.read(offset, length)
        start = self._offset - offset
        if start >= len(content) or start + len(self._patch) <= 0:
            return content
        patch = self._patch[max(-start, 0) : len(content) - start]
        return content[: max(start, 0)] + patch + content[max(start, 0) + len(patch) :]
