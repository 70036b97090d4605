"""The evidence's own pixels, read again for a report that asks for them."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

from camsift.explaining.drawings import data_uri
from camsift.previews.pool import Previews
from camsift.report.listing import Picture
from infra.case.folder import Case
from prnu_core.errors import CamsiftError
from prnu_core.examination.verdicts import NEEDS_EXAMINER

_SIDE = 200


@dataclass(frozen=True)
class Thumbnail:
    image: str
    width: int
    height: int


def draw_thumbnails(case: Case, pictures: Sequence[Picture]) -> dict[int | None, Thumbnail]:
    """Of the matches and inconclusives, by id. One whose files are all gone or changed has none."""
    with closing(Previews(1)) as previews:
        return {
            each.result.id: thumbnail
            for each in pictures
            if each.result.verdict in NEEDS_EXAMINER and (thumbnail := _draw(case, each, previews))
        }


def _draw(case: Case, picture: Picture, previews: Previews) -> Thumbnail | None:
    for place in picture.places:
        if place.id is not None and (file := case.ledger.file(place.id)):
            with suppress(CamsiftError):
                preview = previews.of(file, _SIDE)
                grey = preview.upright(preview.image).convert("L")
                return Thumbnail(data_uri(grey, "jpeg"), *grey.size)
    return None
