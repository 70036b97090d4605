"""The full test in this process, with no queue."""

import itertools
from collections.abc import Iterator, Sequence

from camsift.sources import list_named, resolve_all
from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.case.results import Result
from infra.case.verdicts import Judge
from infra.containers.base import unopened
from infra.errors import CaseError, StoreError
from infra.evidence import EvidenceReader
from infra.findings import Finding, Kind
from infra.keys import Key
from infra.stores.base import Entry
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

    def test(self, key: Key, cameras: Sequence[Camera], *, threshold: float, deep: bool) -> Finding:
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
        return finding


def check_photos(
    case: Case, photos: list[str], *, threshold: float, deep: bool
) -> Iterator[Result]:
    cameras = case.cameras.in_use()
    if not cameras:
        raise CaseError("no camera is enrolled: use `camsift enroll`")
    bench = Bench(case)
    members = {uri: case.ledger.members_named(uri) for uri in photos if "!/" in uri}
    stored = resolve_all(bench.stores, [uri for uri in photos if not members.get(uri)])
    entries = [(entry.key.uri, entry) for entry in list_named(bench.stores, stored)]
    entries += [
        (file.uri, Entry(bench.reader.as_it_is_now(file.key)))
        for files in members.values()
        for file in files
    ]

    def result(uri: str, entry: Entry) -> Result:
        finding = entry.finding or bench.test(entry.key, cameras, threshold=threshold, deep=deep)
        return Result.of(uri, entry.key.content_size, finding, Judge(cameras, threshold)(finding))

    return itertools.starmap(result, entries)
