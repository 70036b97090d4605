"""Hash and test a case's matches again, check its audit log, and keep what that shows."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from msgspec.structs import replace

from camsift.checking import Checker
from camsift.earlier_references import with_references_checked
from camsift.sources import Moves, after_moves
from infra.case.classic import ClassicScores
from infra.case.folder import Case
from infra.case.rows import File
from infra.case.verdicts import judge_file
from infra.errors import CaseError, StoreError
from infra.evidence.containers.ewf import E01
from infra.evidence.keys import Key
from prnu_core.errors import UnreadableError
from prnu_core.examination.findings import ComparisonKind, Score
from prnu_core.examination.judge import Judge
from prnu_core.examination.verdicts import Verdict
from prnu_core.geometry.placement import Geometry

_PCE_TOLERANCE = 0.005  # processors round sums differently


@dataclass(frozen=True)
class Verification:
    uri: str
    differences: list[str]
    was_read: bool = True
    classic_pce: float | None = None


class Verifier:
    def __init__(self, case: Case, moves: Moves) -> None:
        self._case = case
        self._moves = moves
        self._checker = Checker(case)
        self._checked = cache(with_references_checked)
        self._confirmed: dict[object, Verification] = {}
        self._classic = ClassicScores(case.folder)
        self._thresholds: dict[int | None, float] = {
            run.id: run.settings["method"]["threshold"] for run in case.runs.all()
        }

    def verify_files(self, *, disk_images: bool) -> Iterator[Verification]:
        ledger = self._case.ledger
        work = [(file, self._retest_unless_copy) for file in ledger.needing_examiner()]
        work += [
            (file, self._rehash) for file in (ledger.of_format(E01.name) if disk_images else ())
        ]
        try:
            for file, compare in work:
                found = self._verify(file, compare)
                self._keep(file, found.differences, was_read=found.was_read)
                yield found
        except CaseError as error:  # a fingerprint is missing or has been altered
            self._keep(None, [str(error), *self._case.find_alterations()], was_read=False)
            raise
        finally:
            self._classic.save()

    def verify_case(self) -> list[str]:
        """What is wrong with its audit log and its decisions."""
        faults = self._case.find_alterations()
        self._keep(None, faults)
        return faults

    def _keep(self, file: File | None, differences: list[str], *, was_read: bool = True) -> None:
        if self._case.is_writable:
            self._case.verifications.add(file, differences, was_read=was_read)

    def _verify(self, file: File, compare: Callable[[File, Key], Verification]) -> Verification:
        uri = after_moves(file.key.uri, self._moves)
        try:
            key = self._checker.reader.as_it_is_now(replace(file.key, uri=uri))
            return compare(file, key)
        except (StoreError, UnreadableError) as error:
            return Verification(file.uri, [str(error)], was_read=False)

    def _rehash(self, file: File, key: Key) -> Verification:
        failed = self._checker.reader.failed_image_hashes(key)
        differences = [f"its content does not have its stored {name} hash" for name in failed]
        return Verification(file.uri, differences)

    def _retest_unless_copy(self, file: File, key: Key) -> Verification:
        """Where a copy's result has just been confirmed, the same bytes would give the same."""
        result = (file.content, file.compared_to, file.tested_to, file.run, file.verdict)
        hashes = file.finding.hashes if file.finding else None
        if hashes and result in self._confirmed and self._checker.sha256(key) == hashes.sha256:
            return Verification(file.uri, [], classic_pce=self._confirmed[result].classic_pce)
        found = self._retest(file, key)
        if not found.differences:
            self._confirmed[result] = found
        return found

    def _retest(self, file: File, key: Key) -> Verification:
        recorded = file.finding
        assert recorded is not None
        tested = {score.camera_id for score in recorded.scores}
        enrolled = self._case.cameras.as_of(file.tested_to)
        cameras = [self._checked(each) for each in enrolled if each.id in tested]
        threshold = self._thresholds[file.run]
        known = defaultdict(list)
        for score in recorded.scores:
            if score.placement and not score.clip:
                known[score.camera_id].append(Geometry(score.placement, score.searched))
        # Neither a clip's frames nor format 1's rounded transform can simply be put back.
        searched = (each for each in recorded.scores if each.kind is ComparisonKind.DEEP)
        deep = any(each.clip or not each.placement for each in searched)
        found = self._checker.test(key, cameras, threshold=threshold, deep=deep, known=known)
        judge = Judge(cameras, threshold)
        was, now = judge_file(recorded, judge), judge_file(found, judge)
        differences = []
        if recorded.hashes and found.hashes and recorded.hashes != found.hashes:
            differences.append(
                f"the SHA-256 was {recorded.hashes.sha256}, is {found.hashes.sha256}"
            )
        # A score that was recorded with no test for drift may rise with one, and that is no fault.
        has_risen = (
            now.verdict is Verdict.MATCH and was.score is not None and was.score.drift_pce is None
        )
        if now.camera != was.camera or (now.verdict != file.verdict and not has_risen):
            differences.append(
                f"was {file.verdict} for {was.camera}, is {now.verdict}: {now.reason}"
            )
        elif now.score and was.score and (was.score.placement or was.score.searched == 1):
            differences += _compare(was.score, now.score)
        if differences or file.verdict is not Verdict.MATCH or was.score is None or was.score.clip:
            return Verification(file.uri, differences)
        camera = next(each for each in cameras if each.id == was.score.camera_id)
        classic = self._checker.classic_pce(key, camera, was.score)
        self._classic.set(recorded, was.score, classic)
        return Verification(file.uri, [], classic_pce=classic)


def _compare(was: Score, now: Score) -> list[str]:
    pairs = {"PCE": (was.pce, now.pce), "PCE with drift": (was.drift_pce, now.drift_pce)}
    return [
        f"the {name} was {old:.1f}, is {new:.1f}"
        for name, (old, new) in pairs.items()
        if old is not None
        and new is not None
        and not math.isclose(old, new, rel_tol=_PCE_TOLERANCE, abs_tol=0.1)
    ]
