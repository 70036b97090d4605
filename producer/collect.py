"""Enter the workers' reports in the ledger."""

import structlog

from infra.case.ledger import Ledger
from infra.case.rows import File, RunCriteria
from infra.evidence.counts import Counts
from producer.failures import Failures
from producer.outages import Outages
from producer.tickets import Tickets
from workers.messages import FULL_TEST_QUEUE, Failure, Report, referral_ticket

_log = structlog.get_logger(__name__)


class Collector:
    def __init__(
        self,
        ledger: Ledger,
        tickets: Tickets,
        failures: Failures,
        outages: Outages,
        counts: Counts,
    ) -> None:
        self.fingerprints_wanted = False
        self._ledger = ledger
        self._tickets = tickets
        self._failures = failures
        self._outages = outages
        self._counts = counts

    def enter(self, report: Report, criteria: RunCriteria) -> None:
        files = {file.id: file for file in self._tickets.close(report.ticket)}
        if not files:
            return
        if report.crash:
            _log.warning("a worker's process died", worker=report.worker, cause=report.crash)
            self._counts.retries += len(files)
            self._failures.failed(list(files.values()), report.crash, criteria)
            return
        found = [
            (files[id_], finding)
            for id_, finding in report.findings
            if not self._failures.holds_back(files[id_], finding)
        ]
        if found:
            self._ledger.record(found, criteria)
            self._outages.note_progress()
        for source in {file.source for file, _ in found}:
            self._failures.was_read(source)
        for id_ in report.referred:
            self._tickets.add(referral_ticket(report.ticket, id_), FULL_TEST_QUEUE, [files[id_]])
        self._counts.add(report.counts)
        self._counts.files += len(found)
        self._counts.revisits += sum(file.run == criteria.run for file, _ in found)
        self._counts.retries += len(report.failures)
        self._enter_failures(report, files, criteria)

    def _enter_failures(
        self, report: Report, files: dict[int, File], criteria: RunCriteria
    ) -> None:
        not_read = []
        for id_, failure, cause in report.failures:
            if failure is Failure.FAILED:
                self._failures.failed([files[id_]], cause, criteria)
            elif failure is Failure.NO_FINGERPRINT:
                self.fingerprints_wanted = True
                self._ledger.put_back([files[id_]], 0)
            else:
                not_read.append((files[id_], cause))
        self._failures.not_read(not_read, f"the worker {report.worker}", criteria)
