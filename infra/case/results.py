"""Read a case's results. Nothing here changes the ledger."""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from infra.case.database import has_table
from infra.case.schema import (
    FOUND,
    NOT_UNDERSTOOD,
    OUTDATED,
    RESULT_COLUMNS,
    SEARCHABLE,
    SKIPPED,
    UNGUARDED,
)
from infra.evidence.findings import Finding
from infra.serial import from_json, name_from_bytes
from prnu_core.examination.findings import METHOD_VERSION, Score
from prnu_core.examination.verdicts import PATTERN_FLAG, Judgement, Verdict
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.thresholds import best_pce

UNGUARDED_WARNING = (
    "recorded with no guard against processing patterns, which can make another phone's photos"
    " match. A scan that can read the file tests it again"
)
OUTDATED_WARNING = (
    "recorded with no guard against portrait mode or other models' photos, which can make another"
    " phone's photos match. A scan that can read the file tests it again"
)
UNCORROBORATED_WARNING = (
    "not corroborated by the references one by one, since the fingerprint has only one, was"
    " imported, or was made by an earlier camsift. A portrait-mode photo or another camera's among"
    " them can make other phones match. To be sure, enrol it again from several ordinary photos"
    " with `camsift enroll --replace`"
)
_BEST_PCE = """max(pce, (SELECT coalesce(max(json_extract(value, '$.drift_pce')), 0)
    FROM json_each(finding, '$.scores') WHERE json_extract(value, '$.pce') = files.pce))"""
_UNOPENED = "verdict = 'unreadable' AND flags LIKE '%container-not-opened%'"


class Result(Struct, frozen=True):
    uri: str
    size: int
    verdict: Verdict
    stage: str | None
    camera: str | None
    pce: float | None
    transform: Transform | None
    reason: str
    flags: tuple[str, ...]
    finding: Finding | None
    run: int | None = None
    superseded: str | None = None
    group: int | None = None

    @property
    def score(self) -> Score | None:
        """The one that the verdict rests on."""
        scores = self.finding.scores if self.finding else ()
        return next((score for score in reversed(scores) if score.pce == self.pce), None)

    @property
    def best_pce(self) -> float | None:
        return best_pce(self.score) if self.score else self.pce

    @property
    def distortion(self) -> float | None:
        placement = self.score.placement if self.score else None
        return round(placement.distortion, 5) if placement and any(placement.bend) else None

    @property
    def frame_times(self) -> tuple[float, ...] | None:
        """Of a clip's frames that gave the score, or else of those that the screen read."""
        if self.score and self.score.clip:
            return self.score.clip.times
        return self.finding.frame_times if self.finding and self.finding.is_clip else None

    @property
    def warning(self) -> str | None:
        score = self.score if self.verdict is Verdict.MATCH else None
        if score is None or score.support:
            return None
        if score.pattern_pce is None:
            return f"{UNGUARDED_WARNING}. It is also {UNCORROBORATED_WARNING}"
        if score.method_version < METHOD_VERSION:
            return f"{OUTDATED_WARNING}. It is also {UNCORROBORATED_WARNING}"
        return UNCORROBORATED_WARNING

    @classmethod
    def of(cls, uri: str, size: int, finding: Finding, judgement: Judgement) -> "Result":
        """For a file that was tested outside any scan."""
        score = judgement.score
        return cls(
            uri=uri,
            size=size,
            verdict=judgement.verdict,
            stage=finding.stage.value,
            camera=judgement.camera,
            pce=score.pce if score else None,
            transform=score.transform if score else None,
            reason=judgement.reason,
            flags=judgement.flags,
            finding=finding,
        )


class Results:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def needing_examiner(self) -> Iterator[Result]:
        """Matches first, and the strongest first."""
        return self._select(
            f"NULL FROM files WHERE {FOUND} ORDER BY verdict DESC, {_BEST_PCE} DESC, uri"
        )

    def all(self) -> Iterator[Result]:
        """In the order of finding, so that nothing has to be sorted before the first row."""
        return self._select("NULL FROM files ORDER BY id")

    def of_group(self, group: int) -> Iterator[Result]:
        members = f"SELECT file FROM grouping WHERE joined = {group:d}"
        return self._select(f"NULL FROM files WHERE id IN ({members}) ORDER BY uri")

    def with_flag(self, flag: str) -> Iterator[Result]:
        """Among the matches and inconclusives."""
        return self._select(f"NULL FROM files WHERE {FOUND} AND flags LIKE '%{flag}%'")

    def history(self) -> Iterator[Result]:
        return self._select("superseded FROM history ORDER BY id")

    def unopened_containers(self, limit: int) -> Iterator[Result]:
        return self._select(f"NULL FROM files WHERE {_UNOPENED} ORDER BY size DESC LIMIT {limit}")

    def not_understood(self, limit: int) -> list[Result]:
        """The largest files of no known format that have not been carved."""
        return list(
            self._select(
                f"""NULL FROM files WHERE {NOT_UNDERSTOOD} AND run NOT IN (
                    SELECT id FROM runs WHERE json_extract(settings, '$.carve'))
                ORDER BY size DESC, uri LIMIT {limit}"""
            )
        )

    def by_stage(self) -> dict[tuple[Verdict, str], int]:
        rows = self._database.execute("SELECT verdict, stage, files FROM tally WHERE files > 0")
        return {(Verdict(verdict), stage): files for verdict, stage, files in rows}

    def by_verdict(self) -> dict[Verdict, int]:
        counts: Counter[Verdict] = Counter()
        for (verdict, _), files in self.by_stage().items():
            counts[verdict] += files
        return {verdict: counts[verdict] for verdict in Verdict}

    def by_camera(self) -> list[tuple[str, int, int]]:
        """Each camera's name, its matches and its inconclusives."""
        return self._database.execute(
            "SELECT camera, sum(verdict = 'match'), sum(verdict != 'match')"
            f" FROM files WHERE {FOUND} GROUP BY camera ORDER BY 2 DESC, 1"
        ).fetchall()

    def cameras_with_pattern(self) -> set[str]:
        """Those with a score that a processing pattern could explain."""
        query = f"SELECT DISTINCT camera FROM files WHERE {FOUND} AND flags LIKE '%{PATTERN_FLAG}%'"
        return {camera for (camera,) in self._database.execute(query)}

    def count_unguarded(self) -> int:
        return self._count(UNGUARDED)

    def count_outdated(self) -> int:
        return self._count(OUTDATED)

    def count_superseded_finds(self) -> int:
        return self._count(FOUND, "history")

    def count_skipped(self) -> int:
        return self._count(SKIPPED)

    def count_unopened(self) -> int:
        return self._count(_UNOPENED)

    def count_searchable(self, newest_camera: int) -> int:
        """The images with no match that the deep search has not been through."""
        return self._count(f"{SEARCHABLE} AND searched_to < {newest_camera}")

    def count_unfinished(self) -> int:
        return self._count("due IS NOT NULL") + self._count("container IS NOT NULL")

    def untested(self) -> list[tuple[Verdict, str, int, str]]:
        """Each verdict and reason of the files that were not tested, how many, and one of them."""
        rows = self._database.execute(
            "SELECT verdict, coalesce(reason, 'not yet examined'), count(*), min(uri) FROM files"
            f" WHERE NOT {FOUND} AND verdict != 'not-detected' GROUP BY 1, 2 ORDER BY 3 DESC, 2"
        )
        return [(Verdict(verdict), why, n, name_from_bytes(uri)) for verdict, why, n, uri in rows]

    def _count(self, condition: str, table: str = "files") -> int:
        query = f"SELECT count(*) FROM {table} WHERE {condition}"
        return int(self._database.execute(query).fetchone()[0])

    def _select(self, rest: str) -> Iterator[Result]:
        """`rest` starts with the column `superseded`."""
        has_group = "FROM files" in rest and has_table(self._database, "groups")
        group = "(SELECT joined FROM grouping WHERE file = files.id)" if has_group else "NULL"
        return map(_result, self._database.execute(f"SELECT {group}, {RESULT_COLUMNS}, {rest}"))


def _result(row: tuple[Any, ...]) -> Result:
    group, uri, size, verdict, stage, camera, pce, transform, reason, flags, *rest = row
    finding, run, superseded = rest
    name = name_from_bytes(uri)
    if verdict == Verdict.PENDING:  # the columns may still hold what an earlier test found
        why = reason or "not yet examined"
        return Result(
            name, size, Verdict.PENDING, None, None, None, None, why, (), None, group=group
        )
    return Result(
        uri=name,
        size=size,
        verdict=Verdict(verdict),
        stage=stage,
        camera=camera,
        pce=pce,
        transform=transform and from_json(transform, Transform),
        reason=reason,
        flags=tuple(flags.split()),
        finding=finding and from_json(finding, Finding),
        run=run,
        superseded=superseded,
        group=group,
    )
