"""The two stages, for one clip."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from prnu_core.decoding.clip import Clip
from prnu_core.errors import NotComparableError
from prnu_core.examination.cautions import exif_text
from prnu_core.examination.examination import Candidate, Found
from prnu_core.examination.findings import Passed, PictureFinding, Score, Stage, Track
from prnu_core.examination.scores import as_score, as_track
from prnu_core.geometry.cache import PatternCache
from prnu_core.matching.thresholds import chance_of_match, evidence
from prnu_core.screening.method import Method, ScreenKind
from prnu_core.screening.sprt import Decision
from prnu_core.video.full_test import ClipTest
from prnu_core.video.modes import widest_modes
from prnu_core.video.samples import Samples
from prnu_core.video.screen import screen_clip


class ClipExamination:
    def __init__(
        self, clip: Clip, method: Method, cache: PatternCache, on_progress: Callable[[], None]
    ) -> None:
        self.comparisons = 0
        self._clip, self._method, self._cache = clip, method, cache
        self._on_progress = on_progress
        self._samples = Samples(clip, on_progress)

    @property
    def chance_matches(self) -> float:
        """The threshold rises with the search, so a clip counts as one aligned comparison."""
        return self.comparisons * chance_of_match(self._method.threshold)

    def first_stage(self, cameras: Sequence[Candidate]) -> tuple[PictureFinding, Passed | None]:
        clip, fitting = self._clip, self._fitting(cameras)
        untested = [each for each in fitting if not each.was_tested]
        self.comparisons += len(untested)
        finding = PictureFinding(
            format=clip.format_name,
            frame=clip.shape,
            is_clip=True,
            searchable=bool(fitting),
            reason="" if fitting else _explain_misfit(clip),
        )
        passed: Passed = tuple((each.id, None) for each in untested)
        if untested and self._method.screen is not ScreenKind.OFF:
            fingerprints = [each.load_fingerprint() for each in untested]
            tests, times = screen_clip(self._samples, fingerprints, self._method, self._cache)
            passed = tuple(
                (camera.id, as_track(test))
                for camera, test in zip(untested, tests, strict=True)
                if test.decision is not Decision.NEGATIVE
            )
            finding = replace(
                finding, stage=Stage.SCREEN, compared=True, frame_times=tuple(sorted(times))
            )
        is_open = bool(passed) or any(each.deep for each in fitting)
        return replace(finding, flags=self._flags()), passed if is_open else None

    def second_stage(self, cameras: Sequence[Candidate], finding: Found, passed: Passed) -> Found:
        finding = replace(finding, exif=exif_text(self._clip.metadata()))
        try:
            scores = tuple(self._scores(self._fitting(cameras), dict(passed)))
        except NotComparableError as error:
            return replace(finding, compared=False, searchable=False, reason=str(error))
        return replace(finding, compared=True, scores=scores, flags=self._flags())

    def _scores(self, cameras: list[Candidate], passed: dict[int, Track | None]) -> list[Score]:
        scores = {
            each.id: self._score(each, passed[each.id], deep=False)
            for each in cameras
            if each.id in passed
        }
        if any(evidence(score) >= self._method.threshold for score in scores.values()):
            # A control that also matches undermines the match, so no screen may hide it.
            controls = [each for each in cameras if each.control and each.id not in passed]
            return [*scores.values(), *(self._score(each, None, deep=False) for each in controls)]
        deep = {each.id: self._score(each, None, deep=True) for each in cameras if each.deep}
        self.comparisons += len(deep)
        return list((scores | deep).values())

    def _score(self, camera: Candidate, track: Track | None, *, deep: bool) -> Score:
        fingerprint, threshold = camera.load_fingerprint(), self._method.threshold
        test = ClipTest(self._samples, fingerprint, self._cache, threshold, self._on_progress)
        found, record, shares_scene = test.run(deep=deep)
        return replace(as_score(camera.id, found, track), clip=record, shares_scene=shares_scene)

    def _fitting(self, cameras: Sequence[Candidate]) -> list[Candidate]:
        clip = self._clip
        return [each for each in cameras if widest_modes(clip.shape, clip.aspect, each.frame)]

    def _flags(self) -> tuple[str, ...]:
        clip = self._clip
        return tuple(filter(None, ("other-pages" if clip.has_other_frames else None, clip.damage)))


def _explain_misfit(clip: Clip) -> str:
    rows, columns = clip.shape
    return f"a clip of {columns} x {rows} is too small or too large for the enrolled cameras"
