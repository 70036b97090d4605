"""Read a case's results. Nothing here changes the ledger."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from infra.case.contents import Contents
from infra.case.decisions import standing_of
from infra.case.result import Result
from infra.case.rows import stored_reason
from infra.case.schema import (
    NOT_UNDERSTOOD,
    UNOPENED,
)
from infra.case.selection import WITH_CAMERA, Selection
from infra.case.verifications import Failure, Verifications
from infra.hash_sets.store import HashSets
from infra.serial import name_from_bytes
from prnu_core.examination.verdicts import (
    NEEDS_EXAMINER,
    Verdict,
)
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD
from prnu_core.screening.method import HeaderClass

_BEST_PCE = "max(pce, coalesce(drift_pce, 0))"
_COLUMNS = """uri, size, shown.verdict, shown.reason, shown.details, shown.stage, cameras.name,
    shown.flags, shown.method_version, shown.facts, shown.content, shown.compared_to,
    shown.comparison, comparisons.threshold, cameras.retired IS NOT NULL"""


class Results:
    def __init__(self, database: sqlite3.Connection, hash_sets: HashSets) -> None:
        self._database, self._hash_sets = database, hash_sets
        self._contents = Contents(database)
        self._verifications = Verifications(database)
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

    def unopened_containers(self, limit: int) -> Iterator[Result]:
        return self._select(f"{UNOPENED} ORDER BY size DESC LIMIT {limit}")

    def not_understood(self, limit: int) -> list[Result]:
        """The largest files of no known format that have not been carved."""
        return list(
            self._select(
                f"""{NOT_UNDERSTOOD} AND shown.run NOT IN (
                    SELECT id FROM runs WHERE json_extract(runs.settings, '$.carve'))
                ORDER BY size DESC, uri LIMIT {limit}"""
            )
        )

    def _earlier(self, condition: str, values: Sequence[object] = ()) -> Iterator[Result]:
        rows = self._database.execute(
            f"""SELECT place, superseded, NULL, {_COLUMNS} FROM history AS shown
            JOIN places ON places.id = place {WITH_CAMERA} WHERE {condition} ORDER BY shown.id""",
            values,
        )
        return (self._result(row, None) for row in rows)

    def _select(self, condition: str, values: Sequence[object] = ()) -> Iterator[Result]:
        rows = self._database.execute(
            f"""SELECT shown.id, NULL, (SELECT joined FROM grouping WHERE file = shown.id),
            {_COLUMNS} FROM files AS shown {WITH_CAMERA} WHERE {condition}""",
            values,
        )
        return (self._result(row, self._verifications.failure_of(row[0])) for row in rows)

    def _result(self, row: tuple[Any, ...], failure: Failure | None) -> Result:
        id_, superseded, group, raw_uri, size, verdict, code, details, *tested = row
        stage, camera, flags, method_version, *stored, threshold, is_retired = tested
        uri, reason = name_from_bytes(raw_uri), stored_reason(code, details)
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
            is_camera_retired=bool(is_retired),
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
