"""Hash and test a case's matches again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from camsift.checking import Checker
from infra.case.folder import Case
from infra.case.rows import File
from infra.case.verdicts import judge_file
from infra.errors import StoreError
from infra.evidence.containers.ewf import E01
from infra.evidence.keys import Key
from prnu_core.errors import UnreadableError
from prnu_core.examination.judge import Judge

_PCE_TOLERANCE = 0.005  # processors round sums differently


@dataclass(frozen=True)
class Verification:
    uri: str
    differences: list[str]
    was_read: bool = True


class Verifier:
    def __init__(self, case: Case, moves: list[tuple[str, str]]) -> None:
        """`moves` are folders or prefixes on record, each with its place today."""
        self._case = case
        self._moves = moves
        self._checker = Checker(case)
        self._thresholds: dict[int | None, float] = {
            run.id: run.settings["method"]["threshold"] for run in case.runs.all()
        }

    def finds(self) -> Iterator[Verification]:
        return (self._verify(file, self._retest) for file in self._case.ledger.needing_examiner())

    def disk_images(self) -> Iterator[Verification]:
        return (self._verify(file, self._rehash) for file in self._case.ledger.of_format(E01.name))

    def _verify(self, file: File, compare: Callable[[File, Key], list[str]]) -> Verification:
        uri = file.key.uri
        for old, new in self._moves:
            if f"{file.key.uri}/".startswith(f"{old}/"):
                uri = new + file.key.uri.removeprefix(old)
        try:
            key = self._checker.reader.as_it_is_now(replace(file.key, uri=uri))
            return Verification(file.uri, compare(file, key))
        except (StoreError, UnreadableError) as error:
            return Verification(file.uri, [str(error)], was_read=False)

    def _rehash(self, _: File, key: Key) -> list[str]:
        failed = self._checker.reader.failed_image_hashes(key)
        return [f"its content does not have its stored {name} hash" for name in failed]

    def _retest(self, file: File, key: Key) -> list[str]:
        recorded = file.finding
        assert recorded is not None
        tested = {score.camera_id for score in recorded.scores}
        cameras = [each for each in self._case.cameras.as_of(file.tested_to) if each.id in tested]
        threshold = self._thresholds[file.run]
        deep = any(score.searched > 1 for score in recorded.scores)
        found = self._checker.test(key, cameras, threshold=threshold, deep=deep)
        judge = Judge(cameras, threshold)
        was, now = judge_file(recorded, judge), judge_file(found, judge)
        differences = []
        if recorded.hashes and found.hashes and recorded.hashes != found.hashes:
            differences.append(
                f"the SHA-256 was {recorded.hashes.sha256}, is {found.hashes.sha256}"
            )
        if (now.verdict, now.camera) != (file.verdict, was.camera):
            differences.append(
                f"was {file.verdict} for {was.camera}, is {now.verdict}: {now.reason}"
            )
        elif (
            now.score
            and was.score
            and not math.isclose(was.score.pce, now.score.pce, rel_tol=_PCE_TOLERANCE)
        ):
            differences.append(f"the PCE was {was.score.pce:.1f}, is {now.score.pce:.1f}")
        return differences
