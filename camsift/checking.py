"""The full test in this process, with no queue."""

from collections.abc import Iterator, Sequence

from camsift.sources import list_named, resolve_all
from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.case.results import Result
from infra.case.verdicts import Judge, Judgement
from infra.containers.base import unopened
from infra.errors import CaseError, StoreError
from infra.evidence import EvidenceReader
from infra.findings import Finding, Kind
from infra.keys import Key
from infra.stores.registry import Stores
from prnu_core.alignment import DEFAULT_CACHE_BYTES, PatternCache
from prnu_core.method import Method, ScreenKind
from producer.options import ScanOptions
from producer.planning import make_plan
from workers.examiner import Examiner
from workers.fingerprints import FingerprintCache
from workers.messages import Job


class Bench:
    """Runs the workers' own code, so that its numbers are those of a scan."""

    def __init__(self, case: Case) -> None:
        self.stores = Stores()
        self.reader = EvidenceReader(self.stores)
        by_digest = {camera.digest: camera for camera in case.cameras.all()}
        self._fingerprints = FingerprintCache(
            lambda digest: case.cameras.read_fingerprint(by_digest[digest]), DEFAULT_CACHE_BYTES
        )
        self._patterns = PatternCache()

    def test(
        self, key: Key, cameras: Sequence[Camera], *, threshold: float, deep: bool
    ) -> tuple[Finding, Judgement]:
        options = ScanOptions(Method(ScreenKind.OFF, threshold), deep=deep, hash_all=True)
        plan = make_plan("", cameras, options)
        try:
            finding = Examiner(self.reader, self._fingerprints, self._patterns, plan).examine(
                Job(0, key)
            )
        except StoreError as error:
            finding = Finding(Kind.UNREADABLE, str(error))
        if finding.kind is Kind.CONTAINER:
            finding = unopened(f"a container ({finding.format}): `camsift scan` opens it")
        return finding, Judge(cameras, threshold)(finding)


def check_photos(
    case: Case, photos: list[str], *, threshold: float, deep: bool
) -> Iterator[Result]:
    cameras = case.cameras.in_use()
    if not cameras:
        raise CaseError("no camera is enrolled: use `camsift enroll`")
    bench = Bench(case)
    entries = list_named(bench.stores, resolve_all(bench.stores, photos))
    judge = Judge(cameras, threshold)
    return (
        Result.of(entry.key.uri, entry.key.size, entry.finding, judge(entry.finding))
        if entry.finding
        else Result.of(
            entry.key.uri,
            entry.key.size,
            *bench.test(entry.key, cameras, threshold=threshold, deep=deep),
        )
        for entry in entries
    )
