"""The full test in this process, with no queue."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from camsift.earlier_references import with_references_checked
from camsift.sources import list_named, resolve_all
from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.case.results import Result
from infra.case.verdicts import judge_file
from infra.errors import CaseError, StoreError
from infra.evidence.containers.base import unopened
from infra.evidence.examiner import FileExaminer
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Key
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.base import Entry
from infra.evidence.stores.folder import file_uri
from infra.evidence.stores.registry import Stores, is_remote
from infra.services.fingerprints import FingerprintCache
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.examination.examination import Candidate
from prnu_core.examination.findings import Score
from prnu_core.examination.judge import Judge
from prnu_core.geometry.cache import DEFAULT_CACHE_BYTES, PatternCache
from prnu_core.geometry.placement import Geometry
from prnu_core.matching.classic import classic_pce
from prnu_core.screening.method import Method, ScreenKind


class Checker:
    """Runs the workers' own code, so that its numbers are those of a scan."""

    def __init__(self, case: Case) -> None:
        self.stores = Stores()
        self.reader = EvidenceReader(self.stores)
        self._fingerprints = FingerprintCache(case.cameras.read, DEFAULT_CACHE_BYTES)
        self._examiner = FileExaminer(self.reader, PatternCache(), hash_all=True)

    def test(
        self,
        key: Key,
        cameras: Sequence[Camera],
        *,
        threshold: float,
        deep: bool,
        known: Mapping[int, Sequence[Geometry]],
    ) -> Finding:
        """`known` are the geometries for each camera's id."""
        candidates = [
            Candidate(
                each.id,
                each.frame,
                partial(self._fingerprints.get, each.digest),
                each.control,
                deep=deep,
                known=known.get(each.id, ()),
            )
            for each in cameras
        ]
        try:
            finding = self._examiner.examine(key, candidates, Method(ScreenKind.OFF, threshold))
        except StoreError as error:
            finding = Finding(Kind.UNREADABLE, reason=str(error))
        if finding.kind is Kind.CONTAINER:
            finding = unopened(f"a container ({finding.format}): `camsift scan` opens it")
        return finding

    def sha256(self, key: Key) -> str | Finding:
        return self._examiner.sha256(key)

    def classic_pce(self, key: Key, camera: Camera, score: Score) -> float:
        with self.reader.open(key) as source:
            picture = open_picture(MemoryBytes(source.read(0, source.size)))
        fingerprint = self._fingerprints.get(camera.digest)
        return classic_pce(
            picture.luma, picture.shape, fingerprint, score.placement or score.transform
        )


def check_photos(
    case: Case, photos: list[str], *, threshold: float, deep: bool
) -> Iterator[Result]:
    cameras = [with_references_checked(each) for each in case.cameras.in_use()]
    if not cameras:
        raise CaseError("no camera is enrolled: use `camsift enroll`")
    checker = Checker(case)
    known = case.geometries.to_try(cameras)
    members = {uri: case.ledger.members_named(_as_listed(uri)) for uri in photos if "!/" in uri}
    stored = resolve_all(checker.stores, [uri for uri in photos if not members.get(uri)])
    entries = [(entry.key.uri, entry) for entry in list_named(checker.stores, stored)]
    entries += [
        (file.uri, Entry(checker.reader.as_it_is_now(file.key)))
        for files in members.values()
        for file in files
    ]

    def results(uri: str, entry: Entry) -> Iterator[Result]:
        finding = entry.finding or checker.test(
            entry.key, cameras, threshold=threshold, deep=deep, known=known
        )
        judgement = judge_file(finding, Judge(cameras, threshold))
        yield Result.of(uri, entry.key.content_size, finding, judgement)
        for name, step in finding.inner.items():
            yield from results(f"{uri}!/{name}", Entry(entry.key.inside(step)))

    return itertools.chain.from_iterable(itertools.starmap(results, entries))


def _as_listed(member: str) -> str:
    """With the outermost file's full path, as a scan records it."""
    container, _, inside = member.partition("!/")
    return member if is_remote(member) else f"{file_uri(container)}!/{inside}"
