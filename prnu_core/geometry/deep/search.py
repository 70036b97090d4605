"""The best alignments of all that the deep search knows."""

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.crops import search_crops
from prnu_core.geometry.deep.placement import Placement
from prnu_core.geometry.deep.zoom import search_zoom
from prnu_core.geometry.questioned import QuestionedPhoto


def deep_search(
    photo: QuestionedPhoto, fingerprint: Fingerprint, cache: PatternCache
) -> tuple[list[Placement], int]:
    """The best placement of each kind, and how many alignments were open to them all."""
    searches = [search(photo, fingerprint, cache) for search in (search_crops, search_zoom)]
    placements = [search.best for search in searches if search.best]
    return placements, sum(search.searched for search in searches)
