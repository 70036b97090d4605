"""Read a file, and have it examined. The tasks run this, and so do `check` and `verify`."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from msgspec.structs import replace

from infra.evidence.containers.base import Content
from infra.evidence.containers.carving import is_worth_carving, to_carve
from infra.evidence.containers.formats import recognise_container
from infra.evidence.containers.in_picture import inner_steps
from infra.evidence.counts import Counts
from infra.evidence.findings import SKIPPED_CLIP, Finding, Kind
from infra.evidence.hashing import digests, hash_content
from infra.evidence.keys import Key
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import is_remote
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.formats import is_picture, open_picture
from prnu_core.decoding.inner import Search
from prnu_core.decoding.signatures import HEAD_BYTES
from prnu_core.errors import IsClipError, NotAnImageError, NotComparableError, UnreadableError
from prnu_core.examination.cautions import exif_text
from prnu_core.examination.examination import Candidate, Examination
from prnu_core.examination.findings import PictureFinding, Score, Stage
from prnu_core.examination.second_stage import Handover
from prnu_core.geometry.cache import PatternCache
from prnu_core.matching.thresholds import is_noteworthy
from prnu_core.screening.method import Method

if TYPE_CHECKING:
    from prnu_core.examination.clips import ClipExamination


class FileExaminer:
    """Its methods raise StoreError if the bytes could not be had; all else is a finding."""

    def __init__(
        self,
        reader: EvidenceReader,
        patterns: PatternCache,
        *,
        hash_all: bool = False,
        carve: bool = False,
        check_ends: bool = False,
        video: bool = True,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self.counts = Counts()
        self._reader = reader
        self._patterns = patterns
        self._hash_all = hash_all
        self._carve = carve
        self._check_ends = check_ends
        self._video = video
        self._on_progress = on_progress

    def screen(
        self, key: Key, cameras: Sequence[Candidate], method: Method
    ) -> tuple[Finding, Handover | None]:
        """With None, the finding is final."""
        try:
            with self._reader.open_content(key) as content:
                source = content.source
                finding, handover = self._screen_content(key, content, cameras, method)
                if self._carve and is_worth_carving(finding, content, len(key.steps)):
                    finding = to_carve(finding)
                if self._hash_all and handover is None:
                    finding = replace(finding, hashes=hash_content(source, self._on_progress))
                return finding, handover
        except UnreadableError as error:
            return Finding(Kind.UNREADABLE, reason=str(error)), None

    def sha256(self, key: Key) -> str | Finding:
        """A finding if the file proves to be unreadable."""
        try:
            with self._reader.open(key) as source:
                return digests(source, ["sha256"], self._on_progress)[0]
        except UnreadableError as error:
            return Finding(Kind.UNREADABLE, reason=str(error))

    def hashes(self, key: Key) -> Finding:
        try:
            with self._reader.open(key) as source:
                return Finding(Kind.HASHED, hashes=hash_content(source, self._on_progress))
        except UnreadableError as error:
            return Finding(Kind.UNREADABLE, reason=str(error))

    def full_test(
        self,
        key: Key,
        cameras: Sequence[Candidate],
        method: Method,
        finding: Finding,
        handover: Handover,
        on_record: Sequence[Score] = (),
        *,
        must_hash: bool = False,
    ) -> Finding:
        """With the scores that are not `on_record`.

        Hashing reads a whole clip, so that is kept for one that an examiner will look at.
        """
        finding = replace(finding, stage=Stage.FULL_TEST)
        examination: Examination | ClipExamination
        try:
            with self._reader.open(key) as source:
                if finding.is_clip:
                    examination = self._examine_clip(source, method)
                else:  # hashed and tested from one copy, so the hashes are those of what was tested
                    content = MemoryBytes(source.read(0, source.size))
                    finding = replace(finding, hashes=hash_content(content))
                    picture = open_picture(content)
                    if is_picture(content.read(0, HEAD_BYTES)):
                        finding = replace(finding, inner=inner_steps(key, picture, Search.WHOLE))
                    examination = Examination(picture, method, self._patterns, self._on_progress)
                finding = examination.second_stage(cameras, finding, handover, on_record)
                is_shown = any(is_noteworthy(each, method.threshold) for each in finding.scores)
                if not finding.hashes and (is_shown or must_hash or self._hash_all):
                    finding = replace(finding, hashes=hash_content(source, self._on_progress))
        except (UnreadableError, NotAnImageError) as error:
            return replace(finding, kind=Kind.UNREADABLE, reason=str(error))
        self.counts.comparisons += handover.comparisons + examination.comparisons
        self.counts.full_tests += 1
        return finding

    def trace(self, key: Key) -> tuple[Finding, bytes | None]:
        """What grouping compares of a photo. Without it, the finding has the reason."""
        from prnu_core.grouping.traces import Trace

        try:
            with self._reader.open(key) as source:
                content = source.read(0, source.size)
            picture = open_picture(MemoryBytes(content))
            trace = Trace.of(picture, content)
        except NotComparableError as error:
            return Finding(Kind.IMAGE, reason=str(error)), None
        except (UnreadableError, NotAnImageError) as error:
            return Finding(Kind.UNREADABLE, reason=str(error)), None
        hashes, exif = hash_content(MemoryBytes(content)), exif_text(picture.metadata())
        return Finding(Kind.IMAGE, hashes=hashes, exif=exif), trace.to_bytes()

    def examine(self, key: Key, cameras: Sequence[Candidate], method: Method) -> Finding:
        """Both stages at once."""
        finding, handover = self.screen(key, cameras, method)
        return (
            finding if handover is None else self.full_test(key, cameras, method, finding, handover)
        )

    def _screen_content(
        self, key: Key, content: Content, cameras: Sequence[Candidate], method: Method
    ) -> tuple[Finding, Handover | None]:
        is_behind_stray_bytes = False
        try:
            try:
                picture = open_picture(content.source, behind_stray_bytes=False)
            except NotAnImageError:
                if container := recognise_container(content, len(key.steps)):
                    return container, None
                picture, is_behind_stray_bytes = open_picture(content.source), True
            if not is_remote(key.uri):  # from a bucket, only the bytes that are tested are fetched
                picture.look_for_damage()
            examination = Examination(picture, method, self._patterns)
            found, handover = examination.first_stage(cameras)
        except IsClipError:
            return self._screen_clip(content.source, cameras, method)
        except NotAnImageError as error:
            return Finding(Kind.OTHER, reason=str(error)), None
        except UnreadableError as error:
            return Finding(Kind.UNREADABLE, reason=str(error)), None
        self._count_screen(examination, found, handover)
        is_final_and_local = handover is None and not is_remote(key.uri)
        if self._check_ends and is_final_and_local and picture.is_cut_short():
            found = replace(found, flags=("truncated",))
        finding = Finding.of_picture(found)
        if is_behind_stray_bytes:
            return finding, handover
        usual = Search.INDEXES if is_remote(key.uri) else Search.IF_SUSPECT
        inner = inner_steps(key, picture, Search.WHOLE if self._carve else usual)
        return replace(finding, inner=inner), handover

    def _screen_clip(
        self, source: ByteSource, cameras: Sequence[Candidate], method: Method
    ) -> tuple[Finding, Handover | None]:
        if not self._video:
            return Finding(Kind.SKIPPED, reason=SKIPPED_CLIP), None
        try:
            examination = self._examine_clip(source, method)
            found, handover = examination.first_stage(cameras)
        except NotAnImageError as error:
            return Finding(Kind.OTHER, reason=str(error)), None
        except UnreadableError as error:
            return Finding(Kind.UNREADABLE, reason=str(error)), None
        self._count_screen(examination, found, handover)
        return Finding.of_picture(found), handover

    def _examine_clip(self, source: ByteSource, method: Method) -> "ClipExamination":
        # FFmpeg takes memory and time to load, and many scans never need it.
        from prnu_core.decoding.clips.clip import Clip
        from prnu_core.examination.clips import ClipExamination

        return ClipExamination(Clip(source), method, self._patterns, self._on_progress)

    def _count_screen(
        self,
        examination: "Examination | ClipExamination",
        found: PictureFinding,
        handover: Handover | None,
    ) -> None:
        if handover is None:
            self.counts.comparisons += examination.comparisons
        if found.stage is Stage.SCREEN:
            self.counts.screened += 1
            self.counts.passed += bool(handover and handover.has_passed)
