"""Use an NSRL RDS 3 database where it lies. Each of its rows has a SHA-256, so that is looked up.

In a minimal database, FILE is a table whose primary key starts with the SHA-256. In a full one it
is a view of METADATA, which has no index of any hash. The set's own file then holds one, which
leads from the start of a hash to the row that confirms it.
"""

from collections.abc import Iterator
from pathlib import Path

from infra.hash_sets.digests import digest_of
from infra.hash_sets.record import HashSetError, InPlace, Stamp, Unread
from infra.hash_sets.set_file import open_read_only

KIND = "NSRL RDS 3 database"
_SIGNATURE = b"SQLite format 3\0"
_BY_HASH = "SELECT 1 FROM FILE WHERE sha256 IN (?, ?) LIMIT 1"
_ROWS = {
    "FILE": "FILE",
    # These are the rows that the view FILE shows.
    "METADATA": "METADATA WHERE object_id IN (SELECT object_id FROM PACKAGE_OBJECT)",
}


def is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def has_pending_changes(path: Path) -> bool:
    """SQLite keeps unfinished changes beside a database, and a read-only reader misses them."""
    logs = (Path(f"{path}-{suffix}") for suffix in ("wal", "journal"))
    return any(log.exists() and log.stat().st_size for log in logs)


class NsrlDatabase:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._database = open_read_only(path)

    def close(self) -> None:
        self._database.close()

    def inspect(self) -> InPlace:
        query = (
            "SELECT 1 FROM sqlite_schema AS s, pragma_table_info(s.name) AS c"
            " WHERE s.type = 'table' AND upper(s.name) = ? AND lower(c.name) = 'sha256'"
        )
        for table in _ROWS:
            if self._database.execute(query, (table,)).fetchall():
                return InPlace(Stamp.of(self._path), table, table == "FILE" and self._has_index())
        raise HashSetError("it is an SQLite database, but has no table of files as NSRL RDS 3 has")

    def count(self) -> int:
        """The number of different hashes in a database that has its own index."""
        query = "SELECT count(*) FROM (SELECT DISTINCT sha256 FROM FILE) WHERE length(sha256) = 64"
        return int(self._database.execute(query).fetchone()[0])

    def rows(self, table: str, unread: Unread) -> Iterator[tuple[bytes, int]]:
        for row, text in self._database.execute(f"SELECT rowid, sha256 FROM {_ROWS[table]}"):
            if digest := digest_of(str(text), 32):
                yield digest, row
            else:
                unread.add(row)

    def holds(self, sha256: str) -> bool:
        spellings = sha256.upper(), sha256.lower()
        return bool(self._database.execute(_BY_HASH, spellings).fetchall())

    def holds_at(self, table: str, row: int, sha256: str) -> bool:
        query = f"SELECT 1 FROM {table} WHERE rowid = ? AND lower(sha256) = ?"
        return bool(self._database.execute(query, (row, sha256.lower())).fetchall())

    def _has_index(self) -> bool:
        plan = self._database.execute(f"EXPLAIN QUERY PLAN {_BY_HASH}", ("", ""))
        return all(step.startswith("SEARCH") and "ANY(" not in step for *_, step in plan)
