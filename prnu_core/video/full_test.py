"""The full test of a clip: its best stack of frames, tested as one picture."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from prnu_core.errors import NotComparableError
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.space import count_alignments
from prnu_core.geometry.placement import Geometry, Placement
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.matching.full_test import Correlation, FullTest
from prnu_core.matching.pce import sampled_pce
from prnu_core.matching.shared_scene import lies_on_edges, shows_references_scene
from prnu_core.matching.thresholds import evidence, is_noteworthy, signed_root
from prnu_core.numerics.arrays import Weighted
from prnu_core.numerics.quantising import as_residual
from prnu_core.numerics.resampling import resize
from prnu_core.numerics.shapes import turned
from prnu_core.video.finding import FAMILIES, ModeFinder
from prnu_core.video.modes import widest_modes
from prnu_core.video.record import ClipEvidence, Moment
from prnu_core.video.samples import Sample, Samples
from prnu_core.video.stacks import Stack, pattern_in, summed

_DECISIVE = 3.0  # times the threshold; more frames or modes would change nothing
_CLEAR_FRAME = 6.0  # a z that no shift of one frame reaches by chance
_BLURRED_DETAIL = 0.35  # grey levels; rounding alone gives about 0.2
_PROMISING_PCE = 9.0
_MOST_RUNS = 8  # of the frames that follow a key frame
_IDLE_RUNS = 3
_DEEP_PITCH = 2.2  # frames are enlarged to this, so that their scale is one that is searched


class ClipTest:
    """One clip against one fingerprint."""

    def __init__(
        self,
        samples: Samples,
        fingerprint: Fingerprint,
        cache: PatternCache,
        threshold: float,
        on_progress: Callable[[], None],
    ) -> None:
        self._samples, self._fingerprint, self._cache = samples, fingerprint, cache
        self._threshold, self._on_progress = threshold, on_progress
        self._widest = widest_modes(samples.clip.shape, samples.clip.aspect, fingerprint.shape)

    def run(self, *, deep: bool) -> tuple[Correlation, ClipEvidence, bool]:
        """The last is whether the score may come from a scene that a reference shows too."""
        samples = self._samples.all
        if not samples:
            what = "the frames that survive" if self._samples.clip.damage else "its frames"
            raise NotComparableError(f"no signal: {what} are blank, black or blown out")
        stack = self._best_stack(samples, deep=deep)
        found, shares_scene = self._score(stack), False
        if is_noteworthy(found, self._threshold):
            mode = stack.geometry.placement
            shared = [shows_references_scene(s.outline, self._fingerprint, mode) for s in samples]
            shares_scene = any(shared) or self._lies_on_edges(stack)
            others = [
                each for each, is_shared in zip(samples, shared, strict=True) if not is_shared
            ]
            if any(shared) and others:
                rest = self._without_scenes(others, stack)
                if evidence(score := self._score(rest)) >= self._threshold:
                    stack, found, shares_scene = rest, score, False
        clear = (each for each in stack.moments if each.z > _CLEAR_FRAME)
        is_stabilised = stack.is_shifted or any(each.down or each.across for each in clear)
        moments = stack.moments if is_stabilised else self._moments(stack)
        record = ClipEvidence(
            moments=tuple(sorted(moments, key=lambda each: each.time)),
            times=tuple(sorted(set(stack.times))),
            is_stabilised=is_stabilised,
            was_deep=deep,
            unplayed=tuple(sorted(s.frame.time for s in samples if not s.frame.is_played)),
        )
        return found, replace(record, blurred=_blurred(samples, record)), shares_scene

    def _best_stack(self, samples: Sequence[Sample], *, deep: bool) -> Stack:
        finder = ModeFinder(samples, self._fingerprint, self._cache, self._on_progress)
        stacks: list[Stack] = []
        for found in finder.rounds(self._widest, wobbling=deep):
            stacks += found
            if (
                best := max(found, key=lambda each: each.merit)
            ).merit >= _DECISIVE * self._threshold:
                return best
        steady = max((each for each in stacks if not each.moments), key=lambda each: each.merit)
        if steady.pce >= _PROMISING_PCE:
            stacks.append(self._with_followers(steady, samples))
        if deep and max(each.merit for each in stacks) < self._threshold:
            stacks += self._searched(finder, samples[0].residual)
        return max(stacks, key=lambda each: each.merit)

    def _with_followers(self, stack: Stack, samples: Sequence[Sample]) -> Stack:
        """Predicted frames copy much of their noise, so a key frame's run counts as two frames."""
        placement = stack.geometry.placement
        geometry = Geometry(placement, stack.geometry.searched * (_MOST_RUNS + 1))
        pattern = pattern_in(placement, self._fingerprint, self._cache)
        total, times, best, idle = summed(samples), stack.times, stack, 0
        for key in [each for each in samples if each.is_key][:_MOST_RUNS]:
            run = list(self._samples.followers(key))
            if run:
                total += summed(run) * np.float32(2 / max(len(run), 2))
                times += tuple(each.frame.time for each in run)
            residual = as_residual(total)
            if (pce := sampled_pce(residual, pattern)) > best.pce:
                best, idle = Stack(residual, geometry, pce, times), 0
            elif (idle := idle + 1) == _IDLE_RUNS:
                break
        return best

    def _searched(self, finder: ModeFinder, first: Weighted) -> Iterator[Stack]:
        """The deep search: in the frames' sum for a steady clip, or else in the first frame."""
        for residual in (finder.total, first):
            if geometry := self._search(residual):
                stacks = [finder.steady(geometry), *finder.stabilised(geometry, wobbling=True)]
                yield from stacks
                if max(each.merit for each in stacks) >= self._threshold:
                    return

    def _search(self, residual: Weighted) -> Geometry | None:
        widest = self._widest[0]
        rows, columns = (
            round(side * pitch / min(*widest.pitch, _DEEP_PITCH))
            for side, pitch in zip(widest.shape, widest.pitch, strict=True)
        )
        square = resize(residual, turned((rows, columns), widest.rotation)).astype(np.int16)
        found = self._test(square).search(self._fingerprint, (), self._on_progress)
        if found is None or found.placement is None:
            return None
        shape = turned(self._samples.clip.shape, found.placement.rotation)
        return Geometry(found.placement.resized(shape), 2 * FAMILIES * found.searched)

    def _without_scenes(self, others: Sequence[Sample], found: Stack) -> Stack:
        finder = ModeFinder(others, self._fingerprint, self._cache, self._on_progress)
        if found.moments:
            return next(finder.stabilised(self._counted(found.geometry.placement), wobbling=False))
        return finder.steady(found.geometry)

    def _counted(self, mode: Placement) -> Geometry:
        return Geometry(mode, count_alignments(mode, self._fingerprint.shape))

    def _lies_on_edges(self, stack: Stack) -> bool:
        if self._fingerprint.scenes is not None:
            return False
        pattern = pattern_in(stack.geometry.placement, self._fingerprint, self._cache)
        first = next(each for each in self._samples.all if each.frame.time in stack.times)
        return lies_on_edges(stack.residual, pattern, first.frame.luma)

    def _moments(self, stack: Stack) -> Iterator[Moment]:
        pattern = pattern_in(stack.geometry.placement, self._fingerprint, self._cache)
        for each in self._samples.all:
            yield Moment(
                each.frame.time, round(signed_root(sampled_pce(each.residual, pattern)), 1)
            )

    def _score(self, stack: Stack) -> Correlation:
        self._on_progress()
        return self._test(stack.residual).at(self._fingerprint, stack.geometry)

    def _test(self, residual: Weighted) -> FullTest:
        return FullTest(QuestionedPhoto.of_residual(residual), self._cache, self._threshold)


def _blurred(samples: Sequence[Sample], record: ClipEvidence) -> tuple[float, ...]:
    """That these frames show nothing is no sign that they come from another source."""
    showing = {each.time for each in record.moments if each.z > record.chance}
    least = min((each.detail for each in samples if each.frame.time in showing), default=0)
    limit = min(least / 2, _BLURRED_DETAIL)
    return tuple(sorted(each.frame.time for each in samples if each.detail < limit))
