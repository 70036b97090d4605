"""List the sources into the ledger. A watch also follows their notifications, and sweeps again."""

import math
import threading
import time
from dataclasses import dataclass, field

import structlog

from infra.case.criteria import RunCriteria
from infra.case.ledger import Ledger
from infra.errors import UnreachableError
from infra.evidence.stores.base import Batch, Entry, Gap
from infra.evidence.stores.registry import Stores, is_remote
from producer.feed import Feed
from producer.options import ScanOptions
from producer.outages import Outages
from producer.pacing import Pace

_log = structlog.get_logger(__name__)

_BATCHES_A_STEP = 4


@dataclass
class _Source:
    uri: str
    id: int
    pace: Pace
    changes: Feed[Batch | Gap] | None
    shortfalls_logged: set[str | None] = field(default_factory=set)
    was_listed: bool = False


@dataclass
class _Sweep:
    source: _Source
    batches: Feed[Batch]
    unlisted: set[str]
    """What an earlier listing could not get into, less what this one has failed on too."""


class Crawl:
    def __init__(
        self,
        sources: dict[str, int],
        ledger: Ledger,
        stores: Stores,
        outages: Outages,
        options: ScanOptions,
    ) -> None:
        self.source_ids = sources
        self._ledger = ledger
        self._stores = stores
        self._outages = outages
        self._options = options
        self._is_ready = threading.Event()
        self._sweep: _Sweep | None = None
        self._sources = [
            _Source(
                uri,
                id_,
                Pace(options.poll if options.watch else None, len(sources)),
                Feed(stores.of(uri).changes(uri), _BATCHES_A_STEP, self._is_ready)
                if options.watch
                else None,
            )
            for uri, id_ in self.source_ids.items()
        ]

    @property
    def is_listing(self) -> bool:
        return self._sweep is not None

    @property
    def has_listed_all(self) -> bool:
        """Whether each source has had one whole sweep."""
        return all(each.was_listed for each in self._sources)

    @property
    def is_done(self) -> bool:
        return not self.is_listing and all(each.pace.due == math.inf for each in self._sources)

    def step(self, criteria: RunCriteria) -> bool:
        """Record what has been listed since the last step. Returns whether there was anything."""
        self._is_ready.clear()
        followed = [self._follow(source, criteria) for source in self._sources]
        return self._advance_sweep(criteria) or any(followed)

    def wait(self, seconds: float) -> None:
        """Return early once there is a whole step's worth to record."""
        self._is_ready.wait(seconds)

    def _follow(self, source: _Source, criteria: RunCriteria) -> bool:
        if source.changes is None:
            return False
        if source.changes.error:
            raise source.changes.error
        changes = source.changes.take()
        for change in changes:
            if isinstance(change, Batch):
                self._record(source, change, criteria)
                continue
            source.pace.note_gap(is_notified=change.shortfall is None)
            if change.shortfall and change.shortfall not in source.shortfalls_logged:
                source.shortfalls_logged.add(change.shortfall)
                _log.warning("relying on sweeps", source=source.uri, cause=change.shortfall)
        return bool(changes)

    def _advance_sweep(self, criteria: RunCriteria) -> bool:
        sweep = self._sweep = self._sweep or self._start_sweep()
        if sweep is None:
            return False
        batches = sweep.batches.take()
        for batch in batches:
            entries = self._record(sweep.source, batch, criteria)
            sweep.unlisted -= {entry.key.uri for entry in entries if not entry.key.version}
        if sweep.batches.is_done:
            self._sweep = None
            self._finish(sweep)
        return bool(batches) or self._sweep is None

    def _start_sweep(self) -> _Sweep | None:
        source = min(self._sources, key=lambda each: each.pace.due, default=None)
        if source is None or source.pace.due > time.monotonic():
            return None
        source.pace.start()
        _log.debug("sweeping", source=source.uri)
        batches = self._stores.of(source.uri).sweep(source.uri)
        unlisted = self._ledger.unlisted(source.id)
        return _Sweep(source, Feed(batches, _BATCHES_A_STEP, self._is_ready), unlisted)

    def _record(self, source: _Source, batch: Batch, criteria: RunCriteria) -> list[Entry]:
        """Returns the batch's entries, or none if the ledger has the batch as it is."""
        if batch.digest and self._ledger.has_batch(batch.digest):
            return []
        entries = list(batch.entries())
        settle = 0 if is_remote(source.uri) else self._options.settle  # an object appears whole
        self._ledger.add_entries(
            source.id,
            entries,
            criteria,
            settle=settle if self._options.watch else None,
            digest=batch.digest,
        )
        return entries

    def _finish(self, sweep: _Sweep) -> None:
        source, error = sweep.source, sweep.batches.error
        if isinstance(error, UnreachableError):
            # Listing again from the start is safe with any order of keys, and adds nothing twice.
            self._outages.report(f"listing {source.uri}", str(error))
            source.pace.retry()
        elif error:
            raise error
        else:
            self._outages.clear(f"listing {source.uri}")
            for uri in sweep.unlisted:
                self._ledger.withdraw_unlisted(uri)
            source.was_listed = True
            source.pace.finish(sweep.batches.cpu_seconds)
            if source.changes:
                pause = round(source.pace.due - time.monotonic(), 1)
                _log.debug("swept", source=source.uri, next_in_seconds=pause)
