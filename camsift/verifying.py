"""Hash and test a case's matches again."""

import math
from collections.abc import Iterator

from camsift.checking import Bench
from infra.case.folder import Case
from infra.case.rows import File
from infra.case.verdicts import Judge
from infra.containers.base import E01
from infra.errors import StoreError
from infra.findings import Finding
from prnu_core.errors import UnreadableError

_PCE_TOLERANCE = 0.005  # processors round sums differently


def verify_case(case: Case, *, disk_images: bool) -> Iterator[tuple[str, list[str]]]:
    """Each file's URI, and how it differs from the record."""
    bench = Bench(case)
    for file in case.ledger.needing_examiner():
        try:
            yield file.uri, _retest(case, bench, file)
        except StoreError as error:
            yield file.uri, [str(error)]
    for file in case.ledger.of_format(E01) if disk_images else ():
        try:
            failed = bench.reader.failed_image_hashes(bench.reader.as_it_is_now(file.key))
            yield file.uri, [f"its content does not have its stored {name} hash" for name in failed]
        except (StoreError, UnreadableError) as error:
            yield file.uri, [str(error)]


def _retest(case: Case, bench: Bench, file: File) -> list[str]:
    assert file.finding is not None  # every match has one
    scores = file.finding.scores
    run = next(run for run in case.runs.all() if run.id == file.run)
    threshold = run.settings["method"]["threshold"]
    cameras = [
        camera
        for camera in case.cameras.as_of(file.tested_to)
        if camera.id in {score.camera_id for score in scores}
    ]
    recorded = Judge(cameras, threshold)(file.finding)
    deep = any(score.searched > 1 for score in scores)
    finding, now = bench.test(
        bench.reader.as_it_is_now(file.key), cameras, threshold=threshold, deep=deep
    )
    differences = _changed_hashes(file.finding, finding)
    if (now.verdict, now.camera) != (file.verdict, recorded.camera):
        differences.append(
            f"was {file.verdict} for {recorded.camera}, is {now.verdict}: {now.reason}"
        )
    elif now.score and recorded.score:
        was, is_now = recorded.score.pce, now.score.pce
        if not math.isclose(was, is_now, rel_tol=_PCE_TOLERANCE):
            differences.append(f"the PCE was {was:.1f}, is {is_now:.1f}")
    return differences


def _changed_hashes(recorded: Finding, found: Finding) -> list[str]:
    if recorded.hashes and found.hashes and recorded.hashes != found.hashes:
        return [f"the SHA-256 was {recorded.hashes.sha256}, is {found.hashes.sha256}"]
    return []
