"""The distinct pictures that a report lists."""

from collections.abc import Sequence
from dataclasses import dataclass

from camsift.explaining.plain import classic_shortfall
from infra.case.browsing import MOST_SORTED
from infra.case.classic import ClassicScores
from infra.case.folder import Case
from infra.case.result import Result
from infra.case.selection import UNDECIDED, Selection
from prnu_core.errors import SettingError
from prnu_core.examination.verdicts import NEEDS_EXAMINER


@dataclass(frozen=True)
class Picture:
    places: list[Result]
    """Its result at each place that the report's filter lets through.

    The first that was found comes first, so a later copy never changes the picture's id."""
    classic_pce: float | None

    @property
    def result(self) -> Result:
        return self.places[0]

    @property
    def state(self) -> str:
        return self.result.decision.state.value if self.result.decision else UNDECIDED

    @property
    def flags(self) -> list[str]:
        return list(dict.fromkeys(flag for each in self.places for flag in each.flags))

    @property
    def failed_verification(self) -> bool:
        return any(each.failed_verification for each in self.places)

    @property
    def shortfall(self) -> str | None:
        return classic_shortfall(self.result, self.classic_pce)


def list_pictures(case: Case, selection: Selection) -> list[Picture]:
    """The strongest first, and those with no score last."""
    places: dict[object, list[Result]] = {}
    others = 0
    for each in case.results.selected(selection):
        others += each.verdict not in NEEDS_EXAMINER
        if others > MOST_SORTED:
            raise SettingError(
                f"a report lists at most {MOST_SORTED:,} files besides matches and inconclusives:"
                " narrow the filter, or use `camsift results`"
            )
        picture = (each.content, each.verdict, each.comparison) if each.content else each.id
        places.setdefault(picture, []).append(each)
    classic = ClassicScores(case.folder)
    pictures = [
        Picture(
            sorted(same, key=lambda each: each.id or 0),
            classic.get(first.finding, first.score) if first.finding and first.score else None,
        )
        for same in places.values()
        for first in same[:1]
    ]
    return sorted(pictures, key=lambda each: (-(each.result.best_pce or 0), each.result.uri))


def pick(pictures: Sequence[Picture], ids: Sequence[int]) -> list[Picture]:
    """In the order of the ids. Any of a picture's places stands for it."""
    by_id = {place.id: each for each in pictures for place in each.places}
    for id_ in ids:
        if id_ not in by_id:
            raise SettingError(
                f"the report lists no result {id_}: its schedules, the review page and"
                " `camsift results --format csv` give the ids"
            )
    return list({by_id[id_].result.id: by_id[id_] for id_ in ids}.values())
