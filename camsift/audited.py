"""Open a case for a command that its audit log must show."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import OperationalError

from infra.case.folder import Case, open_case


@dataclass
class Command:
    case: Case
    outcome: str = "completed"
    """What the log will say, unless an error ends the command."""


@contextmanager
def audited(folder: Path, *, create: bool = False, to_change: bool = False) -> Iterator[Command]:
    """A command that only reads goes ahead even if it cannot be logged, and says so."""
    with open_case(folder, create=create, to_change=to_change) as case:
        command, entry = Command(case), _start(case, must=create or to_change)
        try:
            yield command
        except KeyboardInterrupt:
            command.outcome = "interrupted"
            raise
        except Exception as error:
            if command.outcome == "completed":
                command.outcome = f"failed ({error})"
            raise
        finally:
            if entry:
                with suppress(OperationalError):  # a full disk must not hide the error it caused
                    case.audit.end(entry, command.outcome)


def _start(case: Case, *, must: bool) -> int | None:
    try:
        if case.is_writable:
            return case.audit.start(["camsift", *sys.argv[1:]])
    except OperationalError:
        if must:
            raise
    print("camsift: the case cannot be written to, so its log will lack this", file=sys.stderr)
    return None
