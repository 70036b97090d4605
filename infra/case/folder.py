"""Open a case, and keep a second scan out of it."""

import fcntl
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from infra.case import schema
from infra.case.audit import AuditLog
from infra.case.browsing import Browsing
from infra.case.cameras import Cameras
from infra.case.census import Census
from infra.case.contents import Contents
from infra.case.database import connect, format_of, private_copy, run_script, transaction
from infra.case.decisions import Decisions
from infra.case.geometries import Geometries
from infra.case.groups import Groups
from infra.case.ledger import Ledger
from infra.case.migration import migrate
from infra.case.reopening import Reopening
from infra.case.results import Results
from infra.case.runs import Runs
from infra.case.selection import let_select_by
from infra.case.sources import Sources
from infra.case.ungrouped import Ungrouped
from infra.case.verifications import Verifications
from infra.errors import CaseError, InUseError
from infra.hash_sets.store import HashSets
from infra.serial import name_from_bytes, name_to_bytes

LEDGER_NAME = "ledger.sqlite"
_LOCK_NAME = "scan.lock"
_LOCK_TRIES = 10


class Case:
    def __init__(self, folder: Path, database: sqlite3.Connection, *, is_writable: bool) -> None:
        self.folder = folder
        self.is_writable = is_writable
        self.audit = AuditLog(database)
        self.cameras = Cameras(database, folder / "fingerprints")
        self.contents = Contents(database)
        self.decisions = Decisions(database, self.audit)
        self.ledger = Ledger(database)
        self.reopening = Reopening(database)
        self.geometries = Geometries(database, self.reopening)
        self.groups = Groups(database)
        self.ungrouped = Ungrouped(database)
        self.hash_sets = HashSets(folder)
        let_select_by(database, self.hash_sets)
        self.results = Results(database, self.hash_sets)
        self.census = Census(database)
        self.browsing = Browsing(database, self.results, self.census)
        self.runs = Runs(database)
        self.sources = Sources(database)
        self.verifications = Verifications(database)
        self._database = database

    @contextmanager
    def scanning(self) -> Iterator[None]:
        with _locked(self.folder, fcntl.LOCK_EX):
            yield

    def is_being_scanned(self) -> bool:
        try:
            with (self.folder / _LOCK_NAME).open("rb") as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def find_alterations(self) -> list[str]:
        """What has been changed in the audit log or among the decisions, in words."""
        return self.audit.find_breaks() + self.decisions.find_alterations()

    def log(self, examiner: str, arguments: Sequence[str], outcome: str) -> None:
        with transaction(self._database):
            self.audit.record(examiner, arguments, outcome)

    def limit_cache(self, megabytes: int) -> None:
        self._database.execute(f"PRAGMA cache_size = -{1024 * megabytes:d}")

    @contextmanager
    def time_limit(self, seconds: float) -> Iterator[None]:
        """A query that runs past it raises sqlite3.OperationalError."""
        deadline = time.monotonic() + seconds
        self._database.set_progress_handler(lambda: time.monotonic() > deadline, 200_000)
        try:
            yield
        finally:
            self._database.set_progress_handler(None, 0)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads within see one state of the ledger, even while a scan writes."""
        self.hash_sets.refresh()
        self._database.execute("BEGIN")
        with self._database:
            yield

    def notes(self) -> dict[str, str]:
        rows = self._database.execute("SELECT name, text FROM notes")
        return {name: name_from_bytes(text) for name, text in rows}

    def set_note(self, name: str, text: str) -> None:
        self._database.execute("REPLACE INTO notes VALUES (?, ?)", (name, name_to_bytes(text)))


@contextmanager
def open_case(folder: Path, *, create: bool = False, to_change: bool = False) -> Iterator[Case]:
    """A ledger of an older format is migrated: in place, or in a copy if it is only to be read."""
    path = folder / LEDGER_NAME
    if create:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CaseError(f"cannot create the case {folder}: {error.strerror}") from error
    elif not path.is_file():
        raise CaseError(f"there is no case at {folder}: `camsift enroll` or `scan` creates one")
    to_change = to_change or create
    is_writable = all(os.access(each, os.W_OK) for each in (folder, path) if each.exists())
    if to_change and not is_writable:
        raise CaseError(f"the case {folder} is read-only: copy it to a disk that can be written to")
    try:
        with ExitStack() as stack:
            database = stack.enter_context(closing(connect(path)))
            _prepare(database, path, may_create=create)
            if format_of(database) < schema.FORMAT_VERSION and not (
                is_writable and _migrate_in_place(database, folder, must=to_change)
            ):
                database, is_writable = stack.enter_context(closing(private_copy(database))), False
                migrate(database)
            case = Case(folder, database, is_writable=is_writable)
            with closing(case.hash_sets):
                yield case
    except sqlite3.DatabaseError as error:
        raise explain_fault(error, folder) from error


def _prepare(database: sqlite3.Connection, path: Path, *, may_create: bool) -> None:
    """Create the tables in an empty database. Refuse one that is foreign, or too new."""

    def is_empty() -> bool:
        return not database.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0]

    if may_create and is_empty():
        database.execute("PRAGMA journal_mode = WAL")
        with transaction(database):
            if is_empty():  # another process may have been quicker
                run_script(database, schema.TABLES + schema.INDEXES + schema.SINCE_FORMAT_3)
    if database.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
        raise CaseError(f"{path} is not a camsift ledger")
    if (version := format_of(database)) > schema.FORMAT_VERSION:
        raise CaseError(
            f"{path} has format {version}, and this camsift reads up to {schema.FORMAT_VERSION}:"
            " upgrade camsift"
        )


def _migrate_in_place(database: sqlite3.Connection, folder: Path, *, must: bool) -> bool:
    """False if an earlier camsift is scanning the case, or its disk has no room."""
    try:
        with _locked(folder, fcntl.LOCK_SH):
            migrate(database)
    except (CaseError, sqlite3.OperationalError):
        if must:
            raise
        return False
    return True


@contextmanager
def _locked(folder: Path, kind: int) -> Iterator[None]:
    """The system releases the lock when its process dies, however it dies."""
    with (folder / _LOCK_NAME).open("a+") as lock:
        for _ in range(_LOCK_TRIES):  # asking whether a scan runs holds the lock for an instant
            with suppress(BlockingIOError):
                fcntl.flock(lock, kind | fcntl.LOCK_NB)
                break
            time.sleep(0.02)
        else:
            raise InUseError(f"the case {folder} is in use by another scan")
        yield


def explain_fault(error: sqlite3.DatabaseError, folder: Path) -> CaseError:
    code, path = getattr(error, "sqlite_errorcode", 0) & 0xFF, folder / LEDGER_NAME
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return CaseError(
            f"cannot write {path} ({error}): its disk is full or failing. Nothing on record is"
            " lost; make room and run the same command again"
        )
    if code == sqlite3.SQLITE_INTERRUPT:
        return CaseError("searching the case took too long: narrow the filter")
    return CaseError(f"cannot use {path}: {error}")
