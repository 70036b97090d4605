"""Bring a ledger of an older format to today's. It is all SQL, for a million files' sake.

Formats 1 and 2 kept each file's hashes and scores in its `finding`, and its reason as words. The
words below are theirs, and must not follow any change in today's.
"""

import sqlite3

from infra.case import schema
from infra.case.audit import AuditLog
from infra.case.database import format_of, has_table, run_script, transaction
from infra.case.runs import Runs
from prnu_core.examination.reasons import Code
from prnu_core.geometry.transforms import can_search

_MOST_SCORES = 1 << 12  # of one file; a comparison's id is its row's `origin` and its place there
_SKIPPED = "reason LIKE '%a clip, which --no-video skipped'"
_SAME_WORDS = {
    "the screen found no enrolled fingerprint": Code.SCREENED_OUT,
    "the screen found no enrolled fingerprint, as a downscaled copy": Code.SCREENED_OUT_AS_COPY,
    "its content is no known image format": Code.UNKNOWN_FORMAT,
    "no camera is enrolled": Code.NO_CAMERA,
}
_CODES = {f"reason = '{words}'": code for words, code in _SAME_WORDS.items()} | {
    "verdict = 'pending'": Code.DELAYED,
    "verdict = 'match'": Code.REACHES_THRESHOLD,
    "verdict = 'not-detected'": Code.LOW_SCORE,
    "verdict = 'not-an-image'": Code.OTHER_CONTENT,
    "verdict = 'unreadable' AND reason LIKE '%corrupt data may hide it'": Code.DAMAGED,
    "verdict = 'unreadable'": Code.CANNOT_READ,
    f"verdict = 'not-comparable' AND {_SKIPPED}": Code.SKIPPED,
    "verdict = 'not-comparable'": Code.CANNOT_COMPARE,
    "reason LIKE 'it matches %'": Code.SEVERAL_CAMERAS,
    "flags LIKE '%processing-pattern%'": Code.PROCESSING_PATTERN,
    "flags LIKE '%shared-scene%'": Code.SHARED_SCENE,
    "verdict = 'inconclusive'": Code.SHORT_OF_THRESHOLD,
}

_HAS_SCORES = """instr(finding, '"scores":[{')"""
_HAS_CONTENT = f"""({_HAS_SCORES} OR instr(finding, '"hashes":{{'))"""
_SHA256 = "json_extract(finding, '$.hashes.sha256')"
_CONTENT = f"""CASE WHEN {_HAS_CONTENT}
    THEN coalesce((SELECT id FROM contents WHERE sha256 = {_SHA256}), origin) END"""
# The first release's runs are those that had no setting for carving.
_METHOD_VERSION = """iif(run IN (
    SELECT id FROM runs WHERE json_extract(settings, '$.carve') IS NULL), 1, 2)"""
_VERDICT = f"""
    verdict,
    CASE WHEN reason IS NULL THEN NULL
        {" ".join(f"WHEN {condition} THEN '{code}'" for condition, code in _CODES.items())} END,
    CASE WHEN reason NOT IN {tuple(_SAME_WORDS)} THEN json_object('as_written', reason) END,
    flags,
    stage,
    iif({_HAS_CONTENT}, json_remove(finding, '$.scores', '$.hashes'), finding),
    {_CONTENT},
    CASE WHEN camera IS NOT NULL THEN origin * {_MOST_SCORES} + (
        SELECT max(key) FROM json_each(finding, '$.scores')
        WHERE abs(json_extract(value, '$.pce') - pce) < 0.001
        AND json_extract(value, '$.camera_id') IN (SELECT id FROM cameras WHERE name = camera)) END,
    iif({_HAS_SCORES}, origin * {_MOST_SCORES} + json_array_length(finding, '$.scores') - 1, 0),
    CASE WHEN is_picture OR {schema.FOUND} THEN {_METHOD_VERSION} END,
    run"""

_SET_ASIDE = """
DROP TRIGGER tally_insert;
DROP TRIGGER tally_update;
DROP TRIGGER tally_delete;
DROP TRIGGER IF EXISTS batch_update;
DROP TRIGGER IF EXISTS batch_delete;
ALTER TABLE files RENAME TO old_files;
ALTER TABLE history RENAME TO old_history;
"""
_RENAME_IN_GROUPING = """
ALTER TABLE grouping RENAME COLUMN excuse TO left_out;
ALTER TABLE grouping ADD COLUMN unread INTEGER NOT NULL DEFAULT 0;
UPDATE grouping SET unread = 1 WHERE left_out = 'it could not be read';
"""
# `origin` numbers the rows of both tables, the history first, so that later scores come later.
_MOVE = f"""
CREATE VIEW earlier AS SELECT *, id AS origin, instr(finding, '"frame":') AS is_picture
    FROM old_history;
CREATE VIEW latest AS SELECT *, id + (SELECT coalesce(max(id), 0) FROM old_history) AS origin,
    method IS NOT NULL AS is_picture FROM old_files;
CREATE VIEW every AS SELECT origin, size, finding, run FROM earlier
    UNION ALL SELECT origin, size, finding, run FROM latest;

INSERT OR IGNORE INTO contents (id, size, sha256, sha1, md5)
SELECT origin, size, {_SHA256}, json_extract(finding, '$.hashes.sha1'),
    json_extract(finding, '$.hashes.md5')
FROM every WHERE {_HAS_CONTENT};

INSERT INTO comparisons
SELECT origin * {_MOST_SCORES} + key, {_CONTENT}, json_extract(value, '$.camera_id'),
    {_METHOD_VERSION},
    (SELECT json_extract(settings, '$.method.threshold') FROM runs WHERE runs.id = run),
    json_extract(value, '$.pce'), json_extract(value, '$.drift_pce'),
    json_extract(value, '$.pattern_pce'),
    json_remove(value, '$.camera_id', '$.pce', '$.drift_pce', '$.pattern_pce'), run
FROM every, json_each(finding, '$.scores') WHERE {_HAS_SCORES};

INSERT INTO sqlite_sequence SELECT 'places', seq FROM sqlite_sequence WHERE name = 'old_files';
INSERT INTO places (id, source, uri, parent, steps, size, version, batch, deleted, by_listing, due,
    container, attempts, tested_to, searched_to, settings, searchable, hashed, skipped,
    {schema.VERDICT_COLUMNS})
SELECT id, source, uri, parent, steps, size, version, batch, deleted, by_listing, due, container,
    attempts, tested_to, searched_to, method, searchable, hashed, coalesce({_SKIPPED}, 0),
    {_VERDICT}
FROM latest;

-- An earlier verdict on the same content belongs to today's place. Any other gets a replaced one.
CREATE TABLE owners (earlier INTEGER PRIMARY KEY, place INTEGER NOT NULL);
INSERT OR IGNORE INTO owners SELECT hashed.id, places.id
FROM (SELECT id, uri, {_CONTENT} AS content FROM earlier WHERE {_HAS_CONTENT} LIMIT -1) AS hashed
JOIN places USING (uri, content);
INSERT OR IGNORE INTO owners
SELECT id, id + (SELECT seq FROM sqlite_sequence WHERE name = 'old_files') FROM old_history;
INSERT OR IGNORE INTO places (id, source, uri, size, version, replaced, verdict)
SELECT place, 0, uri, size, '', superseded, NULL FROM old_history JOIN owners ON earlier = id;
INSERT INTO history (id, place, superseded, {schema.VERDICT_COLUMNS})
SELECT id, place, superseded, {_VERDICT} FROM earlier JOIN owners ON owners.earlier = id;

DROP VIEW every;
DROP VIEW earlier;
DROP VIEW latest;
DROP TABLE owners;
DROP TABLE old_files;
DROP TABLE old_history;
"""


def migrate(database: sqlite3.Connection) -> None:
    """In one transaction, so that a kill leaves the ledger as it was."""
    with transaction(database):
        version = format_of(database)
        if version == schema.FORMAT_VERSION:  # another process was quicker
            return
        if version < 3:
            _separate_contents(database, version)
        run_script(database, schema.SINCE_FORMAT_3)
        # Before format 3 there was no audit log, and the scans were the only record.
        AuditLog(database).note_migration(version, Runs(database).all() if version < 3 else [])


def _separate_contents(database: sqlite3.Connection, version: int) -> None:
    if version == 1:
        _widen_deep_search(database)
    if not has_table(database, "batches"):
        database.execute("ALTER TABLE files ADD COLUMN batch INTEGER")
    if has_table(database, "grouping"):
        run_script(database, _RENAME_IN_GROUPING)
    run_script(database, _SET_ASIDE + schema.TABLES + _MOVE + schema.INDEXES)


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
