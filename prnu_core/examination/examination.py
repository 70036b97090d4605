"""The two stages, for one picture. Every command and the library test through this."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from prnu_core.decoding.picture import Picture
from prnu_core.errors import NotComparableError
from prnu_core.examination.cautions import exif_text, header_flags, picture_flags
from prnu_core.examination.findings import ComparisonKind, PictureFinding, Score, Stage, Track
from prnu_core.examination.scores import as_score, as_track
from prnu_core.examination.second_stage import Handover, Prospect, make_comparisons
from prnu_core.examination.unenrolled import judge_alone
from prnu_core.examination.verdicts import Judgement
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Fit
from prnu_core.geometry.placement import Geometry
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform, can_search
from prnu_core.matching.full_test import Correlation, FullTest
from prnu_core.matching.shared_scene import shows_references_scene
from prnu_core.matching.thresholds import is_noteworthy
from prnu_core.noise.scenes import outline
from prnu_core.numerics.shapes import Shape
from prnu_core.screening.method import Method, ScreenKind, by_class
from prnu_core.screening.screen import Screening, screen_photo

Found = TypeVar("Found", bound=PictureFinding)


@dataclass(frozen=True)
class Candidate:
    """A camera that may have taken the picture."""

    id: int
    frame: Shape
    load_fingerprint: Callable[[], Fingerprint]
    control: bool = False
    was_tested: bool = False
    """Its result is on record already."""
    deep: bool = False
    """Give it the deep search, if nothing matches without."""
    known: Sequence[Geometry] = ()
    """To try on a picture of their size, even if `was_tested`."""

    def prospect(
        self, passed: Mapping[int, Track | None], *, fits: bool, can_search: bool
    ) -> Prospect:
        """`passed` has the screen's track for each camera that it passed on."""
        is_passed, track = self.id in passed, passed.get(self.id)
        deep = self.deep and can_search
        return Prospect(self.id, is_passed, track, self.control, self.was_tested, fits, deep)


class Examination:
    def __init__(
        self,
        picture: Picture,
        method: Method,
        cache: PatternCache,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self.comparisons = 0
        self._photo = QuestionedPhoto(picture)
        self._method = method
        self._cache = cache
        self._test = FullTest(self._photo, cache, method.threshold)
        self._on_progress = on_progress

    def screen(self, fingerprints: Sequence[Fingerprint]) -> Screening:
        """As whole frames."""
        cameras = [(each, self._photo.transforms(each.shape)) for each in fingerprints]
        return screen_photo(self._photo, cameras, self._method, self._cache)

    def correlate(self, fingerprint: Fingerprint) -> Correlation:
        self._on_progress()
        return self._test.against(fingerprint)

    def search(
        self, fingerprint: Fingerprint, known: Sequence[Geometry] = ()
    ) -> Correlation | None:
        """EXIF's zoom and the `known` geometries' scales only order the search."""
        self._on_progress()
        zoom = self._photo.picture.metadata().digital_zoom
        likely = [each.placement.pitch[0] for each in known]
        if zoom > 1:
            likely.append(max(fingerprint.shape) / max(self._photo.shape) / zoom)
        return self._test.search(fingerprint, likely, self._on_progress)

    def first_stage(self, cameras: Sequence[Candidate]) -> tuple[PictureFinding, Handover | None]:
        """What the header and the screen show. With None, there is nothing more to test."""
        photo = self._photo
        whole = [each for each in cameras if self._whole(each)]
        fitting = [each for each in cameras if self._whole(each) or self._known(each)]
        self.comparisons += sum(len(self._whole(each)) + len(self._known(each)) for each in fitting)
        finding = PictureFinding(
            format=photo.picture.format_name,
            frame=photo.shape,
            flags=header_flags(photo.picture),
            searchable=any(can_search(photo.shape, each.frame) for each in cameras),
        )
        passed: dict[int, Track | None] = {each.id: None for each in fitting}
        if fitting and self._method.screen is not ScreenKind.OFF:
            fits = [(each.load_fingerprint(), self._fits(each)) for each in fitting]
            screening = screen_photo(photo, fits, self._method, self._cache)
            passed = {
                camera.id: as_track(screening.leading(index))
                for index, camera in enumerate(fitting)
                if screening.passed(index)
            }
            finding = replace(finding, flags=header_flags(photo.picture))  # decoding shows damage
            if whole:  # another file's geometry, when it fails, says nothing of this one
                ids = [each.id for each in fitting]
                finding = replace(
                    finding,
                    stage=Stage.SCREEN,
                    compared=True,
                    downscaled=all(self._whole(each)[0].scale != 1 for each in whole),
                    fraction_examined=round(screening.fraction_examined, 4),
                    screened_as=by_class(dict(zip(ids, screening.classes, strict=False))),
                )
        if not passed and not any(each.deep for each in cameras):
            return finding, None
        prospects = tuple(self._prospect(each, passed) for each in cameras)
        handover = Handover(prospects, self.comparisons)
        return finding, handover if handover.is_needed else None

    def second_stage(
        self,
        cameras: Sequence[Candidate],
        finding: Found,
        handover: Handover,
        on_record: Sequence[Score] = (),
    ) -> Found:
        """Add to what the first stage found the scores that are not `on_record`."""
        finding = self._described(finding)
        compare = partial(self._compare, {camera.id: camera for camera in cameras})
        try:
            scores = make_comparisons(handover, on_record, self._method.threshold, compare)
        except NotComparableError as error:
            return replace(finding, compared=False, searchable=False, reason=str(error))
        return replace(finding, compared=True, scores=tuple(scores))

    def judge(self, fingerprint: Fingerprint, found: Correlation) -> Judgement:
        """The verdict on what `correlate` or `search` found, with no other camera in the case."""
        score = self._as_score(0, fingerprint, found, None)
        finding = self._described(PictureFinding(frame=self._photo.shape))
        return judge_alone(finding, score, fingerprint, self._method.threshold)

    def _described(self, finding: Found) -> Found:
        picture = self._photo.picture
        metadata = picture.metadata()
        return replace(finding, flags=picture_flags(picture, metadata), exif=exif_text(metadata))

    def _prospect(self, camera: Candidate, passed: Mapping[int, Track | None]) -> Prospect:
        photo = self._photo
        prospect = camera.prospect(
            passed,
            fits=bool(photo.transforms(camera.frame)),
            can_search=can_search(photo.shape, camera.frame),
        )
        if known := self._known(camera):
            digest = hashlib.sha256(msgspec.json.encode(known)).hexdigest()
            return replace(prospect, geometries=digest[:16])
        return prospect

    def _compare(
        self, cameras: Mapping[int, Candidate], prospect: Prospect, kind: ComparisonKind
    ) -> Score | None:
        camera = cameras[prospect.camera_id]
        fingerprint = camera.load_fingerprint()
        as_own_score = partial(self._as_score, camera.id, fingerprint)
        if kind is ComparisonKind.ORDINARY:
            return as_own_score(self.correlate(fingerprint), prospect.track)
        if kind is ComparisonKind.KNOWN:
            self._on_progress()
            best = self._test.at_best(fingerprint, self._known(camera))
            score = as_own_score(best, prospect.track)
            return replace(score, was_known=True, geometries=prospect.geometries)
        if found := self.search(fingerprint, camera.known):
            self.comparisons += found.searched
            return as_own_score(found, None)
        return None

    def _as_score(
        self, camera_id: int, fingerprint: Fingerprint, found: Correlation, track: Track | None
    ) -> Score:
        score = as_score(camera_id, found, track)
        if not is_noteworthy(score, self._method.threshold):
            return score
        # The scene of a reference that was set aside has no part in the score that is left.
        aside = found.support.set_aside if found.support else ()
        scene = outline(self._photo.picture.luma)
        is_shared = shows_references_scene(scene, fingerprint, found.placement, aside)
        return replace(score, shares_scene=is_shared)

    def _fits(self, camera: Candidate) -> list[Fit]:
        return [*self._whole(camera), *(each.placement for each in self._known(camera))]

    def _whole(self, camera: Candidate) -> list[Transform]:
        return [] if camera.was_tested else self._photo.transforms(camera.frame)

    def _known(self, camera: Candidate) -> list[Geometry]:
        return [
            Geometry(placement, each.searched)
            for each in camera.known
            for placement in each.placement.turns_for(self._photo.shape)
        ]
