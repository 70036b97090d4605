"""What every store offers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from msgspec import Struct

from infra.evidence.findings import Finding
from infra.evidence.keys import Key
from prnu_core.decoding.bytesource import ByteSource


class Entry(Struct, frozen=True):
    """A file as a listing shows it."""

    key: Key
    changed_at: float = 0.0
    """When it was last written. 0 in a store whose files appear whole."""
    finding: Finding | None = None
    """Set if the listing already tells all: a link, a FIFO, a folder that cannot be read."""


@dataclass
class Traffic:
    bytes_read: int = 0
    requests: int = 0


class StoredFile(ByteSource, Protocol):
    def confirm_unchanged(self) -> None: ...

    def close(self) -> None: ...


class Store(Protocol):
    def resolve(self, source: str, *, may_be_empty: bool = False) -> str:
        """The one spelling of a source that the ledger keeps. Raises if it cannot be listed."""
        ...

    def list(self, source: str) -> Iterator[Entry]: ...

    def look_up(self, uri: str) -> Entry:
        """The file as it is now. Raises if it cannot be read from this machine."""
        ...

    def open(self, key: Key) -> StoredFile: ...

    def read_ahead(self, size: int) -> int:
        """How many bytes the first read of a file of this size should take."""
        ...
