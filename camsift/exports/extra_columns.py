"""The columns that a CSV has only on request: EXIF, the file's times, and the decisions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial

from camsift.exports.spreadsheet import Columns
from camsift.extraction.originals import TIME_NAMES, Originals
from infra.case.folder import Case
from infra.case.result import Result
from infra.errors import StoreError
from prnu_core.errors import UnreadableError

_EXIF = ("exif_make", "exif_model", "exif_software", "exif_taken")
_DECISIONS = ("countersigned", "decided_by", "decided_at", "decision_notes")
_CHANGED = "it has changed since it was scanned"


@contextmanager
def extra_columns(case: Case, names: Sequence[str]) -> Iterator[list[Columns]]:
    with closing(Originals()) as originals:
        by_name = {
            "exif": Columns(_EXIF, _exif),
            "times": Columns((*TIME_NAMES, "times_missing"), partial(_times, case, originals)),
            "decisions": Columns(_DECISIONS, _decisions),
        }
        yield [by_name[name] for name in names]


def _exif(result: Result) -> Mapping[str, object]:
    exif = result.finding.exif if result.finding else {}
    return {f"exif_{name}": text for name, text in exif.items()}


def _times(case: Case, originals: Originals, result: Result) -> Mapping[str, object]:
    """Those of a file that has changed would pass for the tested one's, and are left out."""
    file = case.ledger.file(result.id) if result.id else None
    try:
        original = originals.find(file.key) if file else None
        if original is None or not original.is_as_scanned:
            return {"times_missing": _CHANGED}
        return originals.times(original.key) or {"times_missing": "its container gives none"}
    except (StoreError, UnreadableError) as error:
        return {"times_missing": str(error)}


def _decisions(result: Result) -> Mapping[str, object]:
    """Each examiner's latest position on today's result."""
    if result.decision is None:
        return {}
    positions = result.decision.positions
    return {
        "countersigned": "yes" if result.decision.is_countersigned else "no",
        "decided_by": "; ".join(f"{each.examiner}: {each.position}" for each in positions),
        "decided_at": "; ".join(each.time for each in positions),
        "decision_notes": "; ".join(
            f"{each.examiner}: {each.note}" for each in positions if each.note
        ),
    }
