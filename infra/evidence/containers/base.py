"""What the containers have in common, and the limits on them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from msgspec import Struct

from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import Recogniser

DIRECTORY_READ = 1 << 16
"""The least that is read at once of a container's own structures."""

MAX_DEPTH = 3
"""Containers within containers: a ZIP in a ZIP in a disk image is opened, and no more."""

MAX_BUFFERED_BYTES = 1 << 29
"""A compressed member is inflated into memory, as far as it is read, up to this size."""

MAX_EXPANSION = 200
"""For a member of more than MAX_BUFFERED_BYTES."""

MIN_BYTES_A_MEMBER = 16
"""A file in the store may hold, at all depths together, one member for this many of its bytes."""


class Member(Struct, frozen=True):
    name: str
    step: Step
    deleted: bool = False
    finding: Finding | None = None
    """Set if the listing already tells all."""


class Container(Protocol):
    def members(self, name_encoding: str) -> Iterator[Member]:
        """`name_encoding` is for names whose own is not known."""
        ...

    def open(self, step: Step) -> ByteSource: ...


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


@dataclass(frozen=True)
class ContainerFormat:
    name: str
    """Ledgers store this as the `kind` of a step, so it never changes."""
    recognise: Recogniser
    open: Callable[[Content], Container]
    decline: Callable[[bytes], Finding | None] = lambda _: None
    """From a recognised file's head, the finding for one that is not to be opened."""
    is_direct: bool = False
    """Whether a step leads to its member with nothing of the container held open."""
    may_crash: bool = False
    """Whether a damaged one can crash or hang its library, so that a child process lists it."""
    is_compressed: Callable[[Step], bool] = lambda _: False


def unopened(reason: str) -> Finding:
    return Finding(Kind.UNREADABLE, reason=reason, flags=("container-not-opened",))
