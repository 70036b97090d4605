"""Outlook's `.msg`, through libolecf. It is a compound file, with a stream for each property."""

import re
import struct
from functools import partial
from typing import Any

from infra.evidence.containers.base import (
    DIRECTORY_READ,
    ContainerFormat,
    Content,
    import_disk_library,
)
from infra.evidence.containers.outlook import (
    BODY_PROPERTIES,
    NAME_PROPERTIES,
    UNICODE,
    LibraryBytes,
    Node,
    OutlookFile,
    as_text,
    libyal_errors,
)
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, SourceFile

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_MESSAGE_CLASS = bytes.fromhex("0b0d020000000000c000000000000046")
_OUTLOOK_NAME = re.compile(r"__(?:substg|(?:properties|nameid|attach|recip)_version)1\.0")
_ATTACHMENT = "__ATTACH_VERSION1.0_"
_PROPERTY = "__SUBSTG1.0_"
_ATTACHED_FILE = f"{_PROPERTY}37010102"
_ATTACHED_OBJECT = f"{_PROPERTY}3701000D"
_BODIES = tuple(f"{_PROPERTY}{each:04X}" for each in BODY_PROPERTIES)
_LONGEST_NAME = 1024


def _open(content: Content) -> OutlookFile:
    file = import_disk_library("pyolecf", "an Outlook message").file()
    with libyal_errors(MSG.name):
        file.open_file_object(SourceFile(ReadAhead(content.source, DIRECTORY_READ)))
        return OutlookFile(MSG.name, _message("", file.root_item), content)


def _message(name: str, storage: Any) -> Node:
    items = _items(storage)
    attachments = [item for key, item in items.items() if key.startswith(_ATTACHMENT)]
    children = [partial(_attachment, n, item) for n, item in enumerate(attachments, 1)]
    children += [partial(_body, item) for key, item in items.items() if key.startswith(_BODIES)]
    return Node(name, children)


def _body(stream: Any) -> Node:
    return Node("body", content=_bytes(stream), is_text=True)


def _attachment(number: int, storage: Any) -> Node:
    items = _items(storage)
    name = _name(items) or f"attachment-{number}"
    if (inner := items.get(_ATTACHED_OBJECT)) is not None:
        is_message = any(key.startswith(_PROPERTY) for key in _items(inner))
        return _message(name, inner) if is_message else _pasted_object(name, inner)
    stream = items.get(_ATTACHED_FILE)
    return Node(name, content=None if stream is None else _bytes(stream))


def _pasted_object(name: str, item: Any) -> Node:
    """A picture that is pasted into rich text lies in one of its object's streams."""
    children = [
        partial(_pasted_object, re.sub(r"[\0-\x1f]", "", each.name), each)
        for each in _items(item).values()
    ]
    return Node(name, children, _bytes(item) if item.size else None)


def _name(items: dict[str, Any]) -> str:
    for tag in NAME_PROPERTIES:
        for kind in (UNICODE, UNICODE - 1):
            stream = items.get(f"{_PROPERTY}{tag:04X}{kind:04X}")
            if stream is not None and (
                name := as_text(_bytes(stream).read(0, _LONGEST_NAME), kind)
            ):
                return name
    return ""


def _items(storage: Any) -> dict[str, Any]:
    """By their names in upper case, and in the order of those."""
    named = {(item.name or "").upper(): item for item in storage.sub_items}
    return dict(sorted(named.items()))


def _bytes(stream: Any) -> ByteSource:
    return LibraryBytes(stream.size, stream.read_buffer_at_offset)


def _is_message(head: bytes, source: ByteSource) -> bool:
    """Old Office documents are compound files too, so the directory's first entries decide."""
    if not head.startswith(_COMPOUND_FILE) or len(head) < 512:
        return False
    shift, sector = struct.unpack_from("<H16xI", head, 30)
    entries = source.read((sector + 1) << shift, 512) if shift in (9, 12) else b""
    names = entries[::2].decode("latin-1")
    return entries[80:96] == _MESSAGE_CLASS or bool(_OUTLOOK_NAME.search(names))


MSG = ContainerFormat("Outlook message", _is_message, _open, may_crash=True)
