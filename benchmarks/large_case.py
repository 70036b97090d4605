"""A case of a million files. A few are scanned, and the other rows are copied from theirs."""

import sqlite3
from contextlib import closing

from benchmarks.meter import run
from benchmarks.phones import evidence
from camsift.simulation import SimulatedCamera, encode
from infra.case.decisions import Position, Subject
from infra.case.folder import LEDGER_NAME, open_case
from tests.support.pictures import heif
from tests.support.studio import write

REAL_PICTURES = 24
_PHONE = "apple_iphone12promax_a"
_FRAME = (3024, 4032)

_MULTIPLY = """
CREATE TEMP TABLE model AS SELECT * FROM places WHERE verdict = 'match' ORDER BY id LIMIT 1;
CREATE TEMP TABLE made AS WITH RECURSIVE counter (n) AS (
    SELECT 1000 UNION ALL SELECT n + 1 FROM counter WHERE n < 999 + {files}
) SELECT n, CASE
    WHEN n % {spacing} = 0 THEN 'match' WHEN n % 3331 = 1 THEN 'inconclusive'
    WHEN n % 199 = 2 THEN 'low' WHEN n % 5 < 3 THEN 'screened.jpg' ELSE 'text.txt' END AS kind,
    printf('/mnt/seized/laptop/Users/user/Pictures/%d/album-%d/IMG_%07d', n % 17, n / 700, n)
        AS path
FROM counter;
CREATE TEMP VIEW tested AS SELECT * FROM made WHERE kind IN ('match', 'inconclusive', 'low');

INSERT INTO contents SELECT n, size, lower(hex(randomblob(32))), lower(hex(randomblob(20))),
    lower(hex(randomblob(16))), description
FROM tested, contents WHERE id = (SELECT content FROM model);
INSERT INTO comparisons SELECT n, n, camera, method_version, threshold,
    CASE kind WHEN 'match' THEN 60 + n * 7919 % 997 / 997.0 WHEN 'low' THEN n % 13 ELSE 45 END,
    NULL, 0, evidence, run
FROM tested, comparisons WHERE id = (SELECT comparison FROM model);
INSERT INTO places (id, source, uri, size, version, tested_to, settings, hashed, verdict, reason,
    details, flags, stage, facts, content, comparison, compared_to, method_version, run)
SELECT n, source, CAST(path || '.HEIC' AS BLOB), size, version, tested_to, settings, 1,
    iif(kind = 'low', 'not-detected', kind),
    CASE kind WHEN 'match' THEN reason WHEN 'low' THEN 'low-score' ELSE 'short-of-threshold' END,
    json_set(details, '$.pce', 1), iif(n % 7, '', 'edited'), stage,
    json_set(facts, '$.exif.model', 'Phone ' || (n % 3),
        '$.exif.taken', strftime('%Y:%m:%d %H:%M:%S', 1.5e9 + n * 7919 % 1e8, 'unixepoch')),
    n, n, n, method_version, run
FROM tested, model;
INSERT INTO places (id, source, uri, size, version, tested_to, settings, verdict, reason, details,
    flags, stage, facts, method_version, run, searchable)
SELECT n, source, CAST(path || kind AS BLOB), size, version, tested_to, settings, verdict, reason,
    details, flags, stage, facts, method_version, run, searchable
FROM made JOIN (
    SELECT *, iif(verdict = 'not-detected', 'screened.jpg', 'text.txt') AS its_kind FROM places
    WHERE verdict IN ('not-detected', 'not-an-image') AND id < 1000 LIMIT 2
) ON its_kind = kind;
"""


def build(work, sets, files, matches):
    """The strongest matches are 12 MP HEICs, and half of all the matches have a decision."""
    references, photo = _real(sets) if sets else _simulated(work)
    # An empty box at the end makes each another picture to camsift, and changes no pixel.
    drive = {
        f"IMG_{n:04}.HEIC": photo + (8 + n).to_bytes(4) + b"free" + bytes(n)
        for n in range(REAL_PICTURES)
    }
    drive |= {"screened.jpg": encode(SimulatedCamera(9, _FRAME).scene()), "text.txt": b"text"}
    case = work / "large-case"
    run("scan", write(work / "drive", drive), "--case", case, "--camera", f"phone={references}")
    with closing(sqlite3.connect(case / LEDGER_NAME)) as ledger:
        ledger.executescript(
            f"BEGIN; {_MULTIPLY.format(files=files, spacing=files // matches)} COMMIT"
        )
    with open_case(case) as opened:
        found = [each for each in opened.results.needing_examiner() if each.id % 200 == 0]
        for each in found:
            subject = Subject(each.id, each.verdict, each.comparison)
            opened.decisions.decide("Unit 4", [subject], Position.CONFIRMED, "")
    return case


def _real(sets):
    own = (path for path, truth in evidence(sets / "phones").items() if truth == _PHONE)
    photo = max(
        (path for path in own if path.suffix.lower() == ".heic"),
        key=lambda path: path.stat().st_size,
    )
    return sets / "phones/references" / _PHONE, photo.read_bytes()


def _simulated(work):
    camera = SimulatedCamera(1, _FRAME)
    flats = {f"{number}.jpg": encode(camera.flat()) for number in range(4)}
    return write(work / "references", flats), heif(camera.scene(), tile_size=512)
