"""The two stages, for one file. The tasks run this, and so do `check` and `verify`."""

from collections.abc import Callable

from msgspec.structs import replace

from infra.containers.recognise import recognise_container
from infra.counts import Counts
from infra.evidence import EvidenceReader
from infra.findings import Finding, Kind, Score, Stage, Track
from infra.hashing import hash_content
from infra.stores.registry import is_remote
from prnu_core.alignment import PatternCache
from prnu_core.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.opening import open_picture
from prnu_core.decoding.picture import Picture
from prnu_core.deep.search import deep_search
from prnu_core.errors import NotAnImageError, NotComparableError, UnreadableError
from prnu_core.geometry import can_search, whole_frame_transforms
from prnu_core.method import ScreenKind, chance_of_match, search_penalty
from prnu_core.screening import screen_picture
from prnu_core.sprt import SequentialTest
from prnu_core.whole_frame import Correlation, FullTest
from workers.cautions import exif_text, header_flags, picture_flags
from workers.fingerprints import FingerprintCache
from workers.messages import CameraRef, Job, Plan, Referral


class Examiner:
    def __init__(
        self,
        reader: EvidenceReader,
        fingerprints: FingerprintCache,
        patterns: PatternCache,
        plan: Plan,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self.counts = Counts()
        self._reader = reader
        self._fingerprints = fingerprints
        self._patterns = patterns
        self._plan = plan
        self._on_progress = on_progress

    def screen(self, job: Job) -> Finding | Referral:
        """Raises StoreError if the bytes could not be had; all else is a finding."""
        try:
            with self._reader.open(job.key) as source:
                outcome = self._screen_source(job, source)
                if self._plan.hash_all and isinstance(outcome, Finding):
                    return replace(outcome, hashes=hash_content(source, self._on_progress))
                return outcome
        except UnreadableError as error:
            return Finding(Kind.UNREADABLE, str(error))

    def full_test(self, referral: Referral) -> Finding:
        finding = replace(referral.finding, stage=Stage.FULL_TEST)
        try:
            with self._reader.open(referral.job.key) as source:
                # Hashed and tested from one copy, so the hashes are those of what was tested.
                content = MemoryBytes(source.read(0, source.size))
            finding = replace(finding, hashes=hash_content(content))
            picture = open_picture(content)
            metadata = picture.metadata()
            finding = replace(
                finding, flags=picture_flags(picture, metadata), exif=exif_text(metadata)
            )
            self.counts.full_tests += 1
            scores = self._scores(
                FullTest(picture, self._patterns, self._plan.method.threshold), referral
            )
        except NotComparableError as error:
            return replace(finding, compared=False, searchable=False, reason=str(error))
        except (UnreadableError, NotAnImageError) as error:
            return replace(finding, kind=Kind.UNREADABLE, reason=str(error))
        return replace(finding, compared=True, scores=scores)

    def examine(self, job: Job) -> Finding:
        """Both stages at once."""
        outcome = self.screen(job)
        return self.full_test(outcome) if isinstance(outcome, Referral) else outcome

    def _screen_source(self, job: Job, source: ByteSource) -> Finding | Referral:
        try:
            return self._screen_picture(job, open_picture(source))
        except NotAnImageError as error:
            return recognise_container(source, job.key) or Finding(Kind.OTHER, str(error))
        except UnreadableError as error:
            return Finding(Kind.UNREADABLE, str(error))

    def _screen_picture(self, job: Job, picture: Picture) -> Finding | Referral:
        plan = self._plan
        fits = {
            camera: transforms
            for camera in plan.cameras
            if camera.id > job.tested_to
            and (transforms := whole_frame_transforms(picture.shape, camera.frame, picture.block))
        }
        self._count(sum(map(len, fits.values())), 1)
        finding = Finding(
            Kind.IMAGE,
            format=picture.format_name,
            frame=picture.shape,
            flags=header_flags(picture),
            searchable=any(can_search(picture.shape, camera.frame) for camera in plan.cameras),
        )
        passed: list[tuple[int, Track | None]] = [(camera.id, None) for camera in fits]
        if fits and not job.skip_screen and plan.method.screen is not ScreenKind.OFF:
            fingerprints = [self._fingerprints.get(camera.digest) for camera in fits]
            screening = screen_picture(picture, fingerprints, plan.method, self._patterns)
            passed = [
                (camera.id, _track(screening.leading(index)))
                for index, camera in enumerate(fits)
                if screening.passed(index)
            ]
            finding = replace(
                finding,
                stage=Stage.SCREEN,
                compared=True,
                downscaled=all(transforms[0].scale != 1 for transforms in fits.values()),
                fraction_examined=round(screening.fraction_examined, 4),
            )
            self.counts.screened += 1
            self.counts.passed += bool(passed)
        if passed or self._to_search(job, picture):
            return Referral(job, finding, tuple(passed))
        if plan.check_ends and not is_remote(job.key.uri) and picture.is_cut_short():
            return replace(finding, flags=("truncated",))
        return finding

    def _scores(self, test: FullTest, referral: Referral) -> tuple[Score, ...]:
        cameras = {camera.id: camera for camera in self._plan.cameras}
        scores = [self._score(test, cameras[id_], track) for id_, track in referral.passed]
        if self._has_match(scores):
            # A control that also matches undermines the match, so no screen may hide it.
            tested = {score.camera_id for score in scores}
            scores += [
                self._score(test, camera, None)
                for camera in cameras.values()
                if camera.control
                and camera.id not in tested
                and whole_frame_transforms(test.picture.shape, camera.frame)
            ]
            return tuple(scores)
        for camera in self._to_search(referral.job, test.picture):
            self._on_progress()
            if found := deep_search(test, self._fingerprints.get(camera.digest)):
                self._count(found.searched, found.searched)
                scores.append(_as_score(camera, found, None))
        return tuple(scores)

    def _score(self, test: FullTest, camera: CameraRef, track: Track | None) -> Score:
        self._on_progress()
        return _as_score(camera, test.against(self._fingerprints.get(camera.digest)), track)

    def _has_match(self, scores: list[Score]) -> bool:
        return any(score.pce >= self._plan.method.threshold for score in scores)

    def _to_search(self, job: Job, picture: Picture) -> list[CameraRef]:
        return [
            camera
            for camera in self._plan.cameras
            if (self._plan.deep or job.search)
            and camera.id > job.searched_to
            and can_search(picture.shape, camera.frame)
        ]

    def _count(self, comparisons: int, searched: int) -> None:
        threshold = self._plan.method.threshold + search_penalty(searched)
        self.counts.comparisons += comparisons
        self.counts.chance_matches += comparisons * chance_of_match(threshold)


def _track(test: SequentialTest) -> Track:
    sums = tuple(round(value, 2) for value in test.track)
    return Track(sums, round(test.thresholds.log_a, 3), round(test.thresholds.log_b, 3))


def _as_score(camera: CameraRef, found: Correlation, track: Track | None) -> Score:
    peak = tuple(tuple(round(value, 1) for value in row) for row in found.surface.tolist())
    pce, pattern_pce = round(found.pce, 2), found.pattern_pce and round(found.pattern_pce, 2)
    return Score(camera.id, pce, found.transform, found.searched, peak, track, pattern_pce)
