"""See that no content gets a full test twice, however many copies of it the screen passes on.

Copies have one size. So a file is hashed ahead of its test only if another of its size has been
tested, or is about to be. All other files are read just once, for the test itself.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache

from msgspec.structs import replace

from infra.case.rows import File
from infra.evidence.findings import Finding
from prnu_core.examination.second_stage import is_all_on_record
from producer.work import Work
from workers.messages import FullTestJob, HashJob


class Copies:
    """It holds each referred file until that is settled, or has to start again."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._ready: list[tuple[File, FullTestJob]] = []
        self._hashing: dict[int, tuple[File, FullTestJob]] = {}
        self._under_test: dict[int, dict[int, str | None]] = defaultdict(dict)
        """By size: the id of each file that is out for its test, with its SHA-256 if known."""
        self._behind: dict[int, list[tuple[File, FullTestJob]]] = defaultdict(list)
        """By size: those that wait for one of these tests."""

    def __len__(self) -> int:
        """The files that it holds back."""
        return len(self._ready) + len(self._hashing) + sum(map(len, self._behind.values()))

    def add(self, file: File, job: FullTestJob) -> None:
        hashes = file.finding.hashes if file.finding else None
        self._ready.append((file, replace(job, sha256=hashes.sha256) if hashes else job))

    def hashed(self, file_id: int, sha256: str) -> None:
        file, job = self._hashing.pop(file_id)
        self._ready.append((file, replace(job, sha256=sha256)))

    def release(self, files: Iterable[File]) -> None:
        """These are no longer out: their findings are on record, or they have failed."""
        for file in files:
            size = file.key.content_size
            self._hashing.pop(file.id, None)
            if file.id in self._under_test.get(size, ()):
                del self._under_test[size][file.id]
                if not self._under_test[size]:
                    del self._under_test[size]
                self._ready += self._behind.pop(size, ())

    def advance(
        self,
    ) -> tuple[list[tuple[File, HashJob | FullTestJob]], list[tuple[File, Finding]]]:
        """The jobs to send now, and the findings of those that need none."""
        ready, self._ready = self._ready, []
        sizes = Counter(file.key.content_size for file, _ in ready)
        jobs: list[tuple[File, HashJob | FullTestJob]] = []
        settled = []
        tested_as = cache(self._work.tested)
        for file, job in ready:
            size = file.key.content_size
            others = self._under_test.get(size, {}).values()
            if job.sha256 is None and (sizes[size] > 1 or others or self._work.has_tested(size)):
                self._hashing[file.id] = file, job
                jobs.append((file, HashJob(file.id, file.key)))
                continue
            if None in others or job.sha256 in others:
                self._behind[size].append((file, job))
                continue
            tested = tested_as(job.sha256) if job.sha256 else None
            threshold = self._work.plan.method.threshold
            if tested and is_all_on_record(job.handover, tested.scores, threshold):
                settled.append((file, tested.describing(job.finding)))
            else:
                self._under_test[size][file.id] = job.sha256
                jobs.append((file, replace(job, on_record=tested.scores if tested else ())))
        return jobs, settled
