"""Enter the workers' reports in the ledger."""

from collections import defaultdict

import structlog

from infra.case.ledger import Ledger
from infra.case.rows import File, Standard
from infra.counts import Counts
from producer.obstacles import Obstacles
from producer.tickets import Tickets
from producer.troubles import Troubles
from workers.messages import FULL_TEST_QUEUE, Report, Trouble, referral_ticket

_log = structlog.get_logger(__name__)


class Collector:
    def __init__(
        self,
        ledger: Ledger,
        tickets: Tickets,
        troubles: Troubles,
        obstacles: Obstacles,
        counts: Counts,
    ) -> None:
        self.fingerprints_wanted = False
        self._ledger = ledger
        self._tickets = tickets
        self._troubles = troubles
        self._obstacles = obstacles
        self._counts = counts

    def enter(self, report: Report, standard: Standard) -> None:
        files = {file.id: file for file in self._tickets.close(report.ticket)}
        if not files:
            return
        if report.crash:
            _log.warning("a worker's process died", worker=report.worker, cause=report.crash)
            self._counts.retries += len(files)
            self._troubles.failed(list(files.values()), report.crash, standard)
            return
        found = [
            (files[id_], finding)
            for id_, finding in report.findings
            if not self._troubles.holds_back(files[id_], finding)
        ]
        if found:
            self._ledger.record(found, standard)
            self._obstacles.note_progress()
        for source in {file.source for file, _ in found}:
            self._troubles.was_read(source)
        for id_ in report.referred:
            self._tickets.add(referral_ticket(report.ticket, id_), FULL_TEST_QUEUE, [files[id_]])
        self._counts.add(report.counts)
        self._counts.files += len(found)
        self._counts.retries += len(report.troubles)
        self._enter_troubles(report, files, standard)

    def _enter_troubles(self, report: Report, files: dict[int, File], standard: Standard) -> None:
        grouped: dict[Trouble, list[File]] = defaultdict(list)
        causes: dict[Trouble, str] = {}
        for id_, trouble, cause in report.troubles:
            if trouble is Trouble.FAILED:
                self._troubles.failed([files[id_]], cause, standard)
            else:
                grouped[trouble].append(files[id_])
                causes.setdefault(trouble, cause)
        for trouble, troubled in grouped.items():
            if trouble is Trouble.NO_FINGERPRINT:
                self.fingerprints_wanted = True
                self._ledger.put_back(troubled, 0)
            else:
                who = f"the worker {report.worker}"
                self._troubles.not_read(troubled, who, causes[trouble], standard)
