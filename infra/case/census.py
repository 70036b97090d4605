"""Count a case's results, without reading them one by one."""

import sqlite3
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import structs

from infra.case.criteria import is_among
from infra.case.result import OUTDATED_WARNING, UNGUARDED_WARNING
from infra.case.rows import stored_reason
from infra.case.schema import (
    EXCLUDED,
    FOUND,
    KNOWN,
    OF_OTHER_MODEL,
    OUTDATED,
    PICTURE,
    SEARCHABLE,
    UNOPENED,
    WAS_READ,
    WITH_PATTERN,
)
from infra.case.selection import WITH_CAMERA, Selection
from infra.serial import name_from_bytes
from prnu_core.examination.reasons import Reason
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict

_FINDS = f"files AS shown {WITH_CAMERA} WHERE {FOUND}"
# The plus sign has SQLite use the flag's index, and not the verdict's.
_FLAGGED = f"files AS shown {WITH_CAMERA} WHERE +{FOUND} AND"


class Count(NamedTuple):
    files: int = 0
    pictures: int = 0
    """The distinct ones among them."""


class Census:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def by_stage(self) -> dict[tuple[Verdict, str], int]:
        rows = self._database.execute(
            f"SELECT verdict, stage, files FROM tally WHERE files > 0 AND verdict != '{EXCLUDED}'"
        )
        return {(Verdict(verdict), stage): files for verdict, stage, files in rows}

    def by_verdict(self) -> dict[Verdict, int]:
        counts: Counter[Verdict] = Counter()
        for (verdict, _), files in self.by_stage().items():
            counts[verdict] += files
        return {verdict: counts[verdict] for verdict in Verdict}

    def count_finds(self) -> dict[str, dict[Verdict, Count]]:
        """The matches and inconclusives by camera, the one with the most matches first."""
        counts: dict[str, dict[Verdict, Count]] = {}
        for camera, verdict, *count in self._database.execute(
            f"SELECT name, verdict, count(*), count(DISTINCT shown.content) FROM {_FINDS}"
            " GROUP BY 1, 2 ORDER BY verdict DESC, 3 DESC, name"
        ):
            own = counts.setdefault(camera, dict.fromkeys(NEEDS_EXAMINER, Count()))
            own[Verdict(verdict)] = Count(*count)
        return counts

    def count_distinct(self, verdict: Verdict) -> Count:
        """Of the matches, or of the inconclusives."""
        query = f"SELECT count(*), count(DISTINCT content) FROM files WHERE {FOUND} AND verdict = ?"
        return Count(*self._database.execute(query, (verdict,)).fetchone())

    def cameras_with_pattern(self) -> set[str]:
        """Those with a score that a processing pattern could explain."""
        query = f"SELECT DISTINCT name FROM {_FLAGGED} {WITH_PATTERN}"
        return {camera for (camera,) in self._database.execute(query)}

    def other_models(self) -> list[tuple[str, str]]:
        """Each camera, with each model that it scores on although its references are another's."""
        return self._database.execute(
            f"""SELECT DISTINCT name, coalesce(json_extract(facts, '$.exif.model'), '')
            FROM {_FLAGGED} {OF_OTHER_MODEL}"""
        ).fetchall()

    def count_older_matches(self) -> dict[str, int]:
        """By the warning that applies to them."""
        rows = self._database.execute(
            f"""SELECT pattern_pce IS NULL, count(*) FROM comparisons AS old CROSS JOIN files
            ON files.content = old.content AND comparison = old.id
            WHERE old.{OUTDATED} AND +verdict = 'match' GROUP BY 1 ORDER BY 1 DESC"""
        )
        return {UNGUARDED_WARNING if is_first else OUTDATED_WARNING: n for is_first, n in rows}

    def count_finds_of_retired(self) -> dict[str, int]:
        """The matches and inconclusives whose fingerprint has been replaced, by camera."""
        query = f"SELECT name, count(*) FROM {_FINDS} AND retired IS NOT NULL GROUP BY name"
        return dict(self._database.execute(query))

    def has_picture_untested_for(self, camera: int) -> bool:
        """Among those that are not waiting for a test."""
        query = f"SELECT 1 FROM files WHERE {PICTURE} AND tested_to < ? AND +due IS NULL LIMIT 1"
        return bool(self._database.execute(query, (camera,)).fetchall())

    def count_outdated(self) -> int:
        """The results of any verdict that an older method decided."""
        return self._count(OUTDATED)

    def count_superseded_finds(self) -> int:
        """Less those that were withdrawn, and those whose file has that verdict again."""
        withdrawn = "SELECT 1 FROM withdrawals WHERE history.id BETWEEN first AND last"
        again = f"""SELECT 1 FROM files AS shown {WITH_CAMERA}
            WHERE shown.id = history.place AND shown.verdict = history.verdict
            AND camera = (SELECT camera FROM comparisons WHERE id = history.comparison)"""
        return self._count(
            f"{FOUND} AND NOT EXISTS ({withdrawn}) AND NOT EXISTS ({again})", "history"
        )

    def count_excluded(self) -> int:
        return self._count(f"verdict = '{EXCLUDED}'")

    def count_named(self, patterns: Sequence[str]) -> dict[str, tuple[int, int]]:
        """Of the files that each pattern names: the excluded ones, and those with a result."""
        excluded: Counter[str] = Counter()
        listed: Counter[str] = Counter()
        query = f"SELECT uri, verdict = '{EXCLUDED}' FROM places WHERE replaced IS NULL"
        for raw_uri, is_excluded in self._database.execute(query) if patterns else ():
            if is_among(uri := name_from_bytes(raw_uri), patterns):
                naming = {each for each in patterns if is_among(uri, [each])}
                (excluded if is_excluded else listed).update(naming)
        return {each: (excluded[each], listed[each]) for each in patterns}

    def count_unhashed(self, selection: Selection) -> int:
        """The files that a filter by hash set passes over, since they cannot be looked up."""
        condition, values = structs.replace(selection, hash_sets=()).condition()
        query = f"""SELECT count(*) FROM files AS shown {WITH_CAMERA}
            WHERE {selection.has_verdict} AND {condition}
            AND (SELECT sha256 FROM contents WHERE id = shown.content) IS NULL"""
        return int(self._database.execute(query, values).fetchone()[0])

    def count_known(self) -> int:
        """The files that were left untested because a hash set holds them."""
        return self._count(KNOWN)

    def count_skipped(self) -> int:
        return self._count("skipped")

    def count_unopened(self) -> int:
        return self._count(UNOPENED)

    def count_searchable(self, newest_camera: int) -> int:
        """The images with no match that the deep search has not been through."""
        return self._count(f"{SEARCHABLE} AND searched_to < {newest_camera} AND {WAS_READ}")

    def count_unfinished(self) -> int:
        return self._count("due IS NOT NULL") + self._count("container IS NOT NULL")

    def untested(self) -> list[tuple[Verdict, Reason, int, str]]:
        """Each verdict and reason of the files that were not tested, how many, and one of them."""
        tested = (*NEEDS_EXAMINER, Verdict.NOT_DETECTED)
        others = ", ".join(f"'{each}'" for each in Verdict if each not in tested)
        counts: Counter[tuple[str, str | None, str | None]] = Counter()
        examples: dict[tuple[str, str | None, str | None], bytes] = {}
        # To group them, SQLite would sort all of those rows in memory.
        for verdict, code, details, uri in self._database.execute(
            f"SELECT verdict, reason, details, uri FROM files WHERE verdict IN ({others})"
        ):
            kind = (verdict, code, details if code else None)
            counts[kind] += 1
            examples[kind] = min(examples.get(kind, uri), uri)
        return [
            (Verdict(kind[0]), stored_reason(*kind[1:]), count, name_from_bytes(examples[kind]))
            for kind, count in counts.most_common()
        ]

    def _count(self, condition: str, table: str = "places") -> int:
        query = f"SELECT count(*) FROM {table} WHERE {condition}"
        return int(self._database.execute(query).fetchone()[0])
