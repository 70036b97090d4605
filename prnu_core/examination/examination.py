"""The two stages, for one picture. Every command and the library test through this."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from prnu_core.decoding.picture import Picture
from prnu_core.errors import NotComparableError
from prnu_core.examination.cautions import exif_text, header_flags, picture_flags
from prnu_core.examination.findings import Passed, PictureFinding, Score, Stage, Track
from prnu_core.examination.scores import as_score, as_track
from prnu_core.examination.unenrolled import judge_alone
from prnu_core.examination.verdicts import Judgement
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Fit
from prnu_core.geometry.placement import Geometry
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform, can_search
from prnu_core.matching.full_test import Correlation, FullTest
from prnu_core.matching.shared_scene import is_references_scene
from prnu_core.matching.thresholds import DRIFT_SHARE, chance_of_match, evidence, search_penalty
from prnu_core.noise.scenes import DRIFT_REACH, outline, shows_any
from prnu_core.numerics.shapes import Shape
from prnu_core.screening.method import Method, ScreenKind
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


class Examination:
    def __init__(
        self,
        picture: Picture,
        method: Method,
        cache: PatternCache,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self.comparisons = 0
        self.chance_matches = 0.0
        """How many matches the comparisons so far would give by chance."""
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

    def first_stage(self, cameras: Sequence[Candidate]) -> tuple[PictureFinding, Passed | None]:
        """What the header and the screen show. With None, there is nothing more to test."""
        photo = self._photo
        whole = [each for each in cameras if self._whole(each)]
        fitting = [each for each in cameras if self._whole(each) or self._known(each)]
        self._count(sum(len(self._whole(each)) for each in whole), 1)
        for geometry in (each for camera in fitting for each in self._known(camera)):
            self._count(1, geometry.searched)
        finding = PictureFinding(
            format=photo.picture.format_name,
            frame=photo.shape,
            flags=header_flags(photo.picture),
            searchable=any(can_search(photo.shape, each.frame) for each in cameras),
        )
        passed: Passed = tuple((each.id, None) for each in fitting)
        if fitting and self._method.screen is not ScreenKind.OFF:
            fits = [(each.load_fingerprint(), self._fits(each)) for each in fitting]
            screening = screen_photo(photo, fits, self._method, self._cache)
            passed = tuple(
                (camera.id, as_track(screening.leading(index)))
                for index, camera in enumerate(fitting)
                if screening.passed(index)
            )
            finding = replace(finding, flags=header_flags(photo.picture))  # decoding shows damage
            if whole:  # another file's geometry, when it fails, says nothing of this one
                finding = replace(
                    finding,
                    stage=Stage.SCREEN,
                    compared=True,
                    downscaled=all(self._whole(each)[0].scale != 1 for each in whole),
                    fraction_examined=round(screening.fraction_examined, 4),
                )
        return finding, passed if passed or self._to_search(cameras) else None

    def second_stage(self, cameras: Sequence[Candidate], finding: Found, passed: Passed) -> Found:
        """Add the full test to what the first stage found."""
        finding = self._described(finding)
        try:
            return replace(finding, compared=True, scores=tuple(self._scores(cameras, passed)))
        except NotComparableError as error:
            return replace(finding, compared=False, searchable=False, reason=str(error))

    def judge(self, fingerprint: Fingerprint, found: Correlation) -> Judgement:
        """The verdict on what `correlate` or `search` found, with no other camera in the case."""
        score = self._as_score(0, fingerprint, found, None)
        finding = self._described(PictureFinding(frame=self._photo.shape))
        return judge_alone(finding, score, fingerprint, self._method.threshold)

    def _described(self, finding: Found) -> Found:
        picture = self._photo.picture
        metadata = picture.metadata()
        return replace(finding, flags=picture_flags(picture, metadata), exif=exif_text(metadata))

    def _scores(self, cameras: Sequence[Candidate], passed: Passed) -> list[Score]:
        by_id = {camera.id: camera for camera in cameras}
        scores = [each for id_, track in passed for each in self._score(by_id[id_], track)]
        if any(evidence(score) >= self._method.threshold for score in scores):
            # A control that also matches undermines the match, so no screen may hide it.
            controls = (each for each in cameras if each.control and each.id not in dict(passed))
            again = (dataclasses.replace(each, was_tested=False) for each in controls)
            return scores + [score for each in again for score in self._score(each, None)]
        for camera in self._to_search(cameras):
            if found := self.search(camera.load_fingerprint(), camera.known):
                self._count(found.searched, found.searched)
                scores.append(self._as_score(camera.id, camera.load_fingerprint(), found, None))
        return scores

    def _score(self, camera: Candidate, track: Track | None) -> list[Score]:
        scores = []
        if self._whole(camera):
            fingerprint = camera.load_fingerprint()
            scores.append(
                self._as_score(camera.id, fingerprint, self.correlate(fingerprint), track)
            )
        if self._known(camera) and all(evidence(each) < self._method.threshold for each in scores):
            self._on_progress()
            fingerprint = camera.load_fingerprint()
            found = self._test.at_best(fingerprint, self._known(camera))
            score = self._as_score(camera.id, fingerprint, found, track)
            scores.append(replace(score, was_known=True))
        return scores

    def _as_score(
        self, camera_id: int, fingerprint: Fingerprint, found: Correlation, track: Track | None
    ) -> Score:
        score = as_score(camera_id, found, track)
        if fingerprint.scenes is None or evidence(score) < self._method.threshold / 2:
            return score
        # The scene of a reference that was set aside has no part in the score that is left.
        aside = found.support.set_aside if found.support else ()
        scenes = np.delete(fingerprint.scenes, list(aside), axis=0)
        scene = outline(self._photo.picture.luma)
        if found.placement:
            is_shared = is_references_scene(scene, found.placement, fingerprint.shape, scenes)
        else:
            is_shared = shows_any(scene, scenes, DRIFT_REACH)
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

    def _to_search(self, cameras: Sequence[Candidate]) -> list[Candidate]:
        return [each for each in cameras if each.deep and can_search(self._photo.shape, each.frame)]

    def _count(self, comparisons: int, searched: int) -> None:
        threshold = self._method.threshold + search_penalty(searched)
        self.comparisons += comparisons
        self.chance_matches += comparisons * chance_of_match(threshold) * (1 + DRIFT_SHARE)
