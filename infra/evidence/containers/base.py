"""What the containers have in common, and the limits on them."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from msgspec import Struct

from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from infra.evidence.times import (
    Times,
)
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import Recogniser
from prnu_core.errors import missing_extra

LISTED_APART = "listed on their own"
"""It ends the reason of a container whose files were all reached. Cases store those words."""

DIRECTORY_READ = 1 << 16
"""The least that is read at once of a container's own structures."""

MAX_DEPTH = 3
"""Containers within containers: a ZIP in a ZIP in a disk image is opened, and no more."""

FREELY_EXPANDED_BYTES = 1 << 29
MAX_EXPANSION = 200
"""For a member or a stream of more than FREELY_EXPANDED_BYTES."""

MAX_MESSAGE_BYTES = 1 << 27
"""Of one mail message, since its parser takes about ten times as much memory."""

MIN_BYTES_A_MEMBER = 16
"""A file in the store may hold, at all depths together, one member for this many of its bytes."""


class Member(Struct, frozen=True):
    name: str
    step: Step
    deleted: bool = False
    finding: Finding | None = None
    """Set if the listing already tells all."""


class Description(Struct, frozen=True):
    """Where a member lies, so that an examiner can find it with another tool, and its times."""

    place: str
    times: Times = {}
    """Empty if the container keeps none."""


@dataclass(frozen=True)
class ListingOptions:
    name_encoding: str = "cp437"
    """For names whose own is not known."""
    carve: bool = False


class Container(Protocol):
    def members(self, options: ListingOptions) -> Iterator[Member]:
        """Raises UnreadableError, after those that it found, if there may be more."""
        ...

    def open(self, step: Step) -> ByteSource: ...

    def describe(self, step: Step) -> Description: ...


@dataclass(frozen=True)
class Content:
    """A container's bytes, and what its format may need to know of where they lie."""

    source: ByteSource
    uri: str = ""
    """Of the stored file; empty inside another container."""
    open_sibling: Callable[[str], ByteSource | None] = lambda _: None
    """Another stored file by its URI, if there is one."""
    first_read: Callable[[int], int] = lambda _: DIRECTORY_READ
    """How much of a member of this size its store should be asked for at once."""
    on_progress: Callable[[], None] = lambda: None
    """To call while a long stream is unpacked, so that this is not taken for a hang."""


@dataclass(frozen=True)
class ContainerFormat:
    name: str
    """Ledgers store this as the `kind` of a step, so it never changes."""
    recognise: Recogniser
    open: Callable[[Content], Container]
    decline: Callable[[bytes, Content], Finding | None] = lambda *_: None
    """The finding for a recognised file, given with its head, that is not to be opened."""
    is_direct: bool = False
    """Whether a step leads to its member with nothing of the container held open."""
    may_crash: bool = False
    """Whether a damaged one can crash or hang its library, so that a child process lists it."""


def unopened(reason: str) -> Finding:
    return Finding(Kind.UNREADABLE, reason=reason, flags=("container-not-opened",))


def unreadable(reason: str) -> Finding:
    return Finding(Kind.UNREADABLE, reason=reason)


def expansion_limit(stored_size: int) -> int:
    return max(FREELY_EXPANDED_BYTES, MAX_EXPANSION * stored_size)


def import_disk_library(name: str, needed_for: str = "a disk image") -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise missing_extra(needed_for, "disk") from error
