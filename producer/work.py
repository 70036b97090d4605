"""What the dispatcher asks of those who have work for it: a scan, or a step of grouping."""

from collections.abc import Sequence
from typing import Protocol

from infra.case.contents import Tested
from infra.case.rows import File
from infra.evidence.counts import Counts
from infra.evidence.findings import Finding
from infra.evidence.stores.base import Entry
from workers.messages import Plan, ScreenJob, TraceJob


class Work(Protocol):
    plan: Plan
    counts: Counts
    queue: str
    """Where its first jobs go."""

    def take_due(self, limit: int) -> list[File]:
        """Up to `limit` waiting files, which then count as sent."""

    def first_job(self, file: File) -> ScreenJob | TraceJob: ...

    def put_back(self, files: Sequence[File], due: float, cause: str | None = None) -> None:
        """They are to be sent again from that time on."""

    def record(self, found: Sequence[tuple[File, Finding]]) -> None:
        """Each finding holds only the scores that are new for its content."""

    def note_changed(self, file: File, entry: Entry, settle: float) -> None:
        """The store now has this version in its place."""

    def note_gone(self, file: File) -> None: ...

    def has_tested(self, size: int) -> bool:
        """Whether a file of this size could be a copy of one that has had the full test."""

    def tested(self, sha256: str) -> Tested | None: ...

    def read_fingerprint(self, digest: str) -> bytes:
        """A fingerprint's file, or one of its parts."""
