"""Set decided files waiting again, when a scan asks more of them than they have had."""

import math
import sqlite3
from collections import Counter
from collections.abc import Sequence

from infra.case.criteria import DeepChoice, RunCriteria, is_among
from infra.case.database import transaction
from infra.case.schema import EXCLUDED, FOUND, KNOWN, OUTDATED, PICTURE, SEARCHABLE, WAS_READ
from infra.case.selection import Selection
from infra.serial import name_from_bytes
from infra.versions import READERS_VERSION
from prnu_core.numerics.shapes import Shape

_SIDES = "json_extract(facts, '$.frame[0]'), json_extract(facts, '$.frame[1]')"
_DECIDED = "due IS NULL AND container IS NULL AND replaced IS NULL AND NOT by_listing"
_DECIDED += f" AND verdict != '{EXCLUDED}'"
_REOPEN = f"""
    UPDATE places SET due = 0, attempts = 0, reason = iif({FOUND}, reason, NULL),
        stage = iif({FOUND}, stage, NULL), verdict = iif({FOUND}, verdict, 'pending')
    WHERE {_DECIDED} AND
"""


class Reopening:
    """Nothing may be in flight."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def short_of(self, criteria: RunCriteria, *, retry_unreadable: bool = False) -> None:
        """Whatever is unfinished, or has not met the criteria."""
        # One statement for each, as no index serves them joined.
        shortfalls = {
            f"{PICTURE} AND (tested_to < :newest OR settings NOT IN (:own, :cover))": True,
            "NOT hashed": criteria.hash_all,
            "verdict = 'unreadable'": retry_unreadable,
        }
        values = {
            "newest": criteria.newest_camera,
            "own": criteria.settings,
            "cover": criteria.covering_settings,
        }
        with transaction(self._database):
            self._database.execute("UPDATE places SET due = 0 WHERE due = ?", (math.inf,))
            for condition in filter(shortfalls.get, shortfalls):
                self._database.execute(
                    f"{_REOPEN} id IN (SELECT id FROM places WHERE {condition})", values
                )

    def count_outdated(self) -> dict[int, int]:
        """The results of an older method, by the id of their source."""
        query = f"SELECT source, count(*) FROM places WHERE {OUTDATED} GROUP BY +source"
        return dict(self._database.execute(query))

    def outdated(self, source: int) -> None:
        """They keep their verdicts meanwhile, so that the history gets those that change."""
        self._database.execute(
            f"UPDATE places SET due = 0, attempts = 0 WHERE {_DECIDED} AND {OUTDATED}"
            " AND source = ?",
            (source,),
        )

    def send_to_search(self, places: Sequence[int]) -> None:
        """The scan that is running, or else the next one, takes them up."""
        self._database.executemany(
            "INSERT OR IGNORE INTO searches VALUES (?)", [(each,) for each in places]
        )

    def awaiting_search(self, newest_camera: int) -> frozenset[str]:
        """The URIs of the files that were sent to the deep search, and have not had it."""
        rows = self._database.execute(
            f"""SELECT uri FROM searches CROSS JOIN files ON id = place
            WHERE {SEARCHABLE} AND searched_to < ? AND {WAS_READ}""",
            (newest_camera,),
        )
        return frozenset(name_from_bytes(uri) for (uri,) in rows)

    def for_search(self, newest_camera: int, choice: DeepChoice) -> Counter[tuple[Shape, int]]:
        """Returns how many now wait, by size and by the last camera that was searched for."""
        waiting: Counter[tuple[Shape, int]] = Counter()

        def takes(uri: bytes, rows: int, columns: int, searched_to: int) -> bool:
            is_taken = choice.takes(name_from_bytes(uri), (rows, columns))
            waiting[(rows, columns), searched_to] += is_taken
            return is_taken

        self._database.create_function("takes", 4, takes)
        self._database.execute(
            f"""{_REOPEN} id IN (SELECT id FROM places WHERE {SEARCHABLE} AND searched_to < ?
                AND iif({WAS_READ} AND due IS NULL, takes(uri, {_SIDES}, searched_to), 0))""",
            (newest_camera,),
        )
        return +waiting

    def of_sizes(self, sizes: set[Shape]) -> None:
        """The pictures with no match that have one of these sizes, in any turn."""
        turned = sizes | {size[::-1] for size in sizes}
        self._database.create_function("has_size", 2, lambda *sides: sides in turned)
        self._database.execute(f"{_REOPEN} {PICTURE} AND verdict != 'match' AND has_size({_SIDES})")

    def unread(self, source: int, *, carve: bool, keeps_old_results: bool = False) -> None:
        """The files that gave no picture to a run that knew fewer formats, or did not carve.

        A run with no `carve` among its settings knew fewer. To one that carves, a picture's file
        may hold more, too.
        """
        runs = """SELECT id FROM runs WHERE coalesce(json_extract(settings, '$.carve'), -1) < :carve
            OR coalesce(json_extract(versions, '$.readers'), 1) + 0 < :readers"""
        values = {"carve": carve, "readers": 0 if keeps_old_results else READERS_VERSION}
        if self._database.execute(runs, values).fetchall():  # spares a pass over every file
            self._database.execute(
                f"""{_REOPEN} source = :source AND run IN ({runs})
                AND (verdict IN ('not-an-image', 'unreadable') OR (:carve AND NOT hashed))""",
                values | {"source": source},
            )

    def skipped(self, source: int) -> None:
        self._database.execute(
            f"{_REOPEN} id IN (SELECT id FROM places WHERE skipped AND source = ?)", (source,)
        )

    def left_out(self, source: int, exclude: Sequence[str], skip_known: Sequence[str]) -> None:
        """What an earlier scan excluded or knew by its hash, and this one does not."""
        self._database.create_function(
            "is_excluded", 1, lambda uri: is_among(name_from_bytes(uri), exclude)
        )
        self._database.execute(
            f"""UPDATE places SET due = 0, attempts = 0, verdict = 'pending'
            WHERE verdict = '{EXCLUDED}' AND source = ? AND NOT is_excluded(uri)""",
            (source,),
        )
        still_known, names = Selection(hash_sets=tuple(skip_known)).condition()
        self._database.execute(
            f"""{_REOPEN} id IN (SELECT id FROM places AS shown WHERE {KNOWN} AND source = ?
            AND NOT ({still_known if skip_known else 0}))""",
            (source, *names),
        )
