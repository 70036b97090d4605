"""What each `verify` found."""

import sqlite3

from msgspec import Struct

from infra.case.database import now
from infra.case.rows import File
from infra.serial import from_json, name_from_bytes, to_json


class Failure(Struct, frozen=True):
    time: str
    place: int | None
    """None for a fault of the case itself."""
    uri: str | None
    differences: list[str]


class Verifications:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, file: File | None, differences: list[str], *, was_read: bool = True) -> None:
        """With no `file`, it is about the case itself: its audit log and its fingerprints.

        `was_read` is then false if a fault ended the run early.
        """
        place = (file.id, file.compared_to) if file else (None, None)
        self._database.execute(
            "INSERT INTO verifications VALUES (NULL, ?, ?, ?, ?, ?)",
            (now(), *place, was_read, to_json(differences)),
        )

    def failures(self) -> list[Failure]:
        """Those that no later `verify` has cleared, of results that still stand."""
        return self._failures("SELECT max(id) FROM verifications GROUP BY place")

    def failure_of(self, place: int) -> Failure | None:
        latest = "SELECT max(id) FROM verifications WHERE place = ?"
        return next(iter(self._failures(latest, place)), None)

    def last_time(self) -> str | None:
        """When `verify` last ran to its end."""
        query = "SELECT max(time) FROM verifications WHERE place IS NULL AND was_read"
        time: str | None = self._database.execute(query).fetchone()[0]
        return time

    def _failures(self, latest: str, *values: int) -> list[Failure]:
        rows = self._database.execute(
            f"""SELECT time, place, uri, differences FROM verifications AS last
            LEFT JOIN places ON places.id = place
            WHERE last.id IN ({latest}) AND differences != '[]' AND replaced IS NULL
            AND last.compared_to IS places.compared_to ORDER BY uri""",
            values,
        )
        return [
            Failure(time, place, uri and name_from_bytes(uri), from_json(differences, list[str]))
            for time, place, uri, differences in rows
        ]
