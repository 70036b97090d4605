"""Choose how to read the picture for each camera."""

from prnu_core.decoding.picture import Picture
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.default.by_bands import screen_by_bands
from prnu_core.screening.default.by_patches import screen_by_patches
from prnu_core.screening.default.comparison import Comparison
from prnu_core.screening.default.patches import is_tiled


def run_default_screen(
    picture: Picture, comparisons: list[Comparison], *, threshold: float, cache: PatternCache
) -> float:
    """Feed the tests until all have decided or the frame ends. Returns the share of it read."""
    by_patches: list[Comparison] = []
    by_bands: list[Comparison] = []
    for each in comparisons:
        needs_patches = is_tiled(picture) or each.fingerprint.drifts or each.may_be_trimmed
        (by_patches if needs_patches else by_bands).append(each)
    return max(
        screen(picture, own, threshold=threshold, cache=cache)
        for screen, own in ((screen_by_bands, by_bands), (screen_by_patches, by_patches))
        if own
    )
