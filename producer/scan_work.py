"""A scan's work for the dispatcher: the ledger's waiting files, against the case's cameras."""

from collections.abc import Sequence

from msgspec.structs import replace

from infra.case.contents import Tested
from infra.case.criteria import RunCriteria, is_among
from infra.case.folder import Case
from infra.case.rows import File
from infra.case.runs import Run
from infra.evidence.findings import Finding, Hashes, Kind
from infra.evidence.stores.base import Entry
from prnu_core.examination.findings import ComparisonKind
from prnu_core.examination.judge import Judge
from prnu_core.examination.verdicts import NEEDS_EXAMINER
from prnu_core.screening.method import Method, ScreenKind
from producer.options import ScanOptions
from workers.messages import SCREEN_QUEUE, CameraRef, Plan, ScreenJob


class ScanWork:
    def __init__(self, case: Case, run: Run, options: ScanOptions) -> None:
        self.counts, self.queue = run.counts, SCREEN_QUEUE
        self._case, self._run, self._options = case, run, options
        self._in_no_set: dict[int, Hashes] = {}
        """By their ids, the files that --skip-known has hashed, until they have been tested."""
        self.load_cameras()

    def load_cameras(self) -> None:
        """Nothing may be in flight."""
        options, method = self._options, self._options.method
        self.cameras = self._case.cameras.in_use()
        self.criteria = RunCriteria(
            run=self._run.id,
            judge=Judge(self.cameras, method.threshold),
            newest_camera=max((camera.id for camera in self.cameras), default=0),
            settings=_label(method),
            covering_settings=_label(Method(ScreenKind.OFF, method.threshold)),
            hash_all=options.hash_all,
            keeps_old_results=options.keep_old_results,
        )
        self.load_geometries()

    def load_geometries(self) -> None:
        options, known = self._options, self._case.geometries.to_try(self.cameras)
        self.plan = Plan(
            run=self._run.token,
            cameras=tuple(
                CameraRef(
                    each.id,
                    each.digest,
                    each.frame,
                    each.control,
                    known[each.id],
                    each.record.models,
                )
                for each in self.cameras
            ),
            method=options.method,
            hash_all=options.hash_all,
            video=options.video,
            carve=options.carve,
            check_ends=options.watch,
            time_limit=options.time_limit,
        )

    def take_due(self, limit: int) -> list[File]:
        files, patterns = self._case.ledger.take_due(limit), self._options.exclude
        excluded = {each.id: each for each in files if patterns and is_among(each.uri, patterns)}
        if excluded:
            self._case.ledger.exclude(list(excluded.values()))
        return [each for each in files if each.id not in excluded]

    def first_job(self, file: File) -> ScreenJob:
        is_new = not (file.finding and file.finding.frame) and file.id not in self._in_no_set
        if self._options.skip_known and is_new:
            return ScreenJob(file.id, file.key, only_hash=True)
        criteria = self.criteria
        is_found, is_anew = file.verdict in NEEDS_EXAMINER, criteria.tests_anew(file)
        scores = file.finding.scores if file.finding and is_found else ()
        was_searched_for = any(each.kind is ComparisonKind.DEEP for each in scores)
        return ScreenJob(
            id=file.id,
            key=file.key,
            tested_to=criteria.cameras_done(file),
            searched_to=0 if is_anew else file.searched_to,
            # No later rival or control may go unseen, so it is tested as the find was made.
            skip_screen=is_found,
            search=was_searched_for or criteria.searches(file),
            skip_known=was_searched_for and is_anew,
        )

    def put_back(self, files: Sequence[File], due: float, cause: str | None = None) -> None:
        self._case.ledger.put_back(files, due, cause)

    def record(self, found: Sequence[tuple[File, Finding]]) -> None:
        if self._options.skip_known:
            found = self._look_up(found)
        self._case.ledger.record(found, self.criteria)
        self.counts.files += len(found)
        self.counts.revisits += sum(file.run == self.criteria.run for file, _ in found)

    def _look_up(self, found: Sequence[tuple[File, Finding]]) -> list[tuple[File, Finding]]:
        """Returns the findings that are final. A hashed file that no set holds is sent again."""
        final, unknown = [], []
        for file, finding in found:
            if finding.kind is not Kind.HASHED or finding.hashes is None:
                hashes = self._in_no_set.pop(file.id, None)
                final.append((file, replace(finding, hashes=finding.hashes or hashes)))
            elif names := self._case.hash_sets.holding(finding.hashes, self._options.skip_known):
                final.append((file, replace(finding, reason=", ".join(names))))
            else:
                self._in_no_set[file.id] = finding.hashes
                unknown.append(file)
        self.put_back(unknown, 0)
        return final

    def note_changed(self, file: File, entry: Entry, settle: float) -> None:
        self._case.ledger.add_entries(file.source, [entry], self.criteria, settle=settle)

    def note_gone(self, file: File) -> None:
        self._case.ledger.forget_version(file.key.uri)

    def has_tested(self, size: int) -> bool:
        return self._case.contents.has_tested(size)

    def tested(self, sha256: str) -> Tested | None:
        return self._case.contents.tested(sha256, self.plan.method.threshold)

    def read_fingerprint(self, digest: str) -> bytes:
        return self._case.cameras.read(digest)


def _label(method: Method) -> str:
    """The settings that could change a verdict. Ledgers store this, so its form is fixed."""
    values = [method.threshold]
    if method.screen is ScreenKind.DEFAULT:
        values += [method.miss_chance]
    elif method.screen.is_paper:
        paper = method.paper
        values += [paper.detection, paper.false_pass, paper.weak_share, paper.beta]
        values += [paper.null_scale, paper.null_shape, paper.subset_size]
    is_unsorted = method.screen is ScreenKind.DEFAULT and not method.sorts_by_header
    return " ".join([method.screen, *(f"{each:g}" for each in values), *["unsorted"] * is_unsorted])
