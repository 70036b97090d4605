"""The SQLite file that holds one hash set. It is written once and never changed."""

import sqlite3
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from infra.hash_sets.digests import ALGORITHMS, Entry
from infra.hash_sets.record import HashSet, HashSetError
from infra.serial import from_json, to_json

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"cshs")
_PREFIX_BYTES = 6
_MOST_CATEGORIES = 1000
_ROWS_AT_ONCE = 400

# There is no journal, because an unfinished file is never given a set's name.
_SCHEMA = f"""
PRAGMA journal_mode = OFF;
PRAGMA temp_store = FILE;
PRAGMA cache_size = -64000;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE about (record TEXT NOT NULL);
CREATE TABLE hashes (digest BLOB, category TEXT, PRIMARY KEY (digest, category)) WITHOUT ROWID;
CREATE TABLE nsrl_rows (prefix BLOB, row INTEGER, PRIMARY KEY (prefix, row)) WITHOUT ROWID;
CREATE TEMP TABLE unsorted (digest BLOB, value);
"""


def open_read_only(path: Path) -> sqlite3.Connection:
    """It takes no locks and makes no files, so it is quick and works on read-only media."""
    uri = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
    return sqlite3.connect(uri, uri=True, check_same_thread=False)


class SetWriter:
    """Hashes are sorted on disk first, since adding them to a large index at random is slow."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path)
        self._database.executescript(_SCHEMA)

    def close(self) -> None:
        self._database.close()

    def add_hashes(self, entries: Iterable[Entry]) -> None:
        self._stage(entries)
        self._database.execute("INSERT OR IGNORE INTO hashes SELECT * FROM unsorted ORDER BY 1, 2")

    def add_nsrl_rows(self, rows: Iterable[tuple[bytes, int]]) -> int:
        """Returns the number of different hashes."""
        self._stage(rows)
        return self._database.execute(
            f"INSERT INTO nsrl_rows SELECT substr(digest, 1, {_PREFIX_BYTES}), min(value)"
            " FROM unsorted GROUP BY digest"
        ).rowcount

    def counts(self) -> dict[str, int]:
        columns = ", ".join(f"sum(length(digest) = {size})" for size in ALGORITHMS)
        query = f"SELECT {columns} FROM (SELECT DISTINCT digest FROM hashes)"
        counts = zip(ALGORITHMS.values(), self._database.execute(query).fetchone(), strict=True)
        return {algorithm: count for algorithm, count in counts if count}

    def categories(self) -> dict[str, int]:
        query = "SELECT category, count(*) FROM hashes WHERE category != '' GROUP BY 1 LIMIT ?"
        counts = dict(self._database.execute(query, (_MOST_CATEGORIES + 1,)))
        if len(counts) > _MOST_CATEGORIES:
            raise HashSetError(f"it has more than {_MOST_CATEGORIES:,} different categories")
        return counts

    def finish(self, record: HashSet) -> None:
        self._database.execute("INSERT INTO about VALUES (?)", (to_json(record),))
        self._database.commit()

    def _stage(self, rows: Iterable[tuple[bytes, object]]) -> None:
        remaining = iter(rows)
        while batch := list(islice(remaining, _ROWS_AT_ONCE)):
            # sqlite3 looks for an adapter for each bytes object, but takes a bytearray as it is.
            values = [each for digest, value in batch for each in (bytearray(digest), value)]
            places = ", ".join(["(?, ?)"] * len(batch))
            self._database.execute(f"INSERT INTO unsorted VALUES {places}", values)


class SetReader:
    def __init__(self, path: Path) -> None:
        self._database = open_read_only(path)

    def close(self) -> None:
        self._database.close()

    def record(self) -> HashSet:
        if self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise HashSetError("its file is damaged, or is not a camsift hash set")
        if (version := self._value("PRAGMA user_version")) != FORMAT_VERSION:
            raise HashSetError(
                f"it has format {version}, and this camsift reads format {FORMAT_VERSION}."
                " Upgrade camsift"
            )
        return from_json(str(self._value("SELECT max(record) FROM about")), HashSet)

    def categories_of(self, digests: tuple[bytes, ...]) -> set[str]:
        """Empty if the set holds none of a file's three digests."""
        query = "SELECT category FROM hashes WHERE digest IN (?, ?, ?)"
        return {category for (category,) in self._database.execute(query, digests)}

    def nsrl_rows_for(self, digest: bytes) -> list[int]:
        """The rows of the NSRL database whose SHA-256 starts as this one does."""
        query = "SELECT row FROM nsrl_rows WHERE prefix = ?"
        return [row for (row,) in self._database.execute(query, (digest[:_PREFIX_BYTES],))]

    def _value(self, query: str) -> object:
        return self._database.execute(query).fetchone()[0]
