"""Feed every comparison's tests with one patch after another."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Overlay
from prnu_core.noise.quick import patch_residual
from prnu_core.numerics.arrays import Luma, Plane, Weighted
from prnu_core.numerics.block_spectra import PackedBlocks
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.tiles import TILE, as_tiles, correlate_tiles
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.drifted import DriftEvidence, PatchBlocks, blocks_of
from prnu_core.screening.default.evidence import Evidence
from prnu_core.screening.default.patches import Patches


def run_default_screen(
    patches: Patches, comparisons: list[Comparison], *, threshold: float, cache: PatternCache
) -> float:
    """Until all have decided or the frame ends. Returns the share of it that was read."""
    running = [_Running(each, patches, threshold, cache) for each in comparisons]
    pixels = 0
    for area, luma in patches:
        patch = _Patch(area, luma, patches.frame)
        pixels += luma.size
        for each in running:
            if not each.comparison.drifted:
                each.observe_in_place(patch)
        if shifting := [each for each in running if each.comparison.drifted]:
            products = patch.blocks.products(patch.residual, [e.spectra(patch) for e in shifting])
            for each, own in zip(shifting, products, strict=True):
                each.observe_at_all_shifts(patch, own)
        passed = {each.comparison.fingerprint for each in running if each.comparison.is_positive}
        running = [
            each
            for each in running
            if each.comparison.is_open and each.comparison.fingerprint not in passed
        ]
        if not running:
            break
    return pixels / (patches.frame[0] * patches.frame[1])


class _Patch:
    """A part of the residual, in the forms that all cameras share."""

    def __init__(self, area: Area, luma: Luma, frame: Shape) -> None:
        self.area, self.residual, self._frame = area, patch_residual(luma), frame

    @cached_property
    def tiles(self) -> Weighted:
        return _in_tiles(self.residual)

    @cached_property
    def live_tiles(self) -> int:
        """Those that are not blank."""
        middles = self.residual[TILE // 2 :: TILE, : self.area.columns // TILE * TILE]
        return int(middles.reshape(-1, TILE).any(axis=1).sum())

    @cached_property
    def blocks(self) -> PatchBlocks:
        return blocks_of(self.area, self._frame)


def _in_tiles(plane: NDArray[Any]) -> NDArray[Any]:
    return as_tiles(plane).reshape(-1, TILE * TILE)


class _Running:
    def __init__(
        self, comparison: Comparison, patches: Patches, threshold: float, cache: PatternCache
    ) -> None:
        self.comparison = comparison
        self._threshold = threshold
        self._overlay = Overlay(comparison.fingerprint, patches.frame, comparison.fit, cache)
        self._covered = self._overlay.covered
        self._promise = patches.promise
        self._unread = patches.promised(self._covered)
        self._promised = 0.0
        self._evidence = Evidence()
        self._frame = patches.frame

    @cached_property
    def _drift(self) -> DriftEvidence:
        return DriftEvidence(self._frame)

    def spectra(self, patch: _Patch) -> PackedBlocks:
        blocks = patch.blocks.blocks
        return self._overlay.prepared("spectra", patch.area, blocks.reach, blocks.pattern_spectra)

    def observe_in_place(self, patch: _Patch) -> None:
        pattern = self._overlay.prepared("tiles", patch.area, 0, _in_tiles)
        self._observe(patch.area, *correlate_tiles(patch.tiles, pattern))

    def observe_at_all_shifts(self, patch: _Patch, products: Plane) -> None:
        area, centre, drifted = patch.area, products.shape[-1] // 2, self.comparison.drifted
        variance = float(np.vdot(products, products)) / products[0, 0].size
        live = patch.live_tiles * self._covered.shared_pixels(area) // (area.rows * area.columns)
        in_place = float(products[:, :, centre, centre].sum())
        aligned, share = self._observe(area, in_place, variance, live)
        if drifted is None:
            return
        self._drift.add(patch.blocks, products, variance)
        # While the patches are read anyway, an aligned photo may recover from a poor start.
        ratio = max(self._drift.log_ratio(share=share, threshold=self._threshold), aligned)
        if ratio <= drifted.thresholds.log_b and self.comparison.is_widest:
            ratio = max(ratio, self._drift.wandering_log_ratio())
        drifted.reach(ratio)

    def _observe(self, area: Area, total: float, squares: float, live: int) -> tuple[float, float]:
        """Returns the aligned log ratio, and the share of the evidence that has been read."""
        evidence = self._evidence
        evidence.add(total, squares, live)
        self._promised += live * self._promise[area]
        self._unread -= self._covered.shared_pixels(area) * self._promise[area]
        # The pixels to come count as so many tiles like those that were read.
        usual = self._promised / evidence.live if self._promised else 1.0
        unread = max(int(self._unread / usual), 0) // TILE**2
        ratio = evidence.log_ratio(unread=unread, threshold=self._threshold)
        if self.comparison.aligned.is_open:
            self.comparison.aligned.reach(ratio)
        return ratio, evidence.share(unread=unread)
