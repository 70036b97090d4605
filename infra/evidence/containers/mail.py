"""Attachments in EML and mbox.

A step's place is (message's offset, its size, part's number) in the strict reading. What only the
lenient reading finds has a 1 behind those.
"""

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    MAX_MESSAGE_BYTES,
    ContainerFormat,
    Content,
    Description,
    ListingOptions,
    Member,
    unopened,
)
from infra.evidence.containers.encoded_text import Part
from infra.evidence.containers.mime import FIRST_LINES, HEADER_END, lenient_parts, strict_parts
from infra.evidence.containers.msg import MSG
from infra.evidence.containers.pst import PST
from infra.evidence.containers.searching import find_all
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.signatures import HEAD_BYTES
from prnu_core.errors import UnreadableError, library_errors

_LONGEST_LEAD = 256
_LONGEST_HEADER = 1 << 18
_SEPARATOR = re.compile(rb"\s*From (?:[^\n]{0,200}(\n)|[^\r\n]{0,200}(\r))[!-9;-~]+:")
_WELL_FORMED_FIELD = re.compile(
    rb"^(?:Received|Return-Path|Delivered-To|Message-ID|MIME-Version|From|Subject): ",
    re.IGNORECASE | re.MULTILINE,
)
_TYPED_BY_PEOPLE = {b"from", b"to", b"subject"}
_MIME_FIELDS = {b"mime-version", b"content-type", b"content-disposition"}
"""Web servers' answers and programs' translations have these too."""
_MAIL_FIELD = re.compile(
    rb"(?:^|[\r\n])(received|return-path|delivered-to|message-id|mime-version|from|to|subject"
    rb"|content-type|content-disposition) *:"
)
# Servers put fields such as ARC-Seal and X-Spam-Status first, and all of those have a hyphen.
_FIRST_FIELD = re.compile(rb"(?:received|from|to|subject|date|-[a-z][a-z0-9]*+) *:")
_BARE_MULTIPART = re.compile(rb"\s*content-type: ?multipart/[^\0]{0,400}boundary=", re.IGNORECASE)


@dataclass
class _Message:
    folder: str
    offset: int
    first_size: int
    """Up to the first line that looks like a separator, which is all that is read strictly."""
    size: int


class Mail:
    def __init__(self, content: Content) -> None:
        self._source = ReadAhead(content.source, DIRECTORY_READ)
        self._on_progress = content.on_progress
        self._last: tuple[tuple[int, ...], list[Part]] = ((), [])

    def members(self, _: ListingOptions) -> Iterator[Member]:
        for message in self._messages():
            self._on_progress()
            yield from self._members(message)

    def open(self, step: Step) -> ByteSource:
        offset, size, index, *lenient = step.place
        return MemoryBytes(self._parts(offset, size, is_lenient=bool(lenient))[index][1])

    def describe(self, step: Step) -> Description:
        offset, _, part, *is_lenient = step.place
        reading = ", read leniently" if is_lenient else ""
        return Description(f"message at offset {offset}, part {part}{reading}")

    def _members(self, message: _Message) -> Iterator[Member]:
        folder, offset, size = message.folder, message.offset, message.first_size
        try:
            strict = self._parts(offset, size, is_lenient=False)
            for index, (name, content) in enumerate(strict):
                yield Member(folder + name, Step(MAIL.name, len(content), (offset, size, index)))
            listed, size = {content.strip() for _, content in strict}, message.size
            for index, (name, content) in enumerate(self._parts(offset, size, is_lenient=True)):
                if content.strip() and content.strip() not in listed:
                    step = Step(MAIL.name, len(content), (offset, size, index, 1))
                    yield Member(f"{folder}found-{index + 1}/{name}", step)
        except UnreadableError as error:
            step = Step(MAIL.name, size, (offset, size, 0))
            yield Member(f"{folder}message", step, finding=unopened(str(error)))

    def _messages(self) -> Iterator[_Message]:
        """A body's line may look like a separator. It takes a number, but starts no message."""
        first = _SEPARATOR.match(self._source.read(0, 512))
        if not first:
            yield _Message("", 0, self._source.size, self._source.size)
            return
        stretches = self._stretches(first.end(), first[1] or first[2])
        _, size = next(stretches)
        message = _Message("message-1/", 0, size, size)
        for number, (offset, size) in enumerate(stretches, 2):
            header, is_whole = _header(self._source.read(offset, min(size, HEAD_BYTES)))
            if is_whole and not _MAIL_FIELD.search(header):
                message.size += size
            else:
                yield message
                message = _Message(f"message-{number}/", offset, size, size)
        yield message

    def _stretches(self, after: int, line_end: bytes) -> Iterator[tuple[int, int]]:
        start = 0
        for found in find_all(self._source, line_end + b"From ", after, self._source.size):
            if _SEPARATOR.match(self._source.read(found + 1, 512)):
                yield start, found + 1 - start
                start = found + 1
        yield start, self._source.size - start

    def _parts(self, offset: int, size: int, *, is_lenient: bool) -> list[Part]:
        if size > MAX_MESSAGE_BYTES:
            raise UnreadableError(f"a message past the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        if self._last[0] != (offset, size, is_lenient):
            text = self._source.read(offset, size)
            with library_errors("mail"):
                parts = lenient_parts(text) if is_lenient else strict_parts(text)
            self._last = ((offset, size, is_lenient), parts)
        return self._last[1]


def _header(text: bytes) -> tuple[bytes, bool]:
    """In lower case, and whether it ends within this text."""
    end = HEADER_END.search(text)
    return text[: end.start() if end else None].lower(), end is not None


def _is_mail(head: bytes, source: ByteSource) -> bool:
    return _starts_as_mail(head) or _has_mail_header(head, source)


def _starts_as_mail(head: bytes) -> bool:
    if lead := FIRST_LINES.match(head):
        header = re.split(rb"\r?\n\r?\n", head, maxsplit=1)[0][lead.end() :]
        return bool(_WELL_FORMED_FIELD.search(header) or _BARE_MULTIPART.match(head))
    return False


def _has_mail_header(head: bytes, source: ByteSource) -> bool:
    """Behind stray bytes or long fields, it takes two of mail's fields, and not just a memo's."""
    opening = head[:_LONGEST_LEAD]
    first = _FIRST_FIELD.search(opening.lower()) if b":" in opening else None
    if not first:
        return False
    lead = head[: first.start()]
    if b"\0" not in lead and HEADER_END.search(lead.lstrip()):
        return False  # A text that quotes a message has a paragraph of its own first.
    start = len(lead.rstrip(b"-" + string.ascii_letters.encode()))
    header, is_whole = _header(head[start:])
    if not is_whole and b"\0" not in header:
        header, _ = _header(source.read(start, _LONGEST_HEADER))
    names = set(_MAIL_FIELD.findall(header))
    is_other_mime = names <= _MIME_FIELDS and b"multipart/" not in header
    return len(names) > 1 and not names <= _TYPED_BY_PEOPLE and not is_other_mime


MAIL = ContainerFormat("mail file", _is_mail, Mail)
FORMATS = (PST, MSG, MAIL)
