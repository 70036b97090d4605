"""Make sure that the case has the cameras, sources and hash sets that a command names."""

from collections.abc import Sequence

from camsift.explaining.glossary import FLAGS
from infra.case.folder import Case
from infra.case.selection import DECISION_FILTERS, Selection
from infra.errors import CaseError
from infra.hash_sets.store import NO_SET
from prnu_core.errors import SettingError


def check_selection(case: Case, selection: Selection) -> None:
    """A mistyped or outdated filter would give an empty list, which reads as nothing found."""
    check_known(selection.cameras, "camera", [each.name for each in case.cameras.all()])
    check_known(selection.decisions, "decision", DECISION_FILTERS)
    check_known(selection.flags, "flag", sorted(FLAGS))
    if selection.hash_sets:
        check_hash_sets(case, [each for each in selection.hash_sets if each != NO_SET])
    if selection.group is not None:
        case.groups.numbered(selection.group)
    if selection.source is not None and selection.source not in case.sources.standing():
        raise SettingError("the case has no such source, or it has been withdrawn")


def check_known(given: Sequence[str], noun: str, known: Sequence[str]) -> None:
    for each in given:
        if each not in known:
            choices = f"choose among {', '.join(dict.fromkeys(known))}" if known else "it has none"
            raise SettingError(f"the case knows no {noun} {each}: {choices}")


def check_hash_sets(case: Case, names: Sequence[str]) -> None:
    """With a set out of use, the pictures that it holds would pass for new ones."""
    if faults := case.hash_sets.faults():
        raise CaseError("; ".join(faults))
    known = [each.name for each in case.hash_sets.all()]
    for name in names:
        if name not in known:
            choices = f"it has {', '.join(known)}" if known else "`camsift hash-set add` adds one"
            raise SettingError(f"the case has no hash set {name}: {choices}")
