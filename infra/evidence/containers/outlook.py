"""What Outlook's files have in common: a tree of folders, messages and attachments.

A step's place is each child's position from the root down, and last a number: 0 for the content of
that node, and 1 or more for a file that is written out in its text.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from infra.evidence.containers.base import (
    MAX_MESSAGE_BYTES,
    MIN_BYTES_A_MEMBER,
    Content,
    Description,
    ListingOptions,
    Member,
    expansion_limit,
    unopened,
)
from infra.evidence.containers.encoded_text import Part, files_in_text
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.errors import UnreadableError, library_errors

NAME_PROPERTIES = (0x3707, 0x3704, 0x3001)
"""An attachment's long name, its short name, and the name that is shown."""
BODY_PROPERTIES = (0x1013, 0x1000)
"""A message as HTML, and as plain text."""
UNICODE = 0x001F

_MOST_LEVELS = 100


@dataclass(frozen=True)
class Node:
    name: str = ""
    """Empty for one that adds no level to its members' names."""
    children: Sequence[Callable[[], "Node"]] = ()
    """Each is loaded on its own, so that a damaged one takes no other along."""
    content: ByteSource | None = None
    is_text: bool = False
    """Whether its content is a message's body, which is searched and is no member itself."""


@contextmanager
def libyal_errors(format_name: str) -> Iterator[None]:
    """These libraries also raise MemoryError, when an item is too damaged to be loaded."""
    with library_errors(format_name):
        try:
            yield
        except MemoryError as error:
            raise OSError(*error.args) from error


class LibraryBytes:
    """A stream of libpff or libolecf."""

    def __init__(self, size: int, read_at: Callable[[int, int], bytes]) -> None:
        self.size = size
        self._read_at = read_at

    def read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        with libyal_errors("Outlook attachment"):
            return self._read_at(length, offset) if length > 0 else b""


class OutlookFile:
    def __init__(self, kind: str, root: Node, content: Content, *, is_cut: bool = False) -> None:
        self._kind = kind
        self._root = root
        self._size = content.source.size
        self._on_progress = content.on_progress
        self._is_cut = is_cut
        self._way: list[tuple[int, Node]] = []

    def members(self, _: ListingOptions) -> Iterator[Member]:
        waiting: list[tuple[str, tuple[int, ...], Callable[[], Node]]]
        waiting = [("", (), lambda: self._root)]
        room = self._size // MIN_BYTES_A_MEMBER
        while waiting:
            folder, path, load = waiting.pop()
            self._on_progress()
            try:
                if len(path) > _MOST_LEVELS:
                    raise UnreadableError(f"past the limit of {_MOST_LEVELS} levels")
                with libyal_errors(self._kind):
                    node = load()
                    name = "/".join(filter(None, (folder, node.name)))
                    found = list(self._members_of(node, name, path))
            except UnreadableError as error:
                name = f"{folder}/item-{path[-1] + 1}".lstrip("/")
                yield Member(name, Step(self._kind, 0, (*path, 0)), finding=unopened(str(error)))
                continue
            yield from found
            if (room := room - len(node.children)) < 0:
                raise UnreadableError("it is damaged: it has more items than it has room for")
            children = [(name, (*path, n), each) for n, each in enumerate(node.children)]
            waiting += reversed(children)
        if self._is_cut:
            raise UnreadableError("it is truncated")

    def open(self, step: Step) -> ByteSource:
        *path, number = step.place
        with libyal_errors(self._kind):
            content = self._node(path).content or MemoryBytes(b"")
            return MemoryBytes(_files_in_body(content)[number - 1][1]) if number else content

    def describe(self, step: Step) -> Description:
        *path, number = step.place
        within = f", file {number} in its text" if number else ""
        return Description(f"item {'.'.join(map(str, path))}{within}")

    def _members_of(self, node: Node, name: str, path: tuple[int, ...]) -> Iterator[Member]:
        if node.content is None:
            return
        if node.content.size > expansion_limit(self._size):
            raise UnreadableError("an attachment claims to be far larger than its whole file")
        if not node.is_text:
            yield Member(name, Step(self._kind, node.content.size, (*path, 0)))
            return
        for number, (inner, content) in enumerate(_files_in_body(node.content), 1):
            step = Step(self._kind, len(content), (*path, number))
            yield Member(f"{name}/found-{number}/{inner}", step)

    def _node(self, path: Sequence[int]) -> Node:
        """The way to the last one is kept, since the next lies in the same large folder."""
        node = self._root
        for level, position in enumerate(path):
            if level >= len(self._way) or self._way[level][0] != position:
                self._way[level:] = [(position, node.children[position]())]
            node = self._way[level][1]
        return node


def as_text(value: bytes, kind: int) -> str:
    """A property's value. The older kind of text is in a code page, mostly the Western one."""
    return value.decode("utf-16-le" if kind == UNICODE else "cp1252", "replace").rstrip("\0")


def _files_in_body(body: ByteSource) -> list[Part]:
    if body.size > MAX_MESSAGE_BYTES:
        raise UnreadableError(f"a message past the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
    # Encoded files are ASCII, so without its zeros a body in UTF-16 reads like any other.
    return list(files_in_text(body.read(0, body.size).replace(b"\0", b"")))
