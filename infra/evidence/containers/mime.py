"""Two ways to read the attachments of one message.

The strict reading follows the structure that the message declares. The lenient one trusts no
structure: it takes each run of `Content-` fields for the start of a part, wherever that stands.
Ledgers store a part's position in either list, so neither order may change.
"""

import binascii
import email
import email.errors
import itertools
import re
from collections.abc import Iterator
from email.header import decode_header, make_header
from email.message import Message

from infra.evidence.containers.encoded_text import Part, files_in_text, from_base64
from infra.serial import storable
from prnu_core.errors import UnreadableError

FIRST_LINES = re.compile(rb"(?:\xef\xbb\xbf)?(?:\d+ *\n|From [^\n]*\n)?(?=[!-9;-~]{2,60}: )")
"""What may stand before a well-formed header: a byte order mark, a length or an envelope."""

_LINE_END = rb"(?>\r{0,2}\n|\r)"
HEADER_END = re.compile(rb"%b(?:%b|(?=--))" % (_LINE_END, _LINE_END))

_MOST_PARTS = 100_000
_MOST_ENCODINGS = 8
_MOST_FIELD_BYTES = 1 << 13
_CONTENT_FIELD = re.compile(
    rb"[Cc](?<![^\r\n].)(?i:ontent-(?:Type|Transfer-Encoding|Disposition))[ \t]*:[^\r\n]*+"
    rb"(?:%b(?:[ \t]|(?i:(?:file)?name)\*?\d*\*?=)[^\r\n]*+)*+" % _LINE_END
)
_DELIMITER = re.compile(rb"--(?<![^\r\n]--)[ -~]{1,200}(?=[\r\n])")
_AFTER_BASE64 = re.compile(rb"[\r\n](?:--|__|From |[\w-]{1,60}+:)")


def strict_parts(text: bytes) -> list[Part]:
    lead = FIRST_LINES.match(text)
    message = email.message_from_bytes(text[lead.end() if lead else 0 :])
    return [
        (_name(part) or f"part-{number}", content)
        for number, part in enumerate(message.walk())
        if not part.is_multipart()
        and (part.get_content_maintype() != "text" or part.get_filename())
        and isinstance(content := part.get_payload(decode=True), bytes)
    ]


def lenient_parts(text: bytes) -> list[Part]:
    parts = list(itertools.islice(_search(text, 0), _MOST_PARTS + 1))
    if len(parts) > _MOST_PARTS:
        raise UnreadableError(f"a message past the limit of {_MOST_PARTS:,} parts")
    return parts


def _search(text: bytes, depth: int) -> Iterator[Part]:
    if depth > _MOST_ENCODINGS:
        raise UnreadableError(f"past the limit of {_MOST_ENCODINGS} messages within each other")
    start, delimiter = 0, b""
    while field := _CONTENT_FIELD.search(text, start):
        passed = text[start : field.start()]
        yield from files_in_text(passed)
        for line in _DELIMITER.finditer(passed):
            delimiter = line[0].rstrip()
        header_end = HEADER_END.search(text, field.start())
        start = header_end.end() if header_end else len(text)
        header = _content_fields(text[field.start() : start])
        encoding = str(header.get("Content-Transfer-Encoding", "")).lower()
        if "base64" in encoding:
            after = _AFTER_BASE64.search(text, start - 1)
            stop = after.start() if after else len(text)
            content = from_base64(text[start:stop])
        elif "quoted" in encoding:
            stop = _part_end(text, start, delimiter)
            content = binascii.a2b_qp(re.sub(rb"=\r(?!\n)", b"", text[start:stop]))
        elif _is_file(header) and "uu" not in encoding:
            stop = _part_end(text, start, delimiter)
            content = text[start:stop]
        else:
            continue  # Its body is not encoded, so the search goes on into it.
        yield from _decoded_parts(header, content, depth)
        start = max(start, stop)
    yield from files_in_text(text[start:])


def _decoded_parts(header: Message, content: bytes, depth: int) -> Iterator[Part]:
    is_binary = b"\0" in content[:64]  # A picture may be labelled as text, or not at all.
    if _is_file(header) or is_binary:
        yield _name(header) or "unnamed", content
        if header.get_content_type() == "text/html":
            yield from files_in_text(content)
    else:
        yield from _search(content, depth + 1)


def _content_fields(header: bytes) -> Message:
    """Only these are parsed, so that a broken line among the others hides none of them."""
    fields = (each[0][:_MOST_FIELD_BYTES] for each in _CONTENT_FIELD.finditer(header))
    message = Message()
    for field in itertools.islice(fields, 8):
        name, _, value = b" ".join(field.split()).decode(errors="replace").partition(":")
        message[name.strip()] = value.strip()
    return message


def _part_end(text: bytes, start: int, delimiter: bytes) -> int:
    """The line break before a delimiter belongs to that."""
    line = re.compile(rb"[\r\n]%b(?:--)?[ \t]*+(?![^\r\n])" % re.escape(delimiter))
    found = line.search(text, start - 1) if delimiter else None
    if not found:
        return len(text)
    return found.start() - text.startswith(b"\r\n", found.start() - 1)


def _is_file(header: Message) -> bool:
    kind = header.get_content_maintype()
    return kind not in ("multipart", "message") and (kind != "text" or bool(_name(header)))


def _name(part: Message) -> str:
    name = ""
    try:
        name = part.get_filename() or ""
        return storable(str(make_header(decode_header(name))))
    except (LookupError, TypeError, ValueError, email.errors.HeaderParseError):
        return storable(name)
