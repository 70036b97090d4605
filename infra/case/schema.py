"""The ledger's format.

The states of a file, all of them in its row:

    waiting    `due` is the time from which it may be sent to the workers
    sent       `due` is infinite; the next scan sets it back, so nothing is lost
    to list    `container` names the kind whose members are yet to be listed
    decided    `due` and `container` are null

A match or an inconclusive keeps its verdict while it is tested again. Any other file that is not
decided has the verdict `pending`.
"""

import sqlite3

from infra.case.database import has_table, transaction
from infra.errors import CaseError
from infra.evidence.findings import SKIPPED_CLIP
from prnu_core.decoding.signatures import UNKNOWN_FORMAT
from prnu_core.examination.findings import METHOD_VERSION
from prnu_core.geometry.transforms import can_search

FORMAT_VERSION = 3
_APPLICATION_ID = int.from_bytes(b"csft")

FOUND = "verdict IN ('match', 'inconclusive')"
_MATCHED_BY = f"""{FOUND} AND verdict = 'match' AND EXISTS (
    SELECT 1 FROM json_each(finding, '$.scores') WHERE json_extract(value, '$.pce') = files.pce"""
UNGUARDED = f"{_MATCHED_BY} AND json_extract(value, '$.pattern_pce') IS NULL)"
"""Matches that were never weighed against a processing pattern, as all of format 1's are."""
OUTDATED = (
    f"{_MATCHED_BY} AND coalesce(json_extract(value, '$.method_version'), 0) < {METHOD_VERSION})"
)
"""Matches that have not faced all of today's guards."""
SEARCHABLE = "searchable AND verdict != 'match'"
SKIPPED = f"reason LIKE '%{SKIPPED_CLIP}'"  # an earlier match keeps its own reason first
UNLISTED = "by_listing AND parent IS NULL AND version = ''"
_LEAST_NOTEWORTHY_BYTES = 1 << 16  # about the smallest photo that could be tested
NOT_UNDERSTOOD = f"""verdict = 'not-an-image' AND reason = '{UNKNOWN_FORMAT}'
    AND size >= {_LEAST_NOTEWORTHY_BYTES}"""
RESULT_COLUMNS = "uri, size, verdict, stage, camera, pce, transform, reason, flags, finding, run"

_SCHEMA = f"""
CREATE TABLE notes (name TEXT PRIMARY KEY, text BLOB NOT NULL);

CREATE TABLE runs (
    id INTEGER PRIMARY KEY, token TEXT NOT NULL, started TEXT NOT NULL, ended TEXT, outcome TEXT,
    command TEXT NOT NULL, settings TEXT NOT NULL, versions TEXT NOT NULL, counts TEXT NOT NULL
);

CREATE TABLE sources (id INTEGER PRIMARY KEY, uri BLOB NOT NULL UNIQUE);

CREATE TABLE cameras (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, digest TEXT NOT NULL,
    frame_rows INTEGER NOT NULL, frame_columns INTEGER NOT NULL, control INTEGER NOT NULL,
    trained INTEGER NOT NULL, enrolled TEXT NOT NULL, retired TEXT,
    record TEXT NOT NULL, resembles TEXT NOT NULL
);
CREATE UNIQUE INDEX cameras_in_use ON cameras (name) WHERE retired IS NULL;

-- Ids are never used twice, so a late result for a replaced file finds no row.
CREATE TABLE files (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    source INTEGER NOT NULL,
    uri BLOB NOT NULL,
    parent INTEGER,                   -- the container's row, for a member
    steps TEXT NOT NULL DEFAULT '',   -- for a member: its whole key, as JSON
    size INTEGER NOT NULL,
    version TEXT NOT NULL,
    deleted INTEGER NOT NULL DEFAULT 0,
    by_listing INTEGER NOT NULL DEFAULT 0,    -- decided by the listing; never sent to a worker
    due REAL,
    container TEXT,
    attempts INTEGER NOT NULL DEFAULT 0,
    tested_to INTEGER NOT NULL DEFAULT 0,     -- the highest camera id that it was tested against
    searched_to INTEGER NOT NULL DEFAULT 0,   -- the same for the deep search
    method TEXT,                              -- null unless it is an image
    searchable INTEGER NOT NULL DEFAULT 0,
    hashed INTEGER NOT NULL DEFAULT 0,
    verdict TEXT NOT NULL DEFAULT 'pending',
    stage TEXT, camera TEXT, pce REAL, transform TEXT, reason TEXT, flags TEXT, finding TEXT,
    run INTEGER
);
CREATE UNIQUE INDEX files_stored ON files (uri) WHERE parent IS NULL;
CREATE UNIQUE INDEX files_inside ON files (parent, uri, steps) WHERE parent IS NOT NULL;
CREATE INDEX files_due ON files (due) WHERE due IS NOT NULL;
CREATE INDEX files_to_list ON files (id) WHERE container IS NOT NULL;
CREATE INDEX files_found ON files (verdict) WHERE {FOUND};

-- Results that no longer stand, because the file changed or was tested again.
CREATE TABLE history (
    id INTEGER PRIMARY KEY, superseded TEXT NOT NULL, uri BLOB NOT NULL, size INTEGER NOT NULL,
    verdict TEXT NOT NULL, stage TEXT, camera TEXT, pce REAL, transform TEXT, reason TEXT,
    flags TEXT, finding TEXT, run INTEGER
);

-- Kept by triggers, so that `status` takes no longer on a million files than on ten.
CREATE TABLE tally (
    verdict TEXT, stage TEXT, files INTEGER NOT NULL, PRIMARY KEY (verdict, stage)
) WITHOUT ROWID;
CREATE TRIGGER tally_insert AFTER INSERT ON files BEGIN
    INSERT INTO tally VALUES (new.verdict, coalesce(new.stage, ''), 1)
        ON CONFLICT (verdict, stage) DO UPDATE SET files = files + 1;
END;
CREATE TRIGGER tally_update AFTER UPDATE OF verdict, stage ON files BEGIN
    UPDATE tally SET files = files - 1
        WHERE verdict = old.verdict AND stage = coalesce(old.stage, '');
    INSERT INTO tally VALUES (new.verdict, coalesce(new.stage, ''), 1)
        ON CONFLICT (verdict, stage) DO UPDATE SET files = files + 1;
END;
CREATE TRIGGER tally_delete AFTER DELETE ON files BEGIN
    UPDATE tally SET files = files - 1
        WHERE verdict = old.verdict AND stage = coalesce(old.stage, '');
END;

PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
"""

# These only make a rescan fast, so a ledger that lacks them is read as it is.
_FOR_RESCANS = (
    # A row vouches that each file of a listing's batch is on record, in the listed version.
    # The triggers withdraw it when that may no longer hold, since a file can change back.
    "CREATE TABLE batches (id INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB NOT NULL UNIQUE)",
    "ALTER TABLE files ADD COLUMN batch INTEGER",
    """CREATE TRIGGER batch_update AFTER UPDATE OF version, batch ON files
        BEGIN DELETE FROM batches WHERE id = old.batch; END""",
    """CREATE TRIGGER batch_delete AFTER DELETE ON files
        BEGIN DELETE FROM batches WHERE id = old.batch; END""",
    # So that neither the start of a scan nor its summary reads every row.
    "CREATE INDEX files_tested ON files (method, tested_to) WHERE method IS NOT NULL",
    f"CREATE INDEX files_searchable ON files (searched_to) WHERE {SEARCHABLE}",
    f"CREATE INDEX files_unlisted ON files (source) WHERE {UNLISTED}",
    f"CREATE INDEX files_not_understood ON files (size) WHERE {NOT_UNDERSTOOD}",
    f"CREATE INDEX files_skipped ON files (source) WHERE {SKIPPED}",
    "CREATE INDEX files_unreadable ON files (size) WHERE verdict = 'unreadable'",
)
_GEOMETRIES = (
    """CREATE TABLE geometries (
        id INTEGER PRIMARY KEY, camera INTEGER NOT NULL, placement TEXT NOT NULL)""",
)
_GROUPS = (
    """CREATE TABLE groups (
        id INTEGER PRIMARY KEY AUTOINCREMENT, frame_rows INTEGER NOT NULL,
        frame_columns INTEGER NOT NULL, ties TEXT NOT NULL, compared_to INTEGER NOT NULL)""",
    "CREATE TABLE samples (id INTEGER PRIMARY KEY, groups TEXT NOT NULL, z BLOB NOT NULL)",
    """CREATE TABLE grouping (
        file INTEGER PRIMARY KEY, frame_rows INTEGER NOT NULL, frame_columns INTEGER NOT NULL,
        sample INTEGER,                        -- the last in which it was compared
        swept_to INTEGER NOT NULL DEFAULT 0,   -- the highest group id that it was tested against
        excuse TEXT,                           -- why it cannot be compared
        joined INTEGER, member TEXT)""",
    """CREATE INDEX grouping_left ON grouping (frame_rows, frame_columns, swept_to)
        WHERE joined IS NULL AND excuse IS NULL""",
    "CREATE INDEX grouping_joined ON grouping (joined) WHERE joined IS NOT NULL",
)
_ADDED = {"batches": _FOR_RESCANS, "geometries": _GEOMETRIES, "groups": _GROUPS}
"""What format 1 lacks, by a table that shows whether it is there."""


def prepare(database: sqlite3.Connection, name: str, *, may_create: bool) -> None:
    """Create the tables in an empty database. Refuse one that is foreign, or too new."""
    if may_create and not database.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0]:
        database.execute("PRAGMA journal_mode = WAL")
        try:
            database.executescript(f"BEGIN IMMEDIATE; {_SCHEMA} COMMIT;")
        except sqlite3.OperationalError as error:
            database.rollback()
            if "already exists" not in str(error):  # another process was quicker
                raise
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise CaseError(f"{name} is not a camsift ledger")
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise CaseError(
            f"{name} has format {version}, and this camsift reads up to {FORMAT_VERSION}:"
            " upgrade camsift"
        )


def upgrade(database: sqlite3.Connection) -> None:
    """Before writing. An older camsift would misjudge the JSON that the tables gain."""
    with transaction(database):
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version < FORMAT_VERSION:
            database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        if version == 1:
            _widen_deep_search(database)
        for table, statements in _ADDED.items():
            for statement in () if has_table(database, table) else statements:
                database.execute(statement)


def _widen_deep_search(database: sqlite3.Connection) -> None:
    """The deep search of format 1 tried fewer placements, on fewer sizes."""
    database.create_function("can_search", 4, lambda *sides: can_search(sides[:2], sides[2:]))
    database.execute(
        """UPDATE files SET searched_to = 0, searchable = searchable OR EXISTS (
            SELECT 1 FROM cameras WHERE retired IS NULL AND can_search(
                json_extract(finding, '$.frame[0]'), json_extract(finding, '$.frame[1]'),
                frame_rows, frame_columns))
        WHERE method IS NOT NULL AND verdict != 'match'"""
    )
