"""Read a case's results. Nothing here changes the ledger."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from msgspec import Struct, structs

from infra.case.contents import Contents
from infra.case.criteria import is_among
from infra.case.decisions import Standing, standing_of
from infra.case.schema import (
    EXCLUDED,
    FOUND,
    KNOWN,
    NOT_UNDERSTOOD,
    OF_OTHER_MODEL,
    OUTDATED,
    SEARCHABLE,
    WITH_PATTERN,
)
from infra.case.selection import WITH_CAMERA, Selection, let_select_by
from infra.case.verifications import Failure, Verifications
from infra.evidence.findings import Finding
from infra.hash_sets.store import HashSets
from infra.serial import name_from_bytes
from prnu_core.examination.findings import METHOD_VERSION, Score
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import (
    NEEDS_EXAMINER,
    Judgement,
    Verdict,
)
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD, best_pce, search_penalty
from prnu_core.screening.method import HeaderClass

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
_UNOPENED = "verdict = 'unreadable' AND flags LIKE '%container-not-opened%'"
_BEST_PCE = "max(pce, coalesce(drift_pce, 0))"
_FINDS = f"files AS shown {WITH_CAMERA} WHERE {FOUND}"
# The plus sign has SQLite use the flag's index, and not the verdict's.
_FLAGGED = f"files AS shown {WITH_CAMERA} WHERE +{FOUND} AND"
_COLUMNS = """uri, size, shown.verdict, shown.reason, shown.details, shown.stage, cameras.name,
    shown.flags, shown.method_version, shown.facts, shown.content, shown.compared_to,
    shown.comparison, comparisons.threshold"""


class Count(NamedTuple):
    files: int = 0
    pictures: int = 0
    """The distinct ones among them."""


class Result(Struct, frozen=True, kw_only=True):
    id: int | None = None
    """None for a file that was tested outside any scan."""
    uri: str
    size: int
    verdict: Verdict
    reason: Reason
    stage: str | None = None
    camera: str | None = None
    score: Score | None = None
    """The one that the verdict rests on."""
    flags: tuple[str, ...] = ()
    finding: Finding | None = None
    method_version: int | None = None
    superseded: str | None = None
    group: int | None = None
    failed_verification: Failure | None = None
    screened_as: dict[str, str] = {}
    """The class that its header gave it, by the name of each camera that it was screened for."""
    threshold: float = DEFAULT_THRESHOLD
    content: int | None = None
    comparison: int | None = None
    """The ledger's ids of what the file holds, and of the comparison that decided the verdict."""
    decision: Standing | None = None
    hash_sets: dict[str, str] = {}
    """The names of those that hold it, each with the category that it gives, or with ""."""

    @property
    def pce(self) -> float | None:
        return self.score.pce if self.score else None

    @property
    def transform(self) -> Transform | None:
        return self.score.transform if self.score else None

    @property
    def best_pce(self) -> float | None:
        return best_pce(self.score) if self.score else None

    @property
    def needed(self) -> float:
        """The PCE of a match, for a score that was found as this one was."""
        raised = self.threshold + search_penalty(self.score.searched if self.score else 1)
        return float(self.reason.details.get("needed", raised))

    @property
    def rests_on_drift(self) -> bool:
        """Whether the aligned PCE is short of the threshold, and the one with drift is higher."""
        score, threshold = self.score, self.reason.details.get("needed", DEFAULT_THRESHOLD)
        return bool(score and score.pce < min(threshold, best_pce(score)))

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
        """It can follow "This result was"."""
        failure = self.failed_verification
        if failure is None:
            return self.missing_guard
        why = "; ".join(failure.differences)
        unconfirmed = f"not confirmed by `camsift verify` at {failure.time}: {why}"
        return ". It was also ".join(filter(None, [unconfirmed, self.missing_guard]))

    @property
    def missing_guard(self) -> str | None:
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
        return cls(
            uri=uri,
            size=size,
            verdict=judgement.verdict,
            reason=judgement.reason,
            stage=finding.stage.value,
            camera=judgement.camera,
            score=judgement.score,
            flags=judgement.flags,
            finding=finding,
            method_version=METHOD_VERSION if finding.frame else None,
        )


class Results:
    def __init__(self, database: sqlite3.Connection, hash_sets: HashSets) -> None:
        self._database, self._hash_sets = database, hash_sets
        let_select_by(database, hash_sets)
        self._contents = Contents(database)
        self._camera_names: dict[int, str] = {}

    def needing_examiner(self) -> Iterator[Result]:
        return self.selected(Selection())

    def selected(self, selection: Selection) -> Iterator[Result]:
        """Matches first and the strongest first, or a group by its paths.

        With any other verdict, they come in the order of finding, so that nothing has to be sorted
        before the first row.
        """
        condition, values = selection.condition()
        if selection.group is not None:
            verdict, order = f"+{selection.has_verdict}", "uri"
        elif set(selection.verdicts) <= set(NEEDS_EXAMINER):
            verdict, order = selection.has_verdict, f"verdict DESC, {_BEST_PCE} DESC, uri"
        else:
            verdict, order = f"+{selection.has_verdict}", "shown.id"
        return self._select(f"{verdict} AND {condition} ORDER BY {order}", values)

    def with_ids(self, ids: Sequence[int]) -> list[Result]:
        """In that order, less any file that has changed since."""
        among = ",".join(f"{each:d}" for each in ids)
        found = {each.id: each for each in self._select(f"shown.id IN ({among})")}
        return [found[each] for each in ids if each in found]

    def copies(self, result: Result) -> list[Result]:
        """Every place that is known to hold its content, its own among them."""
        if result.content is None:
            return [result]
        return list(self._select("shown.content = ? ORDER BY uri", [result.content]))

    def history(self) -> Iterator[Result]:
        """Each has the id of its file's result, as that was before any change to the file."""
        return self._earlier("1")

    def history_at(self, place: int) -> list[Result]:
        """Of that file, and of the files that lay at its path before it."""
        replaced = """SELECT id FROM places
            WHERE replaced IS NOT NULL AND uri = (SELECT uri FROM places WHERE id = ?1)"""
        return list(self._earlier(f"place IN (SELECT ?1 UNION {replaced})", [place]))

    def other_models(self) -> list[tuple[str, str]]:
        """Each camera, with each model that it scores on although its references are another's."""
        return self._database.execute(
            f"""SELECT DISTINCT name, coalesce(json_extract(facts, '$.exif.model'), '')
            FROM {_FLAGGED} {OF_OTHER_MODEL}"""
        ).fetchall()

    def unopened_containers(self, limit: int) -> Iterator[Result]:
        return self._select(f"{_UNOPENED} ORDER BY size DESC LIMIT {limit}")

    def not_understood(self, limit: int) -> list[Result]:
        """The largest files of no known format that have not been carved."""
        return list(
            self._select(
                f"""{NOT_UNDERSTOOD} AND shown.run NOT IN (
                    SELECT id FROM runs WHERE json_extract(runs.settings, '$.carve'))
                ORDER BY size DESC, uri LIMIT {limit}"""
            )
        )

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

    def count_older_matches(self) -> dict[str, int]:
        """By the warning that applies to them."""
        rows = self._database.execute(
            f"""SELECT pattern_pce IS NULL, count(*) FROM comparisons AS old CROSS JOIN files
            ON files.content = old.content AND comparison = old.id
            WHERE old.{OUTDATED} AND +verdict = 'match' GROUP BY 1 ORDER BY 1 DESC"""
        )
        return {UNGUARDED_WARNING if is_first else OUTDATED_WARNING: n for is_first, n in rows}

    def count_outdated(self) -> int:
        """The results of any verdict that an older method decided."""
        return self._count(OUTDATED)

    def count_superseded_finds(self) -> int:
        """Less those that were withdrawn."""
        withdrawn = "SELECT 1 FROM withdrawals WHERE history.id BETWEEN first AND last"
        return self._count(f"{FOUND} AND NOT EXISTS ({withdrawn})", "history")

    def count_excluded(self) -> int:
        return self._count(f"verdict = '{EXCLUDED}'")

    def count_named(self, pattern: str) -> tuple[int, int]:
        """Of the files that the pattern names: those that are excluded, and those with a result."""
        self._database.create_function(
            "is_named", 1, lambda uri: is_among(name_from_bytes(uri), [pattern])
        )
        excluded, named = self._database.execute(
            f"""SELECT total(verdict = '{EXCLUDED}'), count(*) FROM places
            WHERE replaced IS NULL AND is_named(uri)"""
        ).fetchone()
        return int(excluded), named - int(excluded)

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
        return self._count(_UNOPENED)

    def count_searchable(self, newest_camera: int) -> int:
        """The images with no match that the deep search has not been through."""
        return self._count(f"{SEARCHABLE} AND searched_to < {newest_camera}")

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
            (Verdict(kind[0]), _reason(*kind[1:]), count, name_from_bytes(examples[kind]))
            for kind, count in counts.most_common()
        ]

    def _count(self, condition: str, table: str = "places") -> int:
        query = f"SELECT count(*) FROM {table} WHERE {condition}"
        return int(self._database.execute(query).fetchone()[0])

    def _earlier(self, condition: str, values: Sequence[object] = ()) -> Iterator[Result]:
        rows = self._database.execute(
            f"""SELECT place, superseded, NULL, {_COLUMNS} FROM history AS shown
            JOIN places ON places.id = place {WITH_CAMERA} WHERE {condition} ORDER BY shown.id""",
            values,
        )
        return (self._result(row, None) for row in rows)

    def _select(self, condition: str, values: Sequence[object] = ()) -> Iterator[Result]:
        failures = {each.place: each for each in Verifications(self._database).failures()}
        rows = self._database.execute(
            f"""SELECT shown.id, NULL, (SELECT joined FROM grouping WHERE file = shown.id),
            {_COLUMNS} FROM files AS shown {WITH_CAMERA} WHERE {condition}""",
            values,
        )
        return (self._result(row, failures.get(row[0])) for row in rows)

    def _result(self, row: tuple[Any, ...], failure: Failure | None) -> Result:
        id_, superseded, group, raw_uri, size, verdict, code, details, *tested = row
        stage, camera, flags, method_version, *stored, threshold = tested
        uri, reason = name_from_bytes(raw_uri), _reason(code, details)
        if verdict == Verdict.PENDING:  # the other columns may hold what an earlier test found
            return Result(
                id=id_, uri=uri, size=size, verdict=Verdict.PENDING, reason=reason, group=group
            )
        finding, score = self._contents.completed(*stored)
        _, content, _, comparison = stored
        return Result(
            id=id_,
            uri=uri,
            size=size,
            verdict=Verdict(verdict),
            reason=reason,
            stage=stage,
            camera=camera,
            score=score,
            flags=tuple(flags.split()),
            finding=finding,
            method_version=method_version,
            superseded=superseded,
            group=group,
            failed_verification=failure,
            screened_as=self._by_name(finding.class_by_camera if finding else {}),
            threshold=threshold or DEFAULT_THRESHOLD,
            content=content,
            comparison=comparison,
            decision=standing_of(self._database, content, verdict, comparison),
            hash_sets=self._hash_sets.holding(finding.hashes) if finding and finding.hashes else {},
        )

    def _by_name(self, classes: Mapping[int, HeaderClass]) -> dict[str, str]:
        """A camera that was enrolled again has a later id, and replaces its namesake."""
        if not classes.keys() <= self._camera_names.keys():
            self._camera_names = dict(self._database.execute("SELECT id, name FROM cameras"))
        return {self._camera_names[each]: classes[each].value for each in sorted(classes)}


def _reason(code: str | None, details: str | None) -> Reason:
    if code is None:
        return Reason(Code.WAITING)
    return Reason(Code(code), json.loads(details) if details else {})
