"""A choice among a case's results, as the review page and the commands' filters make it."""

import fnmatch
import re
import sqlite3
from collections.abc import Sequence
from functools import lru_cache

from msgspec import Struct

from infra.case.decisions import State
from infra.case.schema import EXIF_MODEL
from infra.case.sources import lies_in
from infra.evidence.findings import Hashes
from infra.hash_sets.store import NO_SET, HashSets
from infra.serial import name_from_bytes, storable
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict

UNDECIDED, COUNTERSIGNED = "undecided", "countersigned"
DECISION_FILTERS = (UNDECIDED, *map(str, State), COUNTERSIGNED)

WITH_CAMERA = """LEFT JOIN comparisons INDEXED BY comparisons_scores
    ON comparisons.id = shown.comparison LEFT JOIN cameras ON cameras.id = comparisons.camera"""
_FROM_GROUPING = (
    "(SELECT nullif(json_extract(member, '$.{}'), '') FROM grouping WHERE file = shown.id)"
)
_MODEL = f"coalesce({EXIF_MODEL}, {_FROM_GROUPING.format('model')})"
TAKEN = f"coalesce(json_extract(facts, '$.exif.taken'), {_FROM_GROUPING.format('taken')})"
_DAY = f"replace(substr({TAKEN}, 1, 10), ':', '-')"
_LAST_DECISION = """SELECT {} FROM decisions WHERE content = shown.content
    AND verdict = shown.verdict AND comparison = shown.comparison ORDER BY id DESC LIMIT 1"""
STATE = f"""coalesce(({_LAST_DECISION.format("state")}),
    (SELECT '{State.OUT_OF_DATE}' FROM decisions WHERE content = shown.content), '{UNDECIDED}')"""
_IS_IN_SET = """(SELECT is_in_set(?, sha256, sha1, md5) FROM contents
    WHERE id = shown.content AND sha256 IS NOT NULL)"""
_IS_COUNTERSIGNED = f"""({_LAST_DECISION.format(f"agreeing > 1 AND state != '{State.OPEN}'")})"""


class Selection(Struct, frozen=True, kw_only=True):
    """A result must meet every filter that is set, by any one of that filter's values."""

    verdicts: tuple[Verdict, ...] = NEEDS_EXAMINER
    cameras: tuple[str, ...] = ()
    decisions: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()
    """Any part of the URI, in any case, with the wildcards * and ?."""
    hash_sets: tuple[str, ...] = ()
    """Their names. `NO_SET` takes the files that were hashed, and are in none."""
    models: tuple[str, ...] = ()
    group: int | None = None
    source: int | None = None
    taken_from: str = ""
    taken_to: str = ""
    """Days, as in 2026-12-24, by the picture's EXIF."""

    @property
    def needs_full_test(self) -> bool:
        """Whether only a picture that has had the full test can meet it."""
        return bool(self.cameras or (self.decisions and UNDECIDED not in self.decisions))

    def condition(self) -> tuple[str, list[object]]:
        """On `shown`, which is a place joined `WITH_CAMERA`, and the values of its marks."""
        decisions = [each for each in self.decisions if each != COUNTERSIGNED]
        filters: list[list[tuple[str, Sequence[object]]]] = [
            [_among("cameras.name", self.cameras)] if self.cameras else [],
            [("instr(' ' || flags || ' ', ?)", [f" {storable(each)} "]) for each in self.flags],
            [("has_path(uri, ?)", [each.encode(errors="surrogateescape")]) for each in self.paths],
            [(_IS_IN_SET, [storable(each)]) for each in self.hash_sets],
            [_among(_MODEL, self.models)] if self.models else [],
            [_among(STATE, decisions)] * bool(decisions)
            + [(_IS_COUNTERSIGNED, ())] * (COUNTERSIGNED in self.decisions),
            _if_set("shown.id IN (SELECT file FROM grouping WHERE joined = ?)", self.group),
            _if_set("source = ?", self.source),
            _if_set(f"{_DAY} >= ?", self.taken_from),
            _if_set(f"{_DAY} BETWEEN '0001' AND ?", self.taken_to),
        ]
        clauses = [" OR ".join(sql for sql, _ in each) for each in filters if each]
        values = [value for each in filters for _, marks in each for value in marks]
        return " AND ".join(f"({each})" for each in clauses) or "1", values

    @property
    def has_verdict(self) -> str:
        """The condition on the verdict. It stands apart, since it decides which index is used."""
        return f"shown.verdict IN ({', '.join(repr(each.value) for each in self.verdicts)})"


def let_select_by(database: sqlite3.Connection, hash_sets: HashSets) -> None:
    """Give a connection the functions by which its queries choose files."""

    def is_in_set(name: str, *digests: str) -> bool:
        if name == NO_SET:
            return not hash_sets.holding(Hashes(*digests))
        return bool(hash_sets.holding(Hashes(*digests), [name]))

    database.create_function("has_path", 2, _has_path, deterministic=True)
    database.create_function("lies_in", 2, lies_in, deterministic=True)
    database.create_function("is_in_set", 4, is_in_set)


def _among(expression: str, values: Sequence[str]) -> tuple[str, Sequence[object]]:
    return f"{expression} IN ({', '.join('?' * len(values))})", list(map(storable, values))


def _if_set(sql: str, value: int | str | None) -> list[tuple[str, Sequence[object]]]:
    return [] if value in (None, "") else [(sql, [value])]


def _has_path(uri: bytes, pattern: bytes) -> bool:
    return bool(_compiled(pattern).match(name_from_bytes(uri)))


@lru_cache
def _compiled(pattern: bytes) -> re.Pattern[str]:
    """A bracket stands for itself, since names have them more often than patterns do."""
    wildcards = f"*{name_from_bytes(pattern)}*".replace("[", "[[]")
    return re.compile(fnmatch.translate(wildcards), re.IGNORECASE)
