"""The two stages, for one clip."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from msgspec.structs import replace

from prnu_core.decoding.clips.clip import Clip
from prnu_core.errors import NotComparableError
from prnu_core.examination.cautions import exif_text
from prnu_core.examination.examination import Candidate, Found
from prnu_core.examination.findings import ComparisonKind, PictureFinding, Score, Stage, Track
from prnu_core.examination.scores import as_score, as_track
from prnu_core.examination.second_stage import Handover, Prospect, make_comparisons
from prnu_core.geometry.cache import PatternCache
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

    def first_stage(self, cameras: Sequence[Candidate]) -> tuple[PictureFinding, Handover | None]:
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
        passed: dict[int, Track | None] = {each.id: None for each in untested}
        if untested and self._method.screen is not ScreenKind.OFF:
            fingerprints = [each.load_fingerprint() for each in untested]
            tests, times = screen_clip(self._samples, fingerprints, self._method, self._cache)
            passed = {
                camera.id: as_track(test)
                for camera, test in zip(untested, tests, strict=True)
                if test.decision is not Decision.NEGATIVE
            }
            finding = replace(
                finding, stage=Stage.SCREEN, compared=True, frame_times=tuple(sorted(times))
            )
        prospects = tuple(each.prospect(passed, fits=True, can_search=True) for each in fitting)
        handover = Handover(prospects, self.comparisons)
        return replace(finding, flags=self._flags()), handover if handover.is_needed else None

    def second_stage(
        self,
        cameras: Sequence[Candidate],
        finding: Found,
        handover: Handover,
        on_record: Sequence[Score] = (),
    ) -> Found:
        finding = replace(finding, exif=exif_text(self._clip.metadata()))
        compare = partial(self._compare, {camera.id: camera for camera in cameras})
        try:
            scores = make_comparisons(handover, on_record, self._method.threshold, compare)
        except NotComparableError as error:
            return replace(finding, compared=False, searchable=False, reason=str(error))
        return replace(finding, compared=True, scores=tuple(scores), flags=self._flags())

    def _compare(
        self, cameras: Mapping[int, Candidate], prospect: Prospect, kind: ComparisonKind
    ) -> Score:
        camera, is_deep = cameras[prospect.camera_id], kind is ComparisonKind.DEEP
        fingerprint, threshold = camera.load_fingerprint(), self._method.threshold
        test = ClipTest(self._samples, fingerprint, self._cache, threshold, self._on_progress)
        found, record, shares_scene = test.run(deep=is_deep)
        self.comparisons += is_deep
        score = as_score(camera.id, found, None if is_deep else prospect.track)
        return replace(score, clip=record, shares_scene=shares_scene)

    def _fitting(self, cameras: Sequence[Candidate]) -> list[Candidate]:
        clip = self._clip
        return [each for each in cameras if widest_modes(clip.shape, clip.aspect, each.frame)]

    def _flags(self) -> tuple[str, ...]:
        clip = self._clip
        return tuple(filter(None, ("other-pages" if clip.has_other_frames else None, clip.damage)))


def _explain_misfit(clip: Clip) -> str:
    rows, columns = clip.shape
    return f"a clip of {columns} x {rows} is too small or too large for the enrolled cameras"
