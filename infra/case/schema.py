"""The ledger's format.

A *place* is a file or a member of a container, in one version. Its *content* is known apart from
it, by its hashes, and has the *comparisons*. A place's verdict points to the one that decided it.

The states of a place, all of them in its row:

    waiting    `due` is the time from which it may be sent to the workers
    sent       `due` is infinite; the next scan sets it back, so nothing is lost
    to list    `container` names the kind whose members are yet to be listed
    decided    `due` and `container` are null
    excluded   a scan was told to leave it out; it has that word for a verdict, and is no result
    replaced   the file has changed or was withdrawn, and its last verdict is in the history

A match, an inconclusive and an older method's result keep their verdict while they are tested
again. Any other place that is not decided has the verdict `pending`.
"""

from prnu_core.examination.findings import METHOD_VERSION
from prnu_core.examination.reasons import Code
from prnu_core.examination.verdicts import OTHER_MODEL_FLAG, PATTERN_FLAG

FORMAT_VERSION = 4
APPLICATION_ID = int.from_bytes(b"csft")

FOUND = "verdict IN ('match', 'inconclusive')"
EXCLUDED = "excluded"
KNOWN = f"reason = '{Code.KNOWN_FILE}'"
PICTURE = "method_version IS NOT NULL AND settings IS NOT NULL"
OUTDATED = f"method_version < {METHOD_VERSION}"
SEARCHABLE = "searchable AND verdict != 'match'"
WAS_READ = f"settings IS NOT NULL AND verdict != '{EXCLUDED}'"
"""As a picture, when it was last tested."""
UNOPENED = "verdict = 'unreadable' AND flags LIKE '%container-not-opened%'"
UNLISTED = "by_listing AND parent IS NULL AND version = ''"
EXIF_MODEL = "json_extract(facts, '$.exif.model')"
WITH_PATTERN = f"flags LIKE '%{PATTERN_FLAG}%'"
OF_OTHER_MODEL = f"flags LIKE '%{OTHER_MODEL_FLAG}%'"
_LEAST_NOTEWORTHY_BYTES = 1 << 16  # about the smallest photo that could be tested
NOT_UNDERSTOOD = f"reason = '{Code.UNKNOWN_FORMAT}' AND size >= {_LEAST_NOTEWORTHY_BYTES}"

VERDICT_COLUMNS = """verdict, reason, details, flags, stage, facts, content, comparison,
    compared_to, method_version, run"""
_VERDICT = """
    verdict TEXT DEFAULT 'pending',
    reason TEXT,                              -- a code, which `reasons.py` puts into words
    details TEXT,                             -- what those words name, as JSON
    flags TEXT,
    stage TEXT,
    facts TEXT,                               -- its format, frame and EXIF, as JSON
    content INTEGER,
    comparison INTEGER,                       -- the one that decided the verdict
    compared_to INTEGER NOT NULL DEFAULT 0,   -- the content's last comparison that was weighed
    method_version INTEGER,                   -- null unless it was tested as a picture
    run INTEGER"""

TABLES = f"""
CREATE TABLE IF NOT EXISTS notes (name TEXT PRIMARY KEY, text BLOB NOT NULL);

CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY, token TEXT NOT NULL, started TEXT NOT NULL, ended TEXT, outcome TEXT,
    command TEXT NOT NULL, settings TEXT NOT NULL, versions TEXT NOT NULL, counts TEXT NOT NULL
);

CREATE TABLE IF NOT EXISTS sources (id INTEGER PRIMARY KEY, uri BLOB NOT NULL UNIQUE);

CREATE TABLE IF NOT EXISTS cameras (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, digest TEXT NOT NULL,
    frame_rows INTEGER NOT NULL, frame_columns INTEGER NOT NULL, control INTEGER NOT NULL,
    trained INTEGER NOT NULL, enrolled TEXT NOT NULL, retired TEXT,
    record TEXT NOT NULL, resembles TEXT NOT NULL
);

CREATE TABLE contents (
    id INTEGER PRIMARY KEY,
    size INTEGER NOT NULL,
    sha256 TEXT UNIQUE, sha1 TEXT, md5 TEXT,  -- null for a clip that was not read whole
    description TEXT                          -- its flags and EXIF, once it has had a full test
);

CREATE TABLE comparisons (
    id INTEGER PRIMARY KEY,
    content INTEGER NOT NULL,
    camera INTEGER NOT NULL,                  -- a camera's row stands for one fingerprint
    method_version INTEGER NOT NULL,
    threshold REAL,                           -- it decides which guards were worked out
    pce REAL NOT NULL, drift_pce REAL, pattern_pce REAL,
    evidence TEXT NOT NULL,                   -- its alignment, map and support, as JSON
    run INTEGER
);

CREATE TABLE places (
    id INTEGER PRIMARY KEY AUTOINCREMENT,     -- the id of its result
    source INTEGER NOT NULL,
    uri BLOB NOT NULL,
    parent INTEGER,                           -- the container's row, for a member
    steps TEXT NOT NULL DEFAULT '',           -- for a member: its whole key, as JSON
    size INTEGER NOT NULL,
    version TEXT NOT NULL,
    batch INTEGER,
    replaced TEXT,
    deleted INTEGER NOT NULL DEFAULT 0,
    by_listing INTEGER NOT NULL DEFAULT 0,    -- decided by the listing; never sent to a worker
    due REAL,
    container TEXT,
    attempts INTEGER NOT NULL DEFAULT 0,
    tested_to INTEGER NOT NULL DEFAULT 0,     -- the highest camera id that it was tested against
    searched_to INTEGER NOT NULL DEFAULT 0,   -- the same for the deep search
    settings TEXT,                            -- those of its test; null unless it is a picture
    searchable INTEGER NOT NULL DEFAULT 0,
    hashed INTEGER NOT NULL DEFAULT 0,
    skipped INTEGER NOT NULL DEFAULT 0,{_VERDICT}
);
CREATE VIEW files AS SELECT * FROM places WHERE replaced IS NULL;

-- Verdicts that no longer stand, because the file changed or was tested again.
CREATE TABLE history (
    id INTEGER PRIMARY KEY, place INTEGER NOT NULL, superseded TEXT NOT NULL,{_VERDICT}
);

-- Kept by triggers, so that `status` takes no longer on a million files than on ten.
CREATE TABLE IF NOT EXISTS tally (
    verdict TEXT, stage TEXT, files INTEGER NOT NULL, PRIMARY KEY (verdict, stage)
) WITHOUT ROWID;

-- A row vouches that each file of a listing's batch is on record, in the listed version.
CREATE TABLE IF NOT EXISTS batches (
    id INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB NOT NULL UNIQUE
);

CREATE TABLE IF NOT EXISTS geometries (
    id INTEGER PRIMARY KEY, camera INTEGER NOT NULL, placement TEXT NOT NULL
);

CREATE TABLE IF NOT EXISTS groups (
    id INTEGER PRIMARY KEY AUTOINCREMENT, frame_rows INTEGER NOT NULL,
    frame_columns INTEGER NOT NULL, ties TEXT NOT NULL, compared_to INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS samples (id INTEGER PRIMARY KEY, groups TEXT NOT NULL, z BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS grouping (
    file INTEGER PRIMARY KEY, frame_rows INTEGER NOT NULL, frame_columns INTEGER NOT NULL,
    sample INTEGER,                           -- the last in which it was compared
    swept_to INTEGER NOT NULL DEFAULT 0,      -- the highest group id that it was tested against
    left_out TEXT,                            -- why it cannot be compared
    joined INTEGER, member TEXT,
    unread INTEGER NOT NULL DEFAULT 0         -- left out only until the next try
);

CREATE TABLE audit (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL, user TEXT NOT NULL,
    host TEXT NOT NULL, version TEXT NOT NULL, arguments TEXT NOT NULL, outcome TEXT NOT NULL,
    ends INTEGER,                             -- the entry with which this command started
    hash TEXT NOT NULL                        -- of the previous entry's hash and of these fields
);

CREATE TABLE verifications (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL,
    place INTEGER,                            -- null for the audit log and the fingerprints
    compared_to INTEGER,                      -- the place's, so that a new test outdates this
    was_read INTEGER NOT NULL, differences TEXT NOT NULL
);

PRAGMA application_id = {APPLICATION_ID};
"""


def _only_added_to(*tables: str) -> str:
    return "".join(
        f"""CREATE TRIGGER {table}_{change} BEFORE {change} ON {table}
        BEGIN SELECT raise(ABORT, 'rows are only ever added to {table}'); END;\n"""
        for table in tables
        for change in ("update", "delete")
    )


INDEXES = f"""
CREATE UNIQUE INDEX IF NOT EXISTS cameras_in_use ON cameras (name) WHERE retired IS NULL;
CREATE INDEX contents_tested ON contents (size) WHERE description IS NOT NULL;
CREATE INDEX comparisons_of ON comparisons (content);
CREATE UNIQUE INDEX places_stored ON places (uri) WHERE parent IS NULL AND replaced IS NULL;
CREATE UNIQUE INDEX places_inside ON places (parent, uri, steps)
    WHERE parent IS NOT NULL AND replaced IS NULL;
CREATE INDEX places_due ON places (due) WHERE due IS NOT NULL;
CREATE INDEX places_to_list ON places (id) WHERE container IS NOT NULL;
-- With these, neither the start of a scan nor its summary reads every row.
CREATE INDEX places_tested ON places (method_version, settings, tested_to)
    WHERE method_version IS NOT NULL;
CREATE INDEX places_searchable ON places (searched_to) WHERE {SEARCHABLE};
CREATE INDEX places_unlisted ON places (source) WHERE {UNLISTED};
CREATE INDEX places_not_understood ON places (size) WHERE {NOT_UNDERSTOOD};
CREATE INDEX places_skipped ON places (source) WHERE skipped;
CREATE INDEX places_unreadable ON places (size) WHERE verdict = 'unreadable';
CREATE INDEX IF NOT EXISTS grouping_left ON grouping (frame_rows, frame_columns, swept_to)
    WHERE joined IS NULL AND left_out IS NULL;
CREATE INDEX IF NOT EXISTS grouping_joined ON grouping (joined) WHERE joined IS NOT NULL;
CREATE INDEX verifications_of ON verifications (place);

CREATE TRIGGER tally_insert AFTER INSERT ON places BEGIN
    INSERT INTO tally VALUES (new.verdict, coalesce(new.stage, ''), 1)
        ON CONFLICT (verdict, stage) DO UPDATE SET files = files + 1;
END;
CREATE TRIGGER tally_update AFTER UPDATE OF verdict, stage ON places BEGIN
    UPDATE tally SET files = files - 1
        WHERE verdict = old.verdict AND stage = coalesce(old.stage, '');
    INSERT INTO tally SELECT new.verdict, coalesce(new.stage, ''), 1 WHERE new.verdict IS NOT NULL
        ON CONFLICT (verdict, stage) DO UPDATE SET files = files + 1;
END;
-- A batch is withdrawn when it may no longer hold, since a file can change back.
CREATE TRIGGER batch_update AFTER UPDATE OF version, batch, replaced ON places
    BEGIN DELETE FROM batches WHERE id = old.batch; END;
{_only_added_to("comparisons", "history", "audit", "verifications")}"""

SINCE_FORMAT_3 = f"""
-- An examiner's position on a result. It holds for every copy that has that very result.
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, examiner TEXT NOT NULL,
    position TEXT NOT NULL, note TEXT NOT NULL,
    answers INTEGER,                          -- the decision that it countersigns or disputes
    place INTEGER NOT NULL, content INTEGER NOT NULL,
    verdict TEXT NOT NULL, comparison INTEGER NOT NULL,   -- the result as the examiner saw it
    state TEXT NOT NULL,                      -- of all the examiners' positions, with this one
    agreeing INTEGER NOT NULL,                -- how many examiners hold that
    entry INTEGER NOT NULL                    -- in the audit log, which has a digest of this row
);
CREATE INDEX decisions_of ON decisions (content);
{_only_added_to("decisions")}
-- The files that an examiner has sent to the deep search.
CREATE TABLE searches (place INTEGER PRIMARY KEY);

ALTER TABLE sources ADD COLUMN withdrawn INTEGER NOT NULL DEFAULT 0;
CREATE TABLE withdrawals (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, uri BLOB NOT NULL, reason TEXT NOT NULL,
    files INTEGER NOT NULL,
    first INTEGER NOT NULL, last INTEGER NOT NULL   -- of the rows that it put into the history
);
{_only_added_to("withdrawals")}
DROP VIEW files;
CREATE VIEW files AS SELECT * FROM places WHERE replaced IS NULL AND verdict != '{EXCLUDED}';

DROP INDEX IF EXISTS places_found;
CREATE INDEX places_by_verdict ON places (verdict, stage);
CREATE INDEX places_of_content ON places (content) WHERE content IS NOT NULL;
CREATE INDEX places_with_pattern ON places (comparison) WHERE {WITH_PATTERN};
CREATE INDEX places_of_other_model ON places (comparison) WHERE {OF_OTHER_MODEL};
CREATE INDEX places_models ON places ({EXIF_MODEL}) WHERE {FOUND};
-- A comparison's row is large. These hold all that a list of results needs of it.
CREATE INDEX comparisons_scores ON comparisons (id, camera, pce, drift_pce, threshold);
CREATE INDEX comparisons_by_method ON comparisons (method_version);
CREATE INDEX places_known ON places (source) WHERE {KNOWN};
CREATE INDEX history_of ON history (place);
CREATE INDEX places_replaced ON places (uri) WHERE replaced IS NOT NULL;

PRAGMA user_version = {FORMAT_VERSION};
"""
