"""What is known about a hash set. Its file holds this as JSON, so fields are only ever added."""

from pathlib import Path

from msgspec import Struct, field

from prnu_core.errors import CamsiftError

_FIRST_UNREAD = 5


class HashSetError(CamsiftError):
    """A hash set cannot be read, stored or used."""


class Unread(Struct):
    """The lines or records that could not be read, in whole or in part."""

    unit: str = "line"
    count: int = 0
    first: list[int] = field(default_factory=list)
    """The numbers of the first few, counted from 1."""

    def add(self, number: int) -> None:
        self.count += 1
        if len(self.first) < _FIRST_UNREAD:
            self.first.append(number)


class Stamp(Struct, frozen=True):
    """Shows that a file has changed, without reading it."""

    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        status = path.stat()
        return cls(status.st_size, status.st_mtime_ns)


class InPlace(Struct, frozen=True):
    """How to use an NSRL database that stays where it is."""

    stamp: Stamp
    table: str
    has_own_index: bool


class HashSet(Struct, frozen=True, omit_defaults=True):
    name: str
    kind: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    """The number of different hashes of each algorithm."""
    categories: dict[str, int] = field(default_factory=dict)
    """The number of hashes in each category."""
    origin: str = ""
    sha256: str = ""
    """Of the file that the set was read from."""
    added: str = ""
    unread: Unread = field(default_factory=Unread)
    in_place: InPlace | None = None
    fault: str = ""
    """Why it cannot be used now. If its own file cannot be read, only its name is known."""
