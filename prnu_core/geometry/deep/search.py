"""The deep search: likely placements first, and from coarse to fine."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from msgspec.structs import replace

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.centred import guess_centred
from prnu_core.geometry.deep.crops import search_crops
from prnu_core.geometry.deep.refining import Fit, refine
from prnu_core.geometry.deep.scales import guess_scaled
from prnu_core.geometry.deep.space import (
    MOST_OFF_CENTRE,
    Guess,
    count_alignments,
    off_centre,
    working_pitch,
)
from prnu_core.geometry.placement import Geometry, Placement
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import holds_frame

_CENTRED_DETAIL = 1.26  # times finer than the search of all scales; it can afford that
_COARSE_REDUCTION = 2.0  # further, for a first pass that costs an eighth and finds strong photos

_CENTRED_FINALISTS, _COARSE_FINALISTS, _FINE_FINALISTS = 3, 3, 24
_CLEAR_GUESS = 7.0  # chance gives a pass about 6 at most, so this one is refined at once
_MOST_CLEAR_GUESSES = 6
_WORTH_POLISHING = 6.0
_NEAR_CENTRE = 32.0  # pixels
_SLIGHT_BEND = 12.0  # pixels at the corners; the picture may then have no bend at all
_NO_BEND = 0.75  # pixels; two more parameters always fit a little better


class DeepSearch:
    def __init__(
        self,
        photo: QuestionedPhoto,
        fingerprint: Fingerprint,
        cache: PatternCache,
        on_progress: Callable[[], None],
    ) -> None:
        self._photo, self._fingerprint, self._cache = photo, fingerprint, cache
        self._on_progress = on_progress

    def rounds(self, likely_pitches: Sequence[float]) -> Iterator[list[Geometry]]:
        """What each round has found, for as long as the caller is not satisfied."""
        residual, frame = self._photo.residual, self._fingerprint.shape
        pitch = working_pitch(frame)
        found = self._unscaled()
        # Near the middle, a strong photo shows even if its lens correction is left out.
        if any(off_centre(each.placement, frame) > _NEAR_CENTRE for each in found):
            yield found
            found = []
        finest, fine, coarse = (
            self._cache.reduced(self._fingerprint, each)
            for each in (max(pitch / _CENTRED_DETAIL, 2), pitch, _COARSE_REDUCTION * pitch)
        )
        centred = self._watched(guess_centred(residual, finest, frame))
        yield found + self._best_of(centred, _CENTRED_FINALISTS)
        for level, finalists in ((coarse, _COARSE_FINALISTS), (fine, _FINE_FINALISTS)):
            others, clear = [], 0
            for guess in self._watched(guess_scaled(residual, level, frame, likely_pitches)):
                if guess.z > _CLEAR_GUESS and clear < _MOST_CLEAR_GUESSES:
                    clear += 1
                    yield self._best_of([guess], 1)
                else:
                    others.append(guess)
            yield self._best_of(others, finalists)

    def _unscaled(self) -> list[Geometry]:
        cut = search_crops(self._photo, self._fingerprint, self._cache)
        if cut is None or holds_frame(cut.placement.shape, self._fingerprint.shape):
            return [cut] if cut else []
        near = self._refined(cut.placement, 1.0)  # a strong photo also shows at a wrong scale
        return [cut, *(self._polished([near]) if near.z > _WORTH_POLISHING else [])]

    def _watched(self, guesses: Iterable[Guess]) -> Iterator[Guess]:
        for guess in guesses:
            self._on_progress()
            yield guess

    def _best_of(self, guesses: Iterable[Guess], finalists: int) -> list[Geometry]:
        best = heapq.nlargest(finalists, guesses, key=lambda guess: guess.z)
        return self._polished([self._refined(each.placement, each.slack) for each in best])

    def _polished(self, fits: list[Fit]) -> list[Geometry]:
        """The best of them, with a bend and without where either could be right."""
        if not fits:
            return []
        best = max(fits, key=lambda fit: fit.z)
        if best.z > _WORTH_POLISHING:
            for _ in range(3):  # a guess may lie on the flank of a strong peak, and far from it
                earlier, best = best, self._refined(best.placement, 1.5)
                if best.placement.distance_to(earlier.placement) < 0.3:
                    break
        found, frame = [best.placement], self._fingerprint.shape
        if any(best.placement.bend):
            if off_centre(best.placement, frame) > MOST_OFF_CENTRE:
                found = []
            if abs(best.placement.distortion) * math.hypot(*frame) < _SLIGHT_BEND:
                straight = self._refined(replace(best.placement, bend=(0.0, 0.0)), 3.0).placement
                is_same = straight.distance_to(best.placement) < _NO_BEND
                found = [straight] if is_same else [*found, straight]
        return [Geometry(each, count_alignments(each, frame)) for each in found]

    def _refined(self, placement: Placement, slack: float) -> Fit:
        self._on_progress()
        upright = self._photo.upright(placement.transform)
        return refine(upright, placement, slack, self._fingerprint, self._cache)
