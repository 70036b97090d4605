"""The pictures and attachments of a PDF, in all of its revisions.

A step's place is (object, generation). For an inline picture or an earlier revision, there follow
the picture's number or else 0, and the end of that revision or else 0.
"""

import hashlib
from collections.abc import Iterator

from infra.evidence.containers.base import (
    ContainerFormat,
    Content,
    Description,
    ListingOptions,
    Member,
    unreadable,
)
from infra.evidence.containers.pdf_revision import ObjectId, Revision
from infra.evidence.containers.searching import find_all
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, Slice
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError, library_errors

_END = b"%%EOF"
_LATEST = 0
_MOST_REVISIONS = 500


class PdfDocument:
    def __init__(self, content: Content) -> None:
        self._source = content.source
        self._on_progress = content.on_progress
        with library_errors("PDF"):
            self._latest = Revision(self._source)
        self._earlier = (_LATEST, self._latest)

    def members(self, _: ListingOptions) -> Iterator[Member]:
        """Of an earlier revision, only what no later one has."""
        offsets: set[tuple[ObjectId, int]] = set()
        digests: set[bytes] = set()
        for folder, end in self._revisions():
            with library_errors("PDF"):
                stored = self._revision(end).offsets().items()
            for key in [key for key, offset in stored if (key, offset) not in offsets]:
                self._on_progress()
                yield from self._members(folder, end, key, digests)
            offsets.update(stored)
        if _END not in self._source.read(max(self._source.size - 4096, 0), 4096):
            raise UnreadableError("it is truncated")

    def open(self, step: Step) -> ByteSource:
        number, generation, *rest = step.place
        inline, end = rest or (0, _LATEST)
        with library_errors("picture in a PDF"):
            return MemoryBytes(self._revision(end).content((number, generation), inline))

    def describe(self, step: Step) -> Description:
        number, generation, inline, end = (*step.place, 0, 0)[:4]
        place = f"object {number} {generation}"
        if inline:
            place += f", inline picture {inline}"
        if end:
            place += f", in the revision that ends at offset {end}"
        return Description(place)

    def _revisions(self) -> Iterator[tuple[str, int]]:
        """Each one's folder and end, the latest first. A save only adds to the file."""
        yield "", _LATEST
        marks = find_all(self._source, _END, 0, self._source.size)
        ends = [mark + len(_END) for mark in marks if self._is_followed_by_a_save(mark + len(_END))]
        for number, end in reversed(list(enumerate(ends, 1))[-_MOST_REVISIONS:]):
            self._on_progress()
            try:
                with library_errors("PDF"):
                    self._revision(end)
            except UnreadableError:
                continue  # The mark ends no document, as behind a linearised file's first table.
            yield f"revision-{number}/", end
        if len(ends) > _MOST_REVISIONS:
            raise UnreadableError(f"past the limit of {_MOST_REVISIONS} revisions")

    def _is_followed_by_a_save(self, end: int) -> bool:
        """It is not where the file ends, or where a PDF ends that is attached to this one."""
        following = self._source.read(end, 64).lstrip()
        return end < self._source.size - 8 and not following.startswith(b"endstream")

    def _revision(self, end: int) -> Revision:
        if end == _LATEST:
            return self._latest
        if self._earlier[0] != end:
            self._earlier = (end, Revision(Slice(self._source, 0, end)))
        return self._earlier[1]

    def _members(
        self, folder: str, end: int, key: ObjectId, digests: set[bytes]
    ) -> Iterator[Member]:
        revision = self._revision(end)
        try:
            with library_errors("stream in a PDF"):
                names = revision.names(key)
        except UnreadableError as error:
            step = Step(PDF.name, 0, (*key, 0, end))
            yield Member(f"{folder}object-{key[0]}", step, finding=unreadable(str(error)))
            return
        for inline, name in names.items():
            place = (*key, inline, end) if inline or end else key
            try:
                with library_errors("picture in a PDF"):
                    content = revision.content(key, inline)
            except UnreadableError as error:
                step = Step(PDF.name, 0, place)
                yield Member(folder + name, step, finding=unreadable(str(error)))
                continue
            digest = hashlib.sha256(content).digest()
            if end == _LATEST or digest not in digests:
                yield Member(folder + name, Step(PDF.name, len(content), place))
            digests.add(digest)


PDF = ContainerFormat("PDF document", signature(rb"[^%]{0,128}%PDF-"), PdfDocument, may_crash=True)
