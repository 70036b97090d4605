"""The best alignment of all that the deep search knows."""

from prnu_core.deep.crops import search_crops
from prnu_core.deep.zoom import search_zoom
from prnu_core.fingerprint import Fingerprint
from prnu_core.whole_frame import Correlation, FullTest


def deep_search(test: FullTest, fingerprint: Fingerprint) -> Correlation | None:
    """None if the picture fits inside the frame in no way."""
    searches = [search_crops(test, fingerprint), search_zoom(test, fingerprint)]
    searched = sum(search.searched for search in searches)
    found = [
        test.score(search.best.canvas, fingerprint, search.best.transform, searched)
        for search in searches
        if search.best
    ]
    return max(found, key=lambda correlation: correlation.pce, default=None)
