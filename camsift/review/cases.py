"""Lend the open case to one request after another."""

import queue
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from infra.case.folder import LEDGER_NAME, Case, explain_fault, open_case
from infra.errors import CaseError

_CONNECTIONS = 3
_CACHE_MB = 16
_QUERY_SECONDS = 30.0


class NoCaseError(CaseError):
    """The folder holds no case yet."""


class Cases:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._opened = ExitStack()
        # The last one in is the first out, so a second is opened only when two requests overlap.
        self._idle: queue.LifoQueue[Case | None] = queue.LifoQueue()
        for _ in range(_CONNECTIONS):
            self._idle.put(None)

    @property
    def exists(self) -> bool:
        return (self.folder / LEDGER_NAME).is_file()

    @contextmanager
    def reading(self) -> Iterator[Case]:
        """One state of the ledger, for a limited time."""
        with self._lent() as case, case.snapshot(), case.time_limit(_QUERY_SECONDS):
            yield case

    @contextmanager
    def writing(self) -> Iterator[Case]:
        with self._lent() as case:
            if not case.is_writable:
                raise CaseError("the case is read-only, so nothing can be recorded in it")
            yield case

    def close(self) -> None:
        self._opened.close()

    @contextmanager
    def _lent(self) -> Iterator[Case]:
        if not self.exists:
            raise NoCaseError(f"there is no case at {self.folder} yet")
        case = self._idle.get()
        try:
            if case is None:
                case = self._opened.enter_context(open_case(self.folder))
                case.limit_cache(_CACHE_MB)
            yield case
        except sqlite3.DatabaseError as error:
            raise explain_fault(error, self.folder) from error
        finally:
            self._idle.put(case)
