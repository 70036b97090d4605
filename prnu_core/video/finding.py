"""Find the mode in which a clip shows a fingerprint best, and the frames that show it."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.refining import refine
from prnu_core.geometry.placement import Geometry, Placement
from prnu_core.matching.pce import sampled_pce
from prnu_core.numerics.arrays import Weighted
from prnu_core.numerics.quantising import as_residual
from prnu_core.video.modes import NARROWEST_CUT, Variants, correlate, scaled, shake_reach
from prnu_core.video.samples import Sample
from prnu_core.video.stacks import Stack, pattern_in, stack_moved, summed

FAMILIES = 6
"""Steady or stabilised; the widest cut, a narrower one, or the deep search's. They share the
allowance."""

_FRAMES_FOR_THE_CUT = 4
_A_PIXEL = 8  # alignments for a fitted parameter, as in the deep search


class ModeFinder:
    def __init__(
        self,
        samples: Sequence[Sample],
        fingerprint: Fingerprint,
        cache: PatternCache,
        on_progress: Callable[[], None],
    ) -> None:
        self._samples, self._fingerprint, self._cache = samples, fingerprint, cache
        self._on_progress = on_progress
        self.total = as_residual(summed(samples))

    def rounds(self, widest: Sequence[Placement], *, wobbling: bool) -> Iterator[list[Stack]]:
        """The likeliest first. Each has both kinds: one strong frame shows in a steady sum too."""
        few = FAMILIES * len(widest)
        for mode in widest:
            geometry = Geometry(mode, few)
            yield [self.steady(geometry), *self.stabilised(geometry, wobbling=wobbling)]
        for mode in widest:
            cuts = Variants.cuts(mode)
            scales = _A_PIXEL * -math.log(NARROWEST_CUT) * math.hypot(*mode.shape) / 2
            sizes = round(few * scales * 2 * _A_PIXEL)  # with a pixel of stretch either way
            cut = self._best_cut([self.total], cuts)
            steady = self.steady(Geometry(cut, sizes * _shifts(cut, mode)))
            firsts = [each.residual for each in self._samples[:_FRAMES_FOR_THE_CUT]]
            centred = replace(self._best_cut(firsts, cuts), centre=mode.centre)
            yield [steady, *self.stabilised(Geometry(centred, sizes), wobbling=wobbling)]

    def steady(self, geometry: Geometry) -> Stack:
        self._on_progress()
        pce = sampled_pce(
            self.total, pattern_in(geometry.placement, self._fingerprint, self._cache)
        )
        return Stack(self.total, geometry, pce, tuple(each.frame.time for each in self._samples))

    def stabilised(self, geometry: Geometry, *, wobbling: bool) -> Iterator[Stack]:
        for kind in (Variants.single, Variants.wobbling)[: 1 + wobbling]:
            self._on_progress()
            variants, tried = kind(geometry.placement), 2 * geometry.searched
            yield stack_moved(self._samples, variants, tried, self._fingerprint, self._cache)

    def _best_cut(self, residuals: Sequence[Weighted], cuts: Variants) -> Placement:
        """The scale at which these peak highest together, fitted to the clearest of them."""
        self._on_progress()
        z = np.array([correlate(each, cuts, self._fingerprint, self._cache) for each in residuals])
        peaks = z.max(axis=(2, 3))
        variant = int(np.square(peaks).sum(axis=0).argmax())
        clearest = int(peaks[:, variant].argmax())
        shift = np.array(divmod(int(z[clearest, variant].argmax()), z.shape[-1])) - cuts.reach
        mode = scaled(cuts.mode, cuts.factor(variant))
        mode = replace(mode, centre=tuple((mode.centre + shift * mode.pitch).tolist()))
        upright = np.ascontiguousarray(to_sensor(residuals[clearest], mode.transform))
        return refine(upright, mode, mode.pitch[0] / 2, self._fingerprint, self._cache).placement


def _shifts(cut: Placement, widest: Placement) -> int:
    """Most steady cuts lie in the middle, so those within a pixel of it get half the allowance."""
    is_centred = np.abs(np.subtract(cut.centre, widest.centre) / cut.pitch).max() <= 1
    reach = 1 if is_centred else shake_reach(widest.shape)
    return 2 * (2 * _A_PIXEL * reach) ** 2
