"""Send single results to the deep search."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from camsift.audited import audited
from camsift.outstanding import unscanned_cameras
from camsift.scanning import ScanRequest, options_of_last_scan, run_scan
from infra.case.folder import Case
from infra.errors import CaseError
from prnu_core.examination.verdicts import Verdict


def why_not_searchable(case: Case, id_: int) -> str | None:
    """It can follow "because"."""
    file = case.ledger.file(id_)
    if file is None:
        return "the case has no such result"
    if file.verdict is Verdict.MATCH:
        return "it is a match already"
    if not (file.finding and file.finding.searchable):
        return "it is no picture that could have been cut from an enrolled camera's frame"
    if file.settings is None:
        return "it could not be read"
    if file.searched_to >= case.cameras.newest_id():
        return "it has had it"
    if unscanned := unscanned_cameras(case):  # the search would start by testing every picture
        return f"the case has to be scanned for {unscanned[0].name} first"
    return None


def run_deep_search(folder: Path, ids: Sequence[int], broker: str | None) -> None:
    with audited(folder, to_change=True) as command:
        case = command.case
        for id_ in ids:
            if refusal := why_not_searchable(case, id_):
                raise CaseError(f"result {id_} cannot have the deep search, because {refusal}")
        case.reopening.send_to_search(ids)
        if case.is_being_scanned():
            print("The scan that is running will search them.")
            return
        options = replace(options_of_last_scan(case), keep_old_results=True)
    run_scan(ScanRequest([], folder, options, broker=broker))
