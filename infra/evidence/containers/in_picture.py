"""Pictures and clips inside a picture. The worker that tests the picture lists them.

A step's place is (offset,), and for a HEIF's further picture also the change that makes it primary.
"""

from collections.abc import Iterator

from infra.evidence.containers.base import (
    ContainerFormat,
    Content,
    Description,
    ListingOptions,
    Member,
)
from infra.evidence.keys import Key, Step
from prnu_core.decoding.bytesource import ByteSource, Slice
from prnu_core.decoding.formats import open_picture
from prnu_core.decoding.inner import Search
from prnu_core.decoding.picture import Picture


def inner_steps(key: Key, picture: Picture, search: Search) -> dict[str, Step]:
    """By their names. What is itself such a member has been listed with all that it holds."""
    is_inner = any(step.kind == IN_PICTURE.name for step in key.steps)
    return {} if is_inner else _steps(picture, search)


def _steps(picture: Picture, search: Search) -> dict[str, Step]:
    return {
        each.name: Step(IN_PICTURE.name, each.size, (each.offset, *each.change))
        for each in picture.inner_files(search)
    }


class PictureFile:
    def __init__(self, content: Content) -> None:
        self._source = content.source

    def members(self, _: ListingOptions) -> Iterator[Member]:
        steps = _steps(open_picture(self._source, behind_stray_bytes=False), Search.WHOLE)
        return (Member(name, step) for name, step in steps.items())

    def open(self, step: Step) -> ByteSource:
        offset, *change = step.place
        part = Slice(self._source, offset, step.size)
        return _Changed(part, change[0], change[2].to_bytes(change[1])) if change else part

    def describe(self, step: Step) -> Description:
        offset, *change = step.place
        if change:
            return Description(f"the whole file, changed at offset {change[0]} to make it primary")
        return Description(f"offset {offset}")


class _Changed:
    def __init__(self, source: ByteSource, offset: int, field: bytes) -> None:
        self.size = source.size
        self._source, self._offset, self._field = source, offset, field

    def read(self, offset: int, length: int) -> bytes:
        content, at = self._source.read(offset, length), self._offset - offset
        field = self._field[max(-at, 0) : max(len(content) - at, 0)]
        return content[: max(at, 0)] + field + content[max(at, 0) + len(field) :]


IN_PICTURE = ContainerFormat("picture file", lambda *_: False, PictureFile, is_direct=True)
