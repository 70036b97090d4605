"""Attachments in EML and mbox. A step's place is (message's offset, its size, part's number)."""

import email
import email.errors
import re
from collections.abc import Iterator
from email.header import decode_header, make_header
from email.message import Message

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    ContainerFormat,
    Content,
    ListingOptions,
    Member,
    unopened,
)
from infra.evidence.containers.searching import find_all
from infra.evidence.keys import Step
from infra.evidence.stores.buffering import ReadAhead
from infra.serial import storable
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.errors import UnreadableError, library_errors

_MAX_MESSAGE_BYTES = 1 << 27  # the parser takes about ten times as much memory
_SEPARATOR = re.compile(rb"From [^\n]{0,200}\n[!-9;-~]+:")
_FIRST_LINES = re.compile(rb"(?:\xef\xbb\xbf)?(?:\d+ *\n|From [^\n]*\n)?(?=[!-9;-~]{2,60}: )")
_MAIL_HEADER = re.compile(
    rb"^(?:Received|Return-Path|Delivered-To|Message-ID|MIME-Version|From|Subject): ",
    re.IGNORECASE | re.MULTILINE,
)


class Mail:
    def __init__(self, content: Content) -> None:
        self._source = ReadAhead(content.source, DIRECTORY_READ)
        self._last: tuple[int, list[tuple[str, bytes]]] = (-1, [])

    def members(self, _: ListingOptions) -> Iterator[Member]:
        is_mailbox = bool(_SEPARATOR.match(self._source.read(0, 512)))
        spans = self._messages() if is_mailbox else [(0, self._source.size)]
        for number, (offset, size) in enumerate(spans, 1):
            folder = f"message-{number}/" if is_mailbox else ""
            try:
                parts = self._parts(offset, size)
            except UnreadableError as error:
                step = Step(MAIL.name, size, (offset, size, 0))
                yield Member(f"{folder}message", step, finding=unopened(str(error)))
                continue
            for index, (name, content) in enumerate(parts):
                yield Member(folder + name, Step(MAIL.name, len(content), (offset, size, index)))

    def open(self, step: Step) -> ByteSource:
        offset, size, index = step.place
        return MemoryBytes(self._parts(offset, size)[index][1])

    def _messages(self) -> Iterator[tuple[int, int]]:
        start = 0
        for found in find_all(self._source, b"\nFrom ", 0, self._source.size):
            if _SEPARATOR.match(self._source.read(found + 1, 512)):
                yield start, found + 1 - start
                start = found + 1
        yield start, self._source.size - start

    def _parts(self, offset: int, size: int) -> list[tuple[str, bytes]]:
        """Each part's name and content, but for the message's own text."""
        if size > _MAX_MESSAGE_BYTES:
            raise UnreadableError(f"a message past the limit of {_MAX_MESSAGE_BYTES >> 20} MiB")
        if self._last[0] != offset:
            text = self._source.read(offset, size)
            lead = _FIRST_LINES.match(text)
            with library_errors("mail"):
                message = email.message_from_bytes(text[lead.end() if lead else 0 :])
                parts = [
                    (_name(part, number), content)
                    for number, part in enumerate(message.walk())
                    if _is_attachment(part)
                    and isinstance(content := part.get_payload(decode=True), bytes)
                ]
            self._last = (offset, parts)
        return self._last[1]


def _is_attachment(part: Message) -> bool:
    return not part.is_multipart() and (
        part.get_content_maintype() != "text" or bool(part.get_filename())
    )


def _name(part: Message, number: int) -> str:
    name = part.get_filename() or f"part-{number}"
    try:
        return storable(str(make_header(decode_header(name))))
    except (LookupError, ValueError, email.errors.HeaderParseError):
        return storable(name)


def _is_mail(head: bytes, _: ByteSource) -> bool:
    lead = _FIRST_LINES.match(head)
    headers = re.split(rb"\r?\n\r?\n", head, maxsplit=1)[0] if lead else b""
    return bool(lead and _MAIL_HEADER.search(headers[lead.end() :]))


MAIL = ContainerFormat("mail file", _is_mail, Mail)
FORMATS = (MAIL,)
