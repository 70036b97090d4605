"""The reading where decoding is dear or the camera drifts: large patches, tried at many shifts."""

import numpy as np

from prnu_core.decoding.picture import Picture
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Overlay
from prnu_core.noise.quick import patch_residual
from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.block_spectra import PackedBlocks
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.tiles import TILE
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.drifted import DriftEvidence, Patch
from prnu_core.screening.default.evidence import Evidence
from prnu_core.screening.default.patches import Patches


def screen_by_patches(
    picture: Picture, comparisons: list[Comparison], *, threshold: float, cache: PatternCache
) -> float:
    shape, patches = picture.shape, Patches(picture)
    running = [_Running(each, shape, patches.promise, threshold, cache) for each in comparisons]
    pixels = 0
    for area, luma in patches:
        patch = Patch(area, patch_residual(luma), shape)
        pixels += luma.size
        products = patch.products([each.pattern_in(patch) for each in running])
        for each, own in zip(running, products, strict=True):
            each.observe(patch, own)
        passed = {each.fingerprint for each in comparisons if each.is_positive}
        running = [
            each
            for each in running
            if each.comparison.is_open and each.comparison.fingerprint not in passed
        ]
        if not running:
            break
    return pixels / (shape[0] * shape[1])


class _Running:
    def __init__(
        self,
        comparison: Comparison,
        shape: Shape,
        promise: dict[Area, float],
        threshold: float,
        cache: PatternCache,
    ) -> None:
        self.comparison = comparison
        self._threshold = threshold
        self._overlay = Overlay(comparison.fingerprint, shape, comparison.fit, cache)
        self._covered = covered = self._overlay.covered
        self._promise = promise
        self._unread = {area: covered.shared_pixels(area) * each for area, each in promise.items()}
        self._promised = 0.0
        self._evidence = Evidence()
        self._drift = DriftEvidence(
            shape,
            is_steady=not comparison.fingerprint.drifts,
            may_be_trimmed=comparison.may_be_trimmed,
        )

    def pattern_in(self, patch: Patch) -> PackedBlocks:
        blocks = patch.blocks
        return self._overlay.prepared("patch", patch.area, blocks.reach, blocks.pattern_spectra)

    def observe(self, patch: Patch, products: Plane) -> None:
        area, centre = patch.area, patch.blocks.reach
        variance = float(np.vdot(products, products)) / products[0, 0].size
        live = patch.live_tiles * self._covered.shared_pixels(area) // (area.rows * area.columns)
        self._evidence.add(float(products[:, :, centre, centre].sum()), variance, live)
        self._promised += live * self._promise[area]
        del self._unread[area]
        # The pixels to come count as so many tiles like those that were read.
        usual = self._promised / self._evidence.live if self._promised else 1.0
        unread = int(sum(self._unread.values()) / usual) // TILE**2
        aligned, drifted = self.comparison.aligned, self.comparison.drifted
        ratio = self._evidence.log_ratio(unread=unread, threshold=self._threshold)
        if aligned.is_open:
            aligned.reach(ratio)
        if drifted:
            self._drift.add(patch, products, variance)
            share = self._evidence.share(unread=unread)
            # While the patches are read anyway, an aligned photo may recover from a poor start.
            drifted.reach(max(self._drift.log_ratio(share=share, threshold=self._threshold), ratio))
