"""The evidence's own pixels, read again for a report that asks for them."""

from contextlib import closing, suppress

from camsift.explaining.drawings import data_uri
from camsift.previews.pool import Previews
from infra.case.folder import Case
from prnu_core.errors import CamsiftError

_SIDE = 200


def draw_thumbnails(case: Case) -> dict[str, str]:
    """By SHA-256. A file that is gone, or is no longer the one that was tested, has none."""
    drawn = {}
    with closing(Previews(1)) as previews:
        for file in case.ledger.needing_examiner():
            if file.finding and file.finding.hashes and file.finding.hashes.sha256 not in drawn:
                with suppress(CamsiftError):
                    preview = previews.of(file, _SIDE)
                    grey = preview.upright(preview.image).convert("L")
                    drawn[file.finding.hashes.sha256] = data_uri(grey, "jpeg")
    return drawn
