"""Open a case, and keep a second scan out of it."""

import fcntl
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from infra.case import schema
from infra.case.cameras import Cameras
from infra.case.database import connect
from infra.case.geometries import Geometries
from infra.case.groups import Groups
from infra.case.ledger import Ledger
from infra.case.results import Results
from infra.case.runs import Runs
from infra.case.ungrouped import Ungrouped
from infra.errors import CaseError
from infra.serial import name_from_bytes, name_to_bytes

LEDGER_NAME = "ledger.sqlite"


class Case:
    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder = folder
        self.cameras = Cameras(database, folder / "fingerprints")
        self.ledger = Ledger(database)
        self.geometries = Geometries(database, self.ledger)
        self.groups = Groups(database)
        self.ungrouped = Ungrouped(database)
        self.results = Results(database)
        self.runs = Runs(database)
        self._database = database

    @contextmanager
    def scanning(self) -> Iterator[None]:
        """The system releases the lock when the scan dies, however it dies."""
        with (self.folder / "scan.lock").open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise CaseError(f"the case {self.folder} is in use by another scan") from error
            schema.upgrade(self._database)
            yield

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads within see one state of the ledger, even while a scan writes."""
        self._database.execute("BEGIN")
        with self._database:
            yield

    def notes(self) -> dict[str, str]:
        rows = self._database.execute("SELECT name, text FROM notes")
        return {name: name_from_bytes(text) for name, text in rows}

    def set_note(self, name: str, text: str) -> None:
        self._database.execute("REPLACE INTO notes VALUES (?, ?)", (name, name_to_bytes(text)))


@contextmanager
def open_case(folder: Path, *, create: bool = False) -> Iterator[Case]:
    path = folder / LEDGER_NAME
    if create:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CaseError(f"cannot create the case {folder}: {error.strerror}") from error
    elif not path.is_file():
        raise CaseError(f"there is no case at {folder}: `camsift enroll` or `scan` creates one")
    try:
        with closing(connect(path)) as database:
            schema.prepare(database, str(path), may_create=create)
            if create:
                schema.upgrade(database)
            yield Case(folder, database)
    except sqlite3.DatabaseError as error:
        raise CaseError(_explain(error, path)) from error


def _explain(error: sqlite3.DatabaseError, path: Path) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return (
            f"cannot write {path} ({error}): its disk is full or failing. Nothing on record is"
            " lost; make room and run the same command again"
        )
    return f"cannot use {path}: {error}"
