"""Decide what becomes of a file that came back without a finding."""

import time
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress

import structlog

from infra.case.ledger import NEVER
from infra.case.rows import File
from infra.errors import ChangedError, DeniedError, MissingError, StoreError, UnreachableError
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Key
from infra.evidence.stores.base import Entry
from infra.evidence.stores.registry import Stores, is_remote
from producer.options import ScanOptions
from producer.outages import Outages
from producer.work import Work

_log = structlog.get_logger(__name__)

MAX_ATTEMPTS = 3
_RETRY_SECONDS = 2.0
_COPY_STALL_SECONDS = 600.0


class Failures:
    def __init__(
        self,
        work: Work,
        sources: Mapping[int, str],
        outages: Outages,
        options: ScanOptions,
        scanned_sources: Collection[int],
    ) -> None:
        self._work = work
        self._sources = sources
        self._stores = Stores()
        self._outages = outages
        self._options = options
        self._scanned_sources = scanned_sources
        self._stale_versions: dict[str, set[str]] = defaultdict(set)

    def failed(self, files: list[File], cause: str) -> None:
        """Each is tried again alone, so that a file that kills its reader takes no other along."""
        for file in files:
            file.attempts += 1
        self._work.put_back([file for file in files if file.attempts < MAX_ATTEMPTS], 0, cause)
        for file in files:
            if file.attempts >= MAX_ATTEMPTS:
                _log.warning("giving up on a file", uri=file.uri, cause=cause)
                self._give_up(file, f"given up after {file.attempts} tries: {cause}")

    def not_read(self, causes: list[tuple[File, str]], who: str) -> None:
        """Look from here: has the file changed or gone, or is it the store or the worker?"""
        away: dict[int, str] = {}
        for file, cause in causes:
            try:
                if file.source not in away and not self._explains_itself(file):
                    self._wait(file, f"{who} cannot see a source that the scan can: {cause}")
            except UnreachableError as error:
                away[file.source] = str(error).replace(file.key.uri, self._source_of(file))
            if file.source in away:
                self._wait(file, away[file.source], may_set_aside=True)

    def listing_failed(self, file: File, error: StoreError) -> None:
        if isinstance(error, UnreachableError | ChangedError):
            self.not_read([(file, str(error))], "the listing")
        else:
            self._give_up(file, str(error))

    def was_read(self, source: int) -> None:
        self._outages.clear(f"source {source}")

    def holds_back(self, file: File, finding: Finding) -> bool:
        """In a watch, a file that looks cut short and was written lately may be a stalled copy."""
        until = self.copying_until(file) if looks_cut(finding) else None
        if until:
            self._work.put_back([file], until, "it looks cut short, and may still be being copied")
        return bool(until)

    def copying_until(self, file: File) -> float | None:
        """In a watch, the time up to which a file may be a stalled copy."""
        if not self._options.watch or file.key.steps:
            return None
        try:
            entry = self._stores.of(file.key.uri).look_up(file.key.uri)
        except StoreError:
            return None
        until = entry.changed_at + _COPY_STALL_SECONDS
        return until if time.time() < until <= time.time() + 2 * _COPY_STALL_SECONDS else None

    def _explains_itself(self, file: File) -> bool:
        """Deal with a file that has changed, gone or been locked. Raises if its store is away."""
        try:
            entry = self._probe(file.key)
        except (MissingError, DeniedError) as error:
            self._confirm_source(file)
            gone = isinstance(error, MissingError)
            self._give_up(file, "it was removed before it was read" if gone else str(error))
            self._work.note_gone(file)
            return True
        except UnreachableError:
            raise
        except StoreError as error:
            self.failed([file], str(error))
            return True
        if entry.key.version == file.key.version:
            return False
        self._take_up_change(file, entry)
        return True

    def _probe(self, key: Key) -> Entry:
        """The file as it is now. A bucket says why it refuses one only when asked for bytes."""
        store = self._stores.of(key.uri)
        if is_remote(key.uri):
            with suppress(ChangedError):
                store.open(key).read(0, 1)
        return store.look_up(key.uri)

    def _take_up_change(self, file: File, entry: Entry) -> None:
        if self._options.watch:
            self._work.note_changed(file, entry, self._options.settle)
            return
        versions = self._stale_versions[file.key.uri]
        versions.add(file.key.version)
        if len(versions) < MAX_ATTEMPTS:
            self._work.note_changed(file, entry, _RETRY_SECONDS)
        else:
            self._give_up(file, "it kept changing while it was read")

    def _confirm_source(self, file: File) -> None:
        """A drive that is not mounted looks like an empty folder, not like a deleted file."""
        source = self._source_of(file)
        if source != file.key.uri and next(self._stores.of(source).list(source), None) is None:
            raise MissingError(f"cannot read {source}: it is empty now, and may be unmounted")

    def _source_of(self, file: File) -> str:
        return self._sources[file.source]

    def _wait(self, file: File, message: str, *, may_set_aside: bool = False) -> None:
        source, files = file.source, [file]
        if may_set_aside and source not in self._scanned_sources:
            self._work.put_back(files, NEVER, message)  # an earlier scan's drive: do not wait
        else:
            self._outages.report(f"source {source}", message)
            self._work.put_back(files, time.time() + _RETRY_SECONDS, message)

    def _give_up(self, file: File, reason: str) -> None:
        self.was_read(file.source)
        self._work.record([(file, Finding(Kind.UNREADABLE, reason=reason))])


def looks_cut(finding: Finding) -> bool:
    signs = ("truncated", "damaged", "empty")
    return any(sign in finding.flags or sign in finding.reason for sign in signs)
