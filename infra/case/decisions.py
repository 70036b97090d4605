"""What examiners decided about the results. A decision never changes camsift's own verdict.

Each examiner has one position on a result, their latest. The result's state follows from all of
those, so two people who decide at the same moment cannot overwrite each other.
"""

import hashlib
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Any

from msgspec import Struct

from infra.case.audit import AuditLog
from infra.case.database import now, transaction
from infra.errors import CaseError
from infra.serial import storable, to_json
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict

_DIGEST_FOLLOWS = "decided; the record's SHA-256 is "
_COLUMNS = """id, time, examiner, position, note, answers, place, content, verdict, comparison,
    state, agreeing"""


class Position(StrEnum):
    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    OPEN = "open"


class State(StrEnum):
    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    OPEN = "open"
    DISPUTED = "disputed"
    OUT_OF_DATE = "out-of-date"
    """It was decided, and camsift's result has changed since."""


class Subject(Struct, frozen=True):
    """A result as the examiner saw it. A scan may have changed it before the decision arrives."""

    place: int
    verdict: Verdict
    comparison: int


class Decision(Struct, frozen=True):
    id: int
    time: str
    examiner: str
    position: Position
    note: str
    answers: int | None
    """The id of the decision that it countersigns or disputes."""
    is_current: bool
    """Whether the result is still the one that it was about."""


class Standing(Struct, frozen=True):
    state: State
    decisions: tuple[Decision, ...]
    """All that were ever made about the picture, the oldest first."""

    @property
    def positions(self) -> list[Decision]:
        """Each examiner's latest on today's result."""
        return _latest(each for each in self.decisions if each.is_current)

    @property
    def last_of_each(self) -> list[Decision]:
        """Each examiner's latest, on whichever result."""
        return _latest(self.decisions)

    @property
    def agreeing(self) -> list[Decision]:
        return [each for each in self.positions if each.position == self.state.value]

    @property
    def is_countersigned(self) -> bool:
        return self.state is not State.OPEN and len(self.agreeing) > 1


def is_same_person(one: str, other: str) -> bool:
    return _person(one) == _person(other)


def standing_of(
    database: sqlite3.Connection, content: int | None, verdict: str, comparison: int | None
) -> Standing | None:
    decisions = _decisions(database, content, verdict, comparison) if content else ()
    return _standing(decisions) if decisions else None


class Decisions:
    def __init__(self, database: sqlite3.Connection, audit: AuditLog) -> None:
        self._database = database
        self._audit = audit

    def decide(
        self, examiner: str, subjects: Sequence[Subject], position: Position, note: str
    ) -> None:
        with transaction(self._database):
            self._add(examiner, subjects, position, note, None)

    def answer(self, examiner: str, decision: int, *, agrees: bool, note: str) -> None:
        """Countersign another examiner's decision, or disagree with it."""
        with transaction(self._database):
            row = self._database.execute(
                """SELECT examiner, position, place, content, verdict, comparison FROM decisions
                WHERE id = ? AND position != 'open'""",
                (decision,),
            ).fetchone()
            if row is None:
                raise CaseError("there is no such decision to answer")
            author, position, place, content, verdict, comparison = row
            if is_same_person(author, examiner):
                raise CaseError("a decision is countersigned by a second examiner, not its author")
            made = _standing(_decisions(self._database, content, verdict, comparison))
            if not any(
                is_same_person(each.examiner, author) and each.position == position
                for each in made.positions
            ):
                raise CaseError(f"{author} has since changed that decision: look at it again")
            confirms = (position == Position.CONFIRMED) == agrees
            own = Position.CONFIRMED if confirms else Position.REJECTED
            self._add(examiner, [Subject(place, Verdict(verdict), comparison)], own, note, decision)

    def find_alterations(self) -> list[str]:
        """Holds the decisions to their digests in the audit log."""
        by_entry = defaultdict(list)
        logged = self._audit.outcomes_starting(_DIGEST_FOLLOWS)
        for *row, entry in self._database.execute(f"SELECT {_COLUMNS}, entry FROM decisions"):
            by_entry[entry].append(row)
        # This second look takes in what another examiner has decided meanwhile.
        latest = self._audit.outcomes_starting(_DIGEST_FOLLOWS)
        return [
            f"the decision of entry {entry} in the audit log has been altered, added or removed"
            for entry in sorted(logged.keys() | by_entry.keys())
            if latest.get(entry) != _outcome(by_entry[entry])
        ]

    def _add(
        self,
        examiner: str,
        subjects: Sequence[Subject],
        position: Position,
        note: str,
        answers: int | None,
    ) -> None:
        execute, time = self._database.execute, now()
        examiner, note = storable(examiner), storable(note)
        first = execute("SELECT coalesce(max(id), 0) + 1 FROM decisions").fetchone()[0]
        rows, names = [], []
        distinct = {(each.verdict, each.comparison): each for each in subjects}.values()
        for id_, subject in enumerate(distinct, first):
            content, sha256 = self._content_of(subject)
            result = (content, subject.verdict.value, subject.comparison)
            new = Decision(id_, time, examiner, position, note, answers, is_current=True)
            after = _standing((*_decisions(self._database, *result), new))
            made = (id_, time, examiner, position.value, note, answers, subject.place)
            rows.append([*made, *result, after.state.value, len(after.agreeing)])
            names.append(f"{subject.place}:{sha256}")
        answering = ["--answering", str(answers)] if answers else []
        words = ["review", "decide", position.value, *names, *answering]
        entry = self._audit.record(examiner, words + ["--note", note] * bool(note), _outcome(rows))
        self._database.executemany(
            f"INSERT INTO decisions ({_COLUMNS}, entry) VALUES ({'?, ' * 12}?)",
            [[*row, entry] for row in rows],
        )

    def _content_of(self, subject: Subject) -> tuple[int, str]:
        row = self._database.execute(
            """SELECT contents.id, sha256 FROM comparisons JOIN contents ON contents.id = content
            WHERE comparisons.id = ? AND content = (SELECT content FROM places WHERE id = ?)""",
            (subject.comparison, subject.place),
        ).fetchone()
        if row is None or subject.verdict not in NEEDS_EXAMINER:
            raise CaseError(f"result {subject.place} is no match or inconclusive to decide on")
        return row[0], row[1]


def _decisions(
    database: sqlite3.Connection, content: int, verdict: str, comparison: int | None
) -> tuple[Decision, ...]:
    rows = database.execute(
        """SELECT id, time, examiner, position, note, answers, verdict = ? AND comparison IS ?
        FROM decisions WHERE content = ? ORDER BY id""",
        (verdict, comparison, content),
    )
    return tuple(
        Decision(id_, time, examiner, Position(position), note, answers, bool(is_current))
        for id_, time, examiner, position, note, answers, is_current in rows
    )


def _standing(decisions: tuple[Decision, ...]) -> Standing:
    held = {each.position for each in _latest(each for each in decisions if each.is_current)}
    if not held:
        return Standing(State.OUT_OF_DATE, decisions)
    taken = held - {Position.OPEN} or held
    return Standing(State.DISPUTED if len(taken) > 1 else State(taken.pop()), decisions)


def _latest(decisions: Iterable[Decision]) -> list[Decision]:
    latest = {_person(each.examiner): each for each in decisions}
    return sorted(latest.values(), key=lambda each: each.id)


def _person(name: str) -> str:
    return " ".join(name.casefold().split())


def _outcome(rows: Sequence[Sequence[Any]]) -> str:
    return _DIGEST_FOLLOWS + hashlib.sha256(to_json(rows).encode()).hexdigest()
