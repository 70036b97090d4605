"""The connection to a case's SQLite ledger."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

_BUSY_SECONDS = 120
_CACHE_KIB = 64_000


def connect(path: Path) -> sqlite3.Connection:
    uri = path.absolute().as_uri()
    # On read-only media SQLite cannot make its index file, and need not: no one is writing.
    if not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists():
        uri += "?immutable=1"
    database = _connect(uri)
    database.execute("PRAGMA synchronous = NORMAL")
    database.execute("PRAGMA temp_store = MEMORY")  # each trigger would journal to a file
    database.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    return database


def private_copy(database: sqlite3.Connection) -> sqlite3.Connection:
    """In a temporary file that has no name."""
    copy = _connect("")
    copy.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    database.backup(copy)
    return copy


def _connect(uri: str) -> sqlite3.Connection:
    """The review page lends a connection to one thread after another."""
    return sqlite3.connect(
        uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )


def run_script(database: sqlite3.Connection, script: str) -> None:
    """Within the open transaction, which `executescript` would commit."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            database.execute(statement)
            statement = ""


def format_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield


def has_table(database: sqlite3.Connection, name: str) -> bool:
    return bool(database.execute("SELECT 1 FROM sqlite_schema WHERE name = ?", (name,)).fetchall())


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
