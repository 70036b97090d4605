"""List the containers that the workers recognised, so that their members are tested too."""

from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from infra.case.criteria import RunCriteria
from infra.case.ledger import Ledger
from infra.case.rows import File
from infra.errors import StoreError
from infra.evidence.containers.base import (
    LISTED_APART,
    MIN_BYTES_A_MEMBER,
    ListingOptions,
    Member,
    unopened,
)
from infra.evidence.containers.carving import CARVED, to_carve
from infra.evidence.containers.formats import DISKS, FORMATS
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Key
from infra.evidence.reader import EvidenceReader
from prnu_core.decoding.signatures import UNKNOWN_FORMAT
from prnu_core.errors import UnreadableError
from producer.failures import Failures, looks_cut
from producer.feed import Feed
from producer.lister import Lister
from producer.options import ScanOptions

_LEAST_LEFT = 1 << 16  # bytes; about the smallest photo that could be tested
_MOST_LEFT = 0.5  # of the container; base64 alone leaves a quarter


class Unpacker:
    def __init__(
        self, ledger: Ledger, reader: EvidenceReader, failures: Failures, options: ScanOptions
    ) -> None:
        self._ledger = ledger
        self._reader = reader
        self._failures = failures
        self._options = ListingOptions(options.zip_encoding, options.carve)
        self._lister = Lister(self._options, options.time_limit)
        self._current: tuple[File, Finding, Feed[Member]] | None = None
        self._listed = self._listed_bytes = 0
        self._nested: Counter[Key] = Counter()

    def step(self, criteria: RunCriteria) -> bool:
        """Record what has been listed since the last step. Returns whether a listing is open."""
        if self._current is None:
            file = self._ledger.next_container()
            if file is None or file.finding is None:
                return False
            listing = self._members(file.key, file.finding.format)
            if self._failures.copying_until(file):
                listing = _unless_cut(listing)
            self._current = (file, file.finding, Feed(listing))
            self._listed = self._listed_bytes = 0
            self._ledger.forget_unlisted_members(file)
        file, finding, feed = self._current
        if members := feed.take():
            self._ledger.add_members(file, members, criteria)
            self._listed += len(members)
            self._listed_bytes += sum(each.step.size for each in members if not each.finding)
        if feed.is_done:
            self._current = None
            self._finish(file, finding, feed.error, criteria)
        return True

    def _members(self, key: Key, kind: str) -> Iterator[Member]:
        if any(FORMATS[each].may_crash for each in [kind, *(step.kind for step in key.steps)]):
            members = self._lister.members(key, kind)
        else:
            members = self._reader.members(key, kind, self._options)
        root = key.root
        for member in members:
            if key.steps:
                self._nested[root] += 1
                if self._nested[root] > root.size // MIN_BYTES_A_MEMBER:
                    raise UnreadableError(
                        "past the limit on members for its size, as in a ZIP bomb"
                    )
            yield member

    def _finish(
        self, file: File, finding: Finding, error: Exception | None, criteria: RunCriteria
    ) -> None:
        if isinstance(error, StoreError):
            self._failures.listing_failed(file, error)
            return
        if isinstance(error, UnreadableError | MemoryError):
            extent = (
                f"listed only as far as {self._listed:,} files" if self._listed else "not opened"
            )
            outcome = unopened(f"{finding.format} {extent}: {error or 'out of memory'}")
            if self._failures.holds_back(file, outcome):
                return
        elif error:
            raise error
        elif finding.reason:  # it was carved, and is otherwise as unreadable as before
            outcome = replace(finding, kind=Kind.UNREADABLE)
        else:
            reason = f"a container ({finding.format}): its files are {LISTED_APART}"
            outcome = Finding(Kind.OTHER, reason=reason)
        outcome = replace(outcome, format=finding.format, hashes=finding.hashes)
        if finding.format != CARVED.name and self._leaves_much(file, has_failed=bool(error)):
            was_carved = self._listed and FORMATS[finding.format] in DISKS
            if self._options.carve and not was_carved:
                outcome = to_carve(outcome)
            elif not error and not self._options.carve:
                outcome = replace(outcome, reason=UNKNOWN_FORMAT)
        self._ledger.record([(file, outcome)], criteria)

    def _leaves_much(self, file: File, *, has_failed: bool) -> bool:
        """Whether its members make up so little of it that its reader may have missed some."""
        size = file.key.content_size
        left = size - self._listed_bytes
        return (has_failed and not self._listed) or left > max(_LEAST_LEFT, _MOST_LEFT * size)


def _unless_cut(listing: Iterator[Member]) -> Iterator[Member]:
    """The last member of a copy that is still under way would be judged on a part of itself."""
    members = []
    try:
        for member in listing:
            members.append(member)
    except UnreadableError as error:
        if not looks_cut(unopened(str(error))):
            yield from members
        raise
    yield from members
