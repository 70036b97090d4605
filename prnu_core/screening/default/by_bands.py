"""The cheapest reading, for a steady camera: thin bands from the top, with a cheap residual."""

from prnu_core.decoding.picture import Picture
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Overlay
from prnu_core.noise.quick import band_residual
from prnu_core.numerics.arrays import Pattern, Plane, Weighted
from prnu_core.numerics.block_spectra import PackedBlocks
from prnu_core.numerics.shapes import Area, Shape
from prnu_core.numerics.tiles import TILE, as_tiles, correlate_tiles
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.displaced import MARGIN, DisplacedEvidence, HalvedBand
from prnu_core.screening.default.evidence import Evidence
from prnu_core.screening.sprt import Decision

_BANDS = 32  # more would stop a little sooner, and cost more than that saves


def screen_by_bands(
    picture: Picture, comparisons: list[Comparison], *, threshold: float, cache: PatternCache
) -> float:
    height, width = picture.shape
    rows, end = max(round(height / _BANDS / TILE), 1) * TILE, height // TILE * TILE
    running = [_Running(each, picture.shape, threshold, cache) for each in comparisons]
    for start in range(0, end, rows):
        area = Area(start, 0, min(rows, end - start), width)
        top = picture.top(start + area.rows)
        if len(top) < start + area.rows:
            return start / height
        residual = band_residual(top, area.rows)
        tiles, halved = as_tiles(residual).reshape(-1, TILE * TILE), HalvedBand(residual)
        forms = {each: each.pattern_in(area, halved) for each in running}
        displaced = [each for each in running if each.comparison.looks_for_drift]
        products = halved.products([forms[each][1] for each in displaced]) if displaced else ()
        by_test = dict(zip(displaced, products, strict=True))
        for each in running:
            each.observe(len(top), tiles, forms[each][0], by_test.get(each))
        running = [each for each in running if each.comparison.is_open]
        if not running:
            return len(top) / height
    return 1.0


class _Running:
    def __init__(
        self, comparison: Comparison, shape: Shape, threshold: float, cache: PatternCache
    ) -> None:
        self.comparison = comparison
        self._threshold = threshold
        self._overlay = Overlay(comparison.fingerprint, shape, comparison.fit, cache)
        self._covered = self._overlay.covered
        self._evidence = Evidence()
        self._displaced = DisplacedEvidence()

    def pattern_in(self, area: Area, halved: HalvedBand) -> tuple[Pattern, PackedBlocks]:
        """The fingerprint under this band: as tiles, and as spectra at half size."""

        def prepare(pattern: Pattern) -> tuple[Pattern, PackedBlocks]:
            inner = pattern[MARGIN:-MARGIN, MARGIN:-MARGIN]
            return as_tiles(inner).reshape(-1, TILE * TILE), halved.spectra(pattern)

        return self._overlay.prepared("band", area, MARGIN, prepare)

    def observe(self, bottom: int, ours: Weighted, theirs: Pattern, products: Plane | None) -> None:
        """Of the band above this row. `products` are None once the displaced test has decided."""
        self._evidence.add(*correlate_tiles(ours, theirs))
        top, _, rows, columns = self._covered
        unread = max((top + rows) // TILE - max(bottom, top) // TILE, 0) * (columns // TILE)
        aligned, drifted = self.comparison.aligned, self.comparison.drifted
        if aligned.is_open:
            aligned.reach(self._evidence.log_ratio(unread=unread, threshold=self._threshold))
        if drifted and products is not None:
            self._displaced.add(products)
            share = self._evidence.share(unread=unread)
            drifted.reach(self._displaced.log_ratio(share=share, threshold=self._threshold))
            # Half size shows too little for the frame's end to settle all, so the bar is lowered.
            if not unread and drifted.log_ratio < drifted.thresholds.log_b / 2:
                drifted.decision = Decision.NEGATIVE
