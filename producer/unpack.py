"""List the containers that the workers recognised, so that their members are tested too."""

from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from infra.case.ledger import Ledger
from infra.case.rows import File, Standard
from infra.containers.base import MIN_BYTES_A_MEMBER, TAR, ZIP, Member, unopened
from infra.errors import StoreError
from infra.evidence import EvidenceReader
from infra.findings import Finding, Kind
from infra.keys import Key
from prnu_core.errors import UnreadableError
from producer.disk_listing import list_disk
from producer.feed import Feed
from producer.options import ScanOptions
from producer.troubles import Troubles


class Unpacker:
    def __init__(
        self, ledger: Ledger, reader: EvidenceReader, troubles: Troubles, options: ScanOptions
    ) -> None:
        self._ledger = ledger
        self._reader = reader
        self._troubles = troubles
        self._options = options
        self._current: tuple[File, Finding, Feed[Member]] | None = None
        self._listed = 0
        self._nested: Counter[Key] = Counter()

    def step(self, standard: Standard) -> bool:
        """Record what has been listed since the last step. Returns whether a listing is open."""
        if self._current is None:
            file = self._ledger.next_container()
            if file is None or file.finding is None:
                return False
            self._current = (file, file.finding, Feed(self._members(file.key, file.finding.format)))
            self._listed = 0
        file, finding, feed = self._current
        if members := feed.take():
            self._ledger.add_members(file, members, standard)
            self._listed += len(members)
        if feed.is_done:
            self._current = None
            self._finish(file, finding, feed.error, standard)
        return True

    def _members(self, key: Key, kind: str) -> Iterator[Member]:
        if kind in (ZIP, TAR):
            members = self._reader.members(key, kind, zip_encoding=self._options.zip_encoding)
        else:
            members = list_disk(key, kind, time_limit=self._options.time_limit)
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
        self, file: File, finding: Finding, error: Exception | None, standard: Standard
    ) -> None:
        if isinstance(error, StoreError):
            self._troubles.listing_failed(file, error, standard)
            return
        if isinstance(error, UnreadableError | MemoryError):
            extent = (
                f"listed only as far as {self._listed:,} files" if self._listed else "not opened"
            )
            outcome = unopened(f"{finding.format} {extent}: {error or 'out of memory'}")
        elif error:
            raise error
        else:
            reason = f"a container ({finding.format}): its files are listed on their own"
            outcome = Finding(Kind.OTHER, reason)
        outcome = replace(outcome, format=finding.format, hashes=finding.hashes)
        if not self._troubles.holds_back(file, outcome):
            self._ledger.record([(file, outcome)], standard)
