"""Grouping's work for the dispatcher. It changes no file's verdict, so its state is in memory."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress

import redis
from msgspec.structs import replace

from infra.case.contents import Tested
from infra.case.ledger import NEVER
from infra.case.rows import File
from infra.evidence.counts import Counts
from infra.evidence.findings import Finding, Kind
from infra.evidence.stores.base import Entry
from producer.dispatch import REPORT_WAIT, Dispatcher
from producer.failures import Failures
from producer.options import ScanOptions
from workers.messages import FULL_TEST_QUEUE, SCREEN_QUEUE, Plan, ScreenJob, TraceJob

Reader = Callable[[str], bytes]
"""Gives a group's fingerprint, or one of its parts, by its digest."""


class GroupingWork:
    """Some files, each of which ends in one call of `on_finding`."""

    def __init__(
        self,
        plan: Plan,
        queue: str,
        files: Sequence[File],
        on_finding: Callable[[File, Finding], None],
        read: Reader | None = None,
    ) -> None:
        self.plan, self.queue, self.counts = plan, queue, Counts()
        self.waiting = [(0.0, file) for file in files]
        """Each with the time from which it may be sent."""
        self._on_finding, self._read = on_finding, read
        self._tested: dict[str, Tested] = {}
        self._tested_sizes: set[int] = set()

    def take_due(self, limit: int) -> list[File]:
        self.waiting.sort(key=lambda each: each[0])
        taken = [file for due, file in self.waiting[:limit] if due <= time.time()]
        del self.waiting[: len(taken)]
        return taken

    def first_job(self, file: File) -> ScreenJob | TraceJob:
        return (ScreenJob if self.queue == SCREEN_QUEUE else TraceJob)(file.id, file.key)

    def put_back(self, files: Sequence[File], due: float, cause: str | None = None) -> None:
        if due == NEVER:
            self.record([(file, Finding(Kind.UNREADABLE, reason=cause or "")) for file in files])
        else:
            self.waiting += [(due, file) for file in files]

    def record(self, found: Sequence[tuple[File, Finding]]) -> None:
        for file, finding in found:
            if finding.kind is Kind.IMAGE and (hashes := finding.hashes):
                earlier = self._tested.get(hashes.sha256)
                scores = (*(earlier.scores if earlier else ()), *finding.scores)
                self._tested[hashes.sha256] = Tested(hashes, finding.flags, finding.exif, scores)
                self._tested_sizes.add(file.key.content_size)
                finding = replace(finding, scores=scores)
            self._on_finding(file, finding)

    def note_changed(self, file: File, entry: Entry, settle: float) -> None:
        """The scan with which the next `group` starts takes the new version in."""
        self.put_back([file], NEVER, "it has changed")

    def note_gone(self, file: File) -> None:
        """There is nothing to forget: it has been recorded as unreadable."""

    def has_tested(self, size: int) -> bool:
        return size in self._tested_sizes

    def tested(self, sha256: str) -> Tested | None:
        return self._tested.get(sha256)

    def read_fingerprint(self, digest: str) -> bytes:
        assert self._read, "only a sweep's plan has fingerprints"
        return self._read(digest)


class GroupingJobs:
    """Has the workers read and sweep photos, and leaves nothing that shows them in Redis."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        plan: Plan,
        options: ScanOptions,
        sources: Mapping[int, str],
        own_sources: Collection[int],
    ) -> None:
        self.plan = plan
        self._dispatcher, self._options = dispatcher, options
        self._sources, self._own_sources = sources, own_sources
        self._published: set[str] = set()

    def trace(
        self, files: Sequence[File], on_trace: Callable[[File, Finding, bytes | None], None]
    ) -> None:
        """A file with no trace has the reason in its finding."""

        def fetch_trace(file: File, finding: Finding) -> None:
            trace = None
            if finding.kind is Kind.IMAGE and not finding.reason:
                with suppress(redis.RedisError):
                    trace = self._dispatcher.channel.take_trace(self.plan.run, file.id)
                if trace is None:  # it was lost with the broker
                    work.put_back([file], 0)
                    return
            on_trace(file, finding, trace)

        work = GroupingWork(self.plan, FULL_TEST_QUEUE, files, fetch_trace)
        self._complete(work)

    def sweep(
        self,
        plan: Plan,
        files: Sequence[File],
        read: Reader,
        on_finding: Callable[[File, Finding], None],
    ) -> None:
        def publish(digest: str) -> bytes:
            self._published.add(digest)
            return read(digest)

        self._complete(GroupingWork(plan, SCREEN_QUEUE, files, on_finding, publish))

    def close(self) -> None:
        self._dispatcher.close()
        with suppress(redis.RedisError):
            self._dispatcher.channel.drop_traces(self.plan.run)
            self._dispatcher.channel.drop_fingerprints(self._published)

    def _complete(self, work: GroupingWork) -> None:
        dispatcher = self._dispatcher

        def step() -> bool:
            dispatcher.send_due()
            dispatcher.collect(REPORT_WAIT)
            return dispatcher.is_idle and not work.waiting

        outages = dispatcher.outages
        dispatcher.serve(
            work, Failures(work, self._sources, outages, self._options, self._own_sources), step
        )
