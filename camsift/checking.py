"""The full test in this process, with no queue."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from camsift.earlier_references import with_references_checked
from camsift.sources import list_named, resolve_all
from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.case.result import Result
from infra.case.verdicts import judge_file
from infra.errors import CaseError, StoreError
from infra.evidence.containers.base import unopened
from infra.evidence.examiner import FileExaminer
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Key, Step
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.base import Entry
from infra.evidence.stores.folder import file_uri
from infra.evidence.stores.registry import Stores, is_remote
from infra.secrets import redact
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
        self.store_faults: list[str] = []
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
            finding = self.not_read(error)
        if finding.kind is Kind.CONTAINER:
            finding = unopened(f"a container ({finding.format}): `camsift scan` opens it")
        return finding

    def not_read(self, error: StoreError) -> Finding:
        self.store_faults.append(cause := redact(str(error)))
        return Finding(Kind.UNREADABLE, reason=cause)

    def sha256(self, key: Key) -> str | Finding:
        return self._examiner.sha256(key)

    def classic_pce(self, key: Key, camera: Camera, score: Score) -> float:
        with self.reader.open(key) as source:
            picture = open_picture(MemoryBytes(source.read(0, source.size)))
        fingerprint = self._fingerprints.get(camera.digest)
        return classic_pce(
            picture.luma, picture.shape, fingerprint, score.placement or score.transform
        )


class Checked(NamedTuple):
    results: list[Result]
    not_read: list[str]
    """The cause for each file whose store did not give its bytes."""


def check_photos(case: Case, photos: list[str], *, threshold: float, deep: bool) -> Checked:
    cameras = [with_references_checked(each) for each in case.cameras.in_use()]
    if not cameras:
        raise CaseError("no camera is enrolled: use `camsift enroll`")
    checker = Checker(case)
    known = case.geometries.to_try(cameras)
    entries: dict[tuple[str, tuple[Step, ...]], Entry] = {}
    for photo in photos:
        for uri, entry in _files_named(case, checker, photo):
            entries[uri, entry.key.steps] = entry

    def results(uri: str, entry: Entry) -> Iterator[Result]:
        finding = entry.finding or checker.test(
            entry.key, cameras, threshold=threshold, deep=deep, known=known
        )
        judgement = judge_file(finding, Judge(cameras, threshold))
        yield Result.of(uri, entry.key.content_size, finding, judgement)
        for name, step in finding.inner.items():
            yield from results(f"{uri}!/{name}", Entry(entry.key.inside(step)))

    # The stored files go by their names, and the members follow in the order given.
    ordered = sorted(entries, key=lambda each: (True, "") if each[1] else (False, each[0]))
    rows = [row for each in ordered for row in results(each[0], entries[each])]
    return Checked(rows, checker.store_faults)


def _files_named(case: Case, checker: Checker, photo: str) -> list[tuple[str, Entry]]:
    """What cannot be reached is one entry, whose finding gives the cause."""
    try:
        if "!/" in photo and (members := case.ledger.members_named(_as_listed(photo))):
            return [(each.uri, Entry(checker.reader.as_it_is_now(each.key))) for each in members]
        entries = list_named(checker.stores, resolve_all(checker.stores, [photo]))
    except StoreError as error:
        uri = redact(photo) if "://" in photo else file_uri(photo)
        return [(uri, Entry(Key(uri, 0, ""), finding=checker.not_read(error)))]
    return [(entry.key.uri, entry) for entry in entries]


def _as_listed(member: str) -> str:
    """With the outermost file's full path, as a scan records it."""
    container, _, inside = member.partition("!/")
    return member if is_remote(member) else f"{file_uri(container)}!/{inside}"
