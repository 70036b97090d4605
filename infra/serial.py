"""Typed values as JSON. The standard library writes it, since it keeps names that are not UTF-8."""

import json
from typing import Any, TypeVar

import msgspec

Value = TypeVar("Value")


def to_json(value: Any) -> str:
    return json.dumps(msgspec.to_builtins(value), separators=(",", ":"))


def from_json(text: str | bytes, kind: type[Value]) -> Value:
    return msgspec.convert(json.loads(text), kind)


def name_to_bytes(name: str) -> bytes:
    return name.encode("utf-8", "surrogateescape")


def name_from_bytes(name: bytes) -> str:
    return name.decode("utf-8", "surrogateescape")


def storable(text: str) -> str:
    """Prose that quotes a file's name, as valid Unicode."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
