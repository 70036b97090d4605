"""The sources that were scanned, and those that were taken out of the results again."""

import sqlite3

from msgspec import Struct

from infra.case.database import now, transaction
from infra.case.groups import forget_gone_members
from infra.case.verdicts import supersede
from infra.errors import CaseError
from infra.serial import name_from_bytes, name_to_bytes, storable


class Withdrawal(Struct, frozen=True):
    time: str
    uri: str
    reason: str
    files: int
    is_undone: bool = False
    """Whether a later scan has taken any of its files in again."""


class Sources:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, uri: str) -> int:
        """One that was withdrawn stands again, and its files are taken in as new ones."""
        name = (name_to_bytes(uri),)
        self._database.execute(
            "INSERT INTO sources (uri) VALUES (?) ON CONFLICT (uri) DO UPDATE SET withdrawn = 0",
            name,
        )
        return int(
            self._database.execute("SELECT id FROM sources WHERE uri = ?", name).fetchone()[0]
        )

    def standing(self) -> dict[int, str]:
        return self._where("NOT withdrawn")

    def ever_scanned(self) -> dict[int, str]:
        return self._where("1")

    def withdraw(self, uri: str, reason: str) -> Withdrawal:
        """Move the results at and below it to the history. It can be a part of a source.

        A source within it was asked for by itself, and keeps its files.
        """
        execute = self._database.execute
        name, standing = name_to_bytes(uri), self.standing()
        within = {
            id_: name_to_bytes(each)
            for id_, each in standing.items()
            if each != uri and covers(uri, each)
        }
        chosen = f"lies_in(uri, ?) AND source NOT IN ({', '.join(map(str, within))})"
        with transaction(self._database):
            for id_, inner in within.items():
                execute("UPDATE places SET source = ? WHERE lies_in(uri, ?)", (id_, inner))
            files = execute(f"SELECT count(*) FROM files WHERE {chosen}", (name,)).fetchone()[0]
            if not files and uri not in standing.values():
                known = ", ".join(standing.values()) or "none"
                raise CaseError(f"the case has no result from {uri}. Its sources are: {known}")
            withdrawal = Withdrawal(now(), uri, storable(reason), files)
            first = execute("SELECT coalesce(max(id), 0) + 1 FROM history").fetchone()[0]
            supersede(self._database, chosen, [name])
            forget_gone_members(self._database)
            execute("UPDATE sources SET withdrawn = 1 WHERE uri = ?", (name,))
            execute(
                "INSERT INTO withdrawals"
                " SELECT NULL, ?, ?, ?, ?, ?, coalesce(max(id), 0) FROM history",
                (withdrawal.time, name, withdrawal.reason, files, first),
            )
        return withdrawal

    def withdrawals(self) -> list[Withdrawal]:
        rows = self._database.execute(
            "SELECT time, uri, reason, files, last FROM withdrawals ORDER BY id"
        )
        return [
            Withdrawal(time, name_from_bytes(uri), reason, files, self._is_undone(time, uri, last))
            for time, uri, reason, files, last in rows.fetchall()
        ]

    def count_withdrawn(self) -> int:
        """The files whose results were withdrawn, and that no scan has taken in again."""
        if not self._database.execute("SELECT 1 FROM withdrawals").fetchall():
            return 0
        query = """SELECT count(DISTINCT places.uri) FROM withdrawals
            JOIN history ON history.id BETWEEN first AND last JOIN places ON places.id = place
            WHERE places.uri NOT IN (SELECT uri FROM files)"""
        return int(self._database.execute(query).fetchone()[0])

    def _is_undone(self, time: str, name: bytes, last_in_history: int) -> bool:
        """Whether a file now stands in the place of one that was withdrawn then."""
        # Only stored files have an index of their URIs, and there "0" is what follows "/".
        stored = "" if b"!/" in name else "parent IS NULL AND"
        query = f"""SELECT 1 FROM files AS new WHERE {stored} uri BETWEEN :name AND :beyond
            AND lies_in(uri, :name) AND EXISTS (
                SELECT 1 FROM places AS old WHERE old.uri = new.uri AND old.replaced >= :time
                AND NOT EXISTS (SELECT 1 FROM history WHERE place = old.id AND +id > :last)
            ) LIMIT 1"""
        values = {"name": name, "beyond": name.rstrip(b"/") + b"0", "time": time}
        return bool(self._database.execute(query, values | {"last": last_in_history}).fetchall())

    def _where(self, condition: str) -> dict[int, str]:
        rows = self._database.execute(f"SELECT id, uri FROM sources WHERE {condition} ORDER BY id")
        return {id_: name_from_bytes(uri) for id_, uri in rows}


def overlap(one: str, other: str) -> bool:
    return covers(one, other) or covers(other, one)


def covers(source: str, uri: str) -> bool:
    return lies_in(name_to_bytes(uri), name_to_bytes(source))


def lies_in(uri: bytes, source: bytes) -> bool:
    return uri == source or uri.startswith((source.rstrip(b"/") + b"/", source + b"!/"))
