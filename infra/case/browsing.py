"""Page through a selection of results, with one entry for each distinct picture."""

import sqlite3
import time
from dataclasses import dataclass
from enum import StrEnum

from infra.case.census import Census
from infra.case.result import Result
from infra.case.results import Results
from infra.case.schema import EXIF_MODEL, FOUND
from infra.case.selection import STATE, TAKEN, WITH_CAMERA, Selection
from prnu_core.examination.findings import Stage
from prnu_core.examination.verdicts import NEEDS_EXAMINER

MOST_SORTED = 25_000
"""Sorting more files than this would make a page slow. Matches and inconclusives always are."""
_STRETCH = 10_000  # of ids, after which a search among more files looks at the clock
_SEARCH_SECONDS = 0.08
_FILES = f"files AS shown {WITH_CAMERA}"
_PICTURE = "coalesce(shown.content, -shown.id), shown.verdict, shown.comparison"


class Order(StrEnum):
    SCORE = "score"
    DATE = "date"
    PATH = "path"


_ORDER_BY = {
    Order.SCORE: "shown.verdict != 'match', max(pce, coalesce(drift_pce, pce)) DESC, first",
    Order.DATE: f"nullif({TAKEN}, '0000:00:00 00:00:00') NULLS LAST, first",
    Order.PATH: "first",
}


@dataclass(frozen=True)
class Page:
    entries: list[tuple[Result, int]]
    """Each picture's result at one of its places, and how many places the case knows for it."""
    total: int | None
    """None if there were too many to sort and count. They are then in the order of finding."""
    next_start: int | None


class Browsing:
    def __init__(self, database: sqlite3.Connection, results: Results, census: Census) -> None:
        self._database = database
        self._results = results
        self._census = census

    def page(self, selection: Selection, order: Order, start: int, size: int) -> Page:
        """`start` is 0, or what an earlier page gave."""
        if self.can_sort(selection):
            ids = self.sorted_ids(selection, order)
            more = start + size if start + size < len(ids) else None
            return Page(self._entries(ids[start : start + size]), len(ids), more)
        ids, more = self._as_found(selection, start, size)
        return Page(self._entries(ids), None, more)

    def neighbours(
        self, selection: Selection, order: Order, result: Result
    ) -> tuple[list[int], int | None]:
        """The ids of the selection, and this picture's place among them if it has one."""
        assert result.id is not None
        if not self.can_sort(selection):
            return [result.id, *self._as_found(selection, result.id + 1, 1)[0]], 0
        ids = self.sorted_ids(selection, order)
        own = {each for (each,) in self._same_picture(result, "id")} | {result.id}
        return ids, next((index for index, id_ in enumerate(ids) if id_ in own), None)

    def sorted_ids(self, selection: Selection, order: Order) -> list[int]:
        """Of each picture, the place whose path comes first."""
        condition, values = selection.condition()
        # The plus signs keep SQLite from preferring an index that would read every file.
        narrowed = ("+" if selection.group is not None else "") + selection.has_verdict
        if selection.needs_full_test:
            narrowed += f" AND stage = '{Stage.FULL_TEST}'"
        rows = self._database.execute(
            f"""SELECT shown.id, min(+uri) AS first FROM {_FILES} WHERE {narrowed} AND {condition}
            GROUP BY {_PICTURE} ORDER BY {_ORDER_BY[order]}""",
            values,
        )
        return [id_ for id_, _ in rows]

    def count_decisions(self) -> dict[str, int]:
        """The distinct matches and inconclusives, by the state of their decisions."""
        pictures = f"SELECT DISTINCT content, verdict, comparison FROM files WHERE {FOUND}"
        query = f"SELECT {STATE}, count(*) FROM ({pictures}) AS shown GROUP BY 1"
        return dict(self._database.execute(query))

    def models(self) -> list[str]:
        """That the matches and inconclusives name."""
        query = f"SELECT DISTINCT {EXIF_MODEL} FROM places INDEXED BY places_models WHERE {FOUND}"
        return sorted(model for (model,) in self._database.execute(query) if model)

    def can_sort(self, selection: Selection) -> bool:
        others = (
            files
            for (verdict, stage), files in self._census.by_stage().items()
            if verdict in selection.verdicts
            and verdict not in NEEDS_EXAMINER
            and (stage == Stage.FULL_TEST or not selection.needs_full_test)
        )
        return selection.group is not None or sum(others) <= MOST_SORTED

    def _as_found(
        self, selection: Selection, start: int, size: int
    ) -> tuple[list[int], int | None]:
        """It stops at a full page or after a moment, and returns the id from which to go on."""
        condition, values = selection.condition()
        chosen = f"+{selection.has_verdict} AND {condition}"
        query = f"""SELECT id FROM (
                SELECT shown.id, shown.content AS held, shown.verdict AS judged FROM {_FILES}
                WHERE shown.id BETWEEN ? AND ? AND {chosen}
            ) AS listed WHERE held IS NULL OR NOT EXISTS (
                SELECT 1 FROM {_FILES} WHERE shown.content = held AND +shown.verdict = judged
                AND shown.id < listed.id AND {chosen}
            ) ORDER BY id LIMIT ?"""
        last = self._database.execute("SELECT coalesce(max(id), 0) FROM places").fetchone()[0]
        ids: list[int] = []
        deadline = time.monotonic() + _SEARCH_SECONDS
        while start <= last and time.monotonic() < deadline:
            marks = [start, start + _STRETCH - 1, *values, *values, size + 1 - len(ids)]
            ids += [id_ for (id_,) in self._database.execute(query, marks)]
            if len(ids) > size:
                return ids[:size], ids[size]
            start += _STRETCH
        return ids, start if start <= last else None

    def _entries(self, ids: list[int]) -> list[tuple[Result, int]]:
        return [
            (each, self._same_picture(each, "count(*)").fetchone()[0] or 1)
            for each in self._results.with_ids(ids)
        ]

    def _same_picture(self, result: Result, columns: str) -> sqlite3.Cursor:
        return self._database.execute(
            f"SELECT {columns} FROM files WHERE content = ? AND +verdict = ? AND comparison IS ?",
            (result.content, result.verdict.value, result.comparison),
        )
