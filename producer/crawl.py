"""List the sources into the ledger: once, or over and over for a watch."""

import time
from collections import deque

from infra.case.ledger import Ledger
from infra.case.rows import RunCriteria
from infra.errors import UnreachableError
from infra.evidence.stores.base import Entry
from infra.evidence.stores.registry import Stores
from producer.feed import Feed
from producer.options import ScanOptions
from producer.outages import Outages

_RETRY_SECONDS = 2.0


class Crawl:
    def __init__(
        self,
        sources: list[str],
        ledger: Ledger,
        stores: Stores,
        outages: Outages,
        options: ScanOptions,
    ) -> None:
        self.source_ids = {source: ledger.add_source(source) for source in sources}
        self._ledger = ledger
        self._stores = stores
        self._outages = outages
        self._options = options
        self._to_list = deque((source, 0.0) for source in self.source_ids)
        self._unlisted = {source: ledger.unlisted(id_) for source, id_ in self.source_ids.items()}
        self._still_unlisted: set[str] = set()
        self._current: tuple[str, Feed[Entry]] | None = None

    @property
    def is_listing(self) -> bool:
        return self._current is not None

    @property
    def is_done(self) -> bool:
        return not self._to_list and self._current is None

    def step(self, criteria: RunCriteria) -> bool:
        """Record what has been listed since the last step. Returns whether there was anything."""
        if self._current is None:
            if not self._to_list or self._to_list[0][1] > time.monotonic():
                return False
            source, _ = self._to_list.popleft()
            self._still_unlisted = set()
            self._current = (source, Feed(self._stores.of(source).list(source)))
        source, feed = self._current
        if entries := feed.take():
            self._still_unlisted |= {entry.key.uri for entry in entries if not entry.key.version}
            settle = self._options.settle if self._options.watch else 0
            self._ledger.add_entries(self.source_ids[source], entries, criteria, settle=settle)
        if feed.is_done:
            self._current = None
            self._finish(source, feed.error)
        return bool(entries) or self._current is None

    def _finish(self, source: str, error: Exception | None) -> None:
        if isinstance(error, UnreachableError):
            # Listing again from the start is safe with any order of keys, and adds nothing twice.
            self._outages.report(f"listing {source}", str(error))
            self._to_list.append((source, time.monotonic() + _RETRY_SECONDS))
        elif error:
            raise error
        else:
            self._outages.clear(f"listing {source}")
            for uri in self._unlisted[source] - self._still_unlisted:
                self._ledger.withdraw_unlisted(uri)
            self._unlisted[source] = self._still_unlisted
            if self._options.watch:
                self._to_list.append((source, time.monotonic() + self._options.poll))
