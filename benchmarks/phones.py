"""Recall and false matches on sets of real cameras, through the commands that an examiner runs."""

import csv
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial

from benchmarks.meter import show
from infra.case.folder import open_case
from prnu_core.matching.thresholds import DEFAULT_THRESHOLD
from tests.support import photos
from tests.support.commands import CAMSIFT, camsift, rows

DOUBTS = ("processing-pattern", "shared-scene", "not-corroborated", "synthetic-blur", "other-model")


def _labelled(folder, truth):
    if not truth.exists():
        return {}
    with truth.open() as file:
        return {folder / row["file"]: row["camera"] for row in csv.DictReader(file)}


def evidence(folder):
    return _labelled(folder / "evidence", folder / "truth.csv")


def portraits(folder):
    return _labelled(folder / "portrait", folder / "truth-portrait.csv")


def _read_part(case, digest):
    with open_case(case) as opened:
        return opened.cameras.read(digest)


def _with_parts(fingerprint, case):
    """So that any process can read them, long after the case was closed."""
    parts = fingerprint.parts and replace(fingerprint.parts, read=partial(_read_part, case))
    return replace(fingerprint, parts=parts)


def enrol(sets, case):
    """All the sets' cameras go into one case, so that each photo meets all of them."""
    for folder in sets:
        for references in sorted(folder.glob("references/*")):
            command = ("enroll", references.name, references, "--case", case)
            done = camsift(*command, status=None, program=CAMSIFT)
            if done.returncode:
                show(references.name, "refused")
    with open_case(case) as opened:
        return {
            camera.name: (_with_parts(opened.cameras.fingerprint(camera), case), camera)
            for camera in opened.cameras.in_use()
        }


def report(sets, case, cameras):
    camsift("scan", *(folder / "evidence" for folder in sets), "--case", case, program=CAMSIFT)
    found = rows(case)
    by_strength = defaultdict(Counter)
    for folder in sets:
        by_camera = defaultdict(Counter)
        for path, name in evidence(folder).items():
            by_camera[name].update(_outcomes(found[str(path.resolve())], path, name, cameras))
        for name, counts in sorted(by_camera.items()):
            strength = "not enrolled"
            if name in cameras:
                camera = cameras[name][1]
                strength = camera.record.strength.partition(":")[0]
                counts["references left out"] = len(camera.record.references) - len(
                    camera.record.used
                )
            by_strength[strength].update(counts)
            show(f"{name} ({strength})", _describe(counts))
        show(f"All of {folder.name}", _describe(sum(by_camera.values(), Counter())))
    for strength, counts in sorted(by_strength.items()):
        show(f"Called {strength}", f"{counts['match']} of {counts['photos']} match")


def _outcomes(row, path, name, cameras):
    outcomes = ["photos"]
    if row["verdict"] in ("match", "inconclusive"):
        outcomes.append(row["verdict"] if row["camera"] == name else f"FOREIGN {row['verdict']}")
    outcomes += [f"held as {flag}" for flag in row["flags"] if flag in DOUBTS]
    if row["verdict"] == "match" and row["pce"] < DEFAULT_THRESHOLD:
        outcomes.append("only with drift")
    if name in cameras and (row["camera"] != name or row["pce"] is None):
        test = photos.examination(path.read_bytes())
        fingerprint = cameras[name][0]
        if test.screen([fingerprint]).tests[0] and photos.is_match(path.read_bytes(), fingerprint):
            outcomes.append("lost by the screen")
    return outcomes


def _describe(counts):
    return ", ".join(f"{name} {count}" for name, count in counts.items() if count)
