"""Outlook's PST and OST, through libpff."""

import ctypes
from functools import cache, partial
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
    LibraryBytes,
    Node,
    OutlookFile,
    as_text,
    libyal_errors,
)
from infra.evidence.stores.buffering import ReadAhead
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes, SourceFile
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError

_ATTACHMENT_METHOD = 0x3705
_EMBEDDED_MESSAGE = 5
_LINKS = (2, 3, 4, 7)
_FIRST_WIDE_VERSION = 21


def _open(content: Content) -> OutlookFile:
    file = _pypff().file()
    with libyal_errors(PST.name):
        file.open_file_object(SourceFile(ReadAhead(content.source, DIRECTORY_READ)))
        orphans = [partial(_orphan, file, n) for n in range(file.number_of_orphan_items)]
    root = Node("", [lambda: _item(file.root_folder), lambda: Node("orphans", orphans)])
    return OutlookFile(PST.name, root, content, is_cut=_is_cut(content.source))


def _is_cut(source: ByteSource) -> bool:
    header = source.read(0, 192)
    stated = header[184:192] if header[10] >= _FIRST_WIDE_VERSION else header[168:172]
    return source.size < int.from_bytes(stated, "little")


def _orphan(file: Any, position: int) -> Node:
    return _item(file.get_orphan_item(position))


def _child(folder: Any, position: int) -> Node:
    return _item(folder.get_sub_item(position))


def _item(item: Any) -> Node:
    if isinstance(item, _pypff().folder):
        children = [partial(_child, item, n) for n in range(item.number_of_sub_items)]
        return Node(_name(item), children)
    return _message(f"message-{item.identifier}", item)


def _message(name: str, item: Any) -> Node:
    count = ctypes.c_int()
    _call("libpff_message_get_number_of_attachments", item, ctypes.byref(count))
    children = [partial(_body, item, tag) for tag in BODY_PROPERTIES]
    return Node(name, children + [partial(_attachment, item, n) for n in range(count.value)])


def _body(message: Any, tag: int) -> Node:
    entry = _property(message, tag)
    text = b"" if entry is None else entry.data or b""
    return Node("body", content=MemoryBytes(text), is_text=True)


def _attachment(message: Any, position: int) -> Node:
    item = _fetch("libpff_message_get_attachment", _pypff().attachment, message, position)
    name = _name(item) or f"attachment-{position + 1}"
    entry = _property(item, _ATTACHMENT_METHOD)
    method = None if entry is None else entry.data_as_integer
    if method == _EMBEDDED_MESSAGE:
        return _message(name, _fetch("libpff_attachment_get_item", _pypff().item, item))
    if method in _LINKS:
        return Node(name)

    def read_at(length: int, offset: int) -> bytes:
        item.seek_offset(offset, 0)
        return bytes(item.read_buffer(length))

    return Node(name, content=LibraryBytes(item.size or 0, read_at))


def _name(item: Any) -> str:
    entries = (_property(item, tag) for tag in NAME_PROPERTIES)
    names = (as_text(each.data or b"", each.value_type) for each in entries if each is not None)
    return next(filter(None, names), "")


def _property(item: Any, tag: int) -> Any:
    return item.get_record_set(0).get_entry_by_type(tag) if item.number_of_record_sets else None


def _pypff() -> Any:
    return import_disk_library("pypff", "an Outlook mailbox")


@cache
def _libpff() -> ctypes.PyDLL:
    """pypff reaches no embedded message, nor the attachments of a message of a rare class.

    The C library within it does both, so those functions are called directly.
    """
    library = ctypes.PyDLL(_pypff().__file__)
    library.pypff_item_new.argtypes = (ctypes.py_object, ctypes.c_void_p, ctypes.py_object)
    library.pypff_item_new.restype = ctypes.py_object
    return library


def _call(function: str, item: Any, *arguments: Any) -> None:
    handle = ctypes.c_void_p.from_address(id(item) + object.__basicsize__)  # It is the first field.
    if _libpff()[function](handle, *arguments, None) != 1:
        raise UnreadableError("a damaged message: its attachments cannot be read")


def _fetch(function: str, kind: type, parent: Any, *arguments: int) -> Any:
    """The item that the function gives, as an object of pypff, which then frees it."""
    handle = ctypes.c_void_p()
    _call(function, parent, *arguments, ctypes.byref(handle))
    return _libpff().pypff_item_new(kind, handle, parent)


PST = ContainerFormat("Outlook mailbox", signature(rb"!BDN.{4}(?:SM|SO|AB)"), _open, may_crash=True)
