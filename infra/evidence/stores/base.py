"""What every store offers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from msgspec import Struct

from infra.evidence.findings import Finding
from infra.evidence.keys import Key
from infra.evidence.times import (
    Times,
)
from prnu_core.decoding.bytesource import ByteSource


class Entry(Struct, frozen=True):
    """A file as a listing shows it."""

    key: Key
    changed_at: float = 0.0
    """When it was last written. 0 in the listing of a store whose files appear whole."""
    finding: Finding | None = None
    """Set if the listing already tells all: a link, a FIFO, a folder that cannot be read."""


class Batch(Struct, frozen=True):
    """Some files of a listing. Their entries are made only for a batch that is not on record."""

    entries: Callable[[], Iterable[Entry]]
    digest: bytes | None = None
    """Of all the files' names and versions."""

    @classmethod
    def of(cls, entries: list[Entry]) -> "Batch":
        return cls(lambda: entries)


class Gap(Struct, frozen=True):
    """Changes up to now may have gone unreported, and only a sweep can find them."""

    shortfall: str | None = None
    """Why later ones may go unreported too."""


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

    def sweep(self, source: str) -> Iterator[Batch]:
        """The same files as `list`."""
        ...

    def changes(self, source: str) -> Iterator[Batch | Gap]:
        """Wait for new and changed files. It starts with a gap, and ends if it can tell no more."""
        ...

    def look_up(self, uri: str) -> Entry:
        """The file as it is now. Raises if it cannot be read from this machine."""
        ...

    def times(self, uri: str) -> Times:
        """The file's, as they are now."""
        ...

    def open(self, key: Key) -> StoredFile: ...

    def read_ahead(self, size: int) -> int:
        """How many bytes the first read of a file of this size should take."""
        ...
