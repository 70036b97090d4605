"""Cases that earlier releases wrote, from simulated cameras. They are never made again."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

FORMAT_1 = Path(__file__).parents[1] / "infra/case-format-1"
FORMAT_2 = FORMAT_1.with_name("case-format-2")
FORMAT_3 = FORMAT_1.with_name("case-format-3")
FORMAT_4 = FORMAT_1.with_name("case-format-4")
_ROOT = "/evidence"


def with_its_files(kept, folder):
    """A copy of the case, as if it had been made where the copies of its files now lie."""
    shutil.copytree(kept, folder)
    with closing(sqlite3.connect(folder / "case/ledger.sqlite")) as database, database:
        (source,) = database.execute("SELECT CAST(uri AS TEXT) FROM sources").fetchone()
        database.execute("UPDATE cameras SET record = replace(record, ?, ?)", (_ROOT, str(folder)))
        places = (source, str(folder / "drive"))
        database.execute("UPDATE files SET steps = replace(steps, ?, ?)", places)
        for table in ("sources", "files"):
            database.execute(f"UPDATE {table} SET uri = CAST(replace(uri, ?, ?) AS BLOB)", places)
        stored = "SELECT id, uri, version FROM files WHERE parent IS NULL"
        for id_, uri, old in database.execute(stored).fetchall():
            status = Path(os.fsdecode(uri)).stat()
            new = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
            database.execute("UPDATE files SET version = ? WHERE id = ?", (new, id_))
            database.execute("UPDATE files SET steps = replace(steps, ?, ?)", (old, new))
    return folder / "case"
