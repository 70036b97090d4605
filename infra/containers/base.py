"""What the containers have in common, and the limits on them."""

from msgspec import Struct

from infra.findings import Finding, Kind
from infra.keys import Step

ZIP = "ZIP"
TAR = "TAR"
RAW_DISK = "disk image"
E01 = "E01 image"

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


def unopened(reason: str) -> Finding:
    return Finding(Kind.UNREADABLE, reason, flags=("container-not-opened",))
