"""The figures of a report's body, which all come from the pictures in its schedules."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from camsift.report.listing import Picture
from infra.case.decisions import is_same_person
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict


@dataclass
class Count:
    """Of the pictures that have one verdict."""

    contents: set[int | None] = field(default_factory=set)
    files: int = 0
    countersigned: int = 0
    states: Counter[str] = field(default_factory=Counter)

    @property
    def pictures(self) -> int:
        """One whose copies have different results has several entries, and counts once."""
        return len(self.contents)

    def add(self, picture: Picture) -> None:
        standing = picture.result.decision
        self.contents.add(picture.result.content)
        self.files += len(picture.places)
        self.states[picture.state] += 1
        if standing and picture.state == "confirmed":
            self.countersigned += standing.is_countersigned


@dataclass
class Counts:
    matches: Count = field(default_factory=Count)
    inconclusives: Count = field(default_factory=Count)

    def add(self, picture: Picture) -> None:
        is_match = picture.result.verdict is Verdict.MATCH
        (self.matches if is_match else self.inconclusives).add(picture)


@dataclass(frozen=True)
class Tally:
    total: Counts
    by_camera: list[tuple[str, Counts]]
    by_examiner: list[tuple[str, Counts]]
    """Each examiner has the results that stand as they decided, and those that they dispute."""
    known: int
    """The matches that a hash set holds. This and the following count only matches."""
    flags: list[tuple[str, int]]
    shortfalls: list[tuple[str, int]]
    without_classic: int


def tally(pictures: Sequence[Picture]) -> Tally:
    total = Counts()
    by_camera: dict[str, Counts] = defaultdict(Counts)
    by_examiner: dict[str, Counts] = defaultdict(Counts)
    for picture in pictures:
        result = picture.result
        if result.verdict not in NEEDS_EXAMINER:
            continue
        total.add(picture)
        by_camera[result.camera or ""].add(picture)
        for decision in result.decision.positions if result.decision else ():
            if picture.state in (decision.position, "disputed"):
                spellings = (
                    each for each in by_examiner if is_same_person(each, decision.examiner)
                )
                by_examiner[next(spellings, decision.examiner)].add(picture)
    matches = [each for each in pictures if each.result.verdict is Verdict.MATCH]
    photos = [each for each in matches if each.result.score and not each.result.score.clip]
    return Tally(
        total,
        _most_first(by_camera),
        _most_first(by_examiner),
        known=sum(bool(each.result.hash_sets) for each in matches),
        flags=Counter(flag for each in matches for flag in each.flags).most_common(),
        shortfalls=Counter(filter(None, (each.shortfall for each in matches))).most_common(),
        without_classic=sum(each.classic_pce is None for each in photos),
    )


def _most_first(counts: dict[str, Counts]) -> list[tuple[str, Counts]]:
    return sorted(
        counts.items(),
        key=lambda each: (-each[1].matches.pictures, -each[1].inconclusives.pictures, each[0]),
    )
