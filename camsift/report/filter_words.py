"""A report's filter, in words."""

from collections.abc import Mapping, Sequence

from infra.case.selection import Selection
from infra.hash_sets.store import NO_SET
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict


def describe_filter(selection: Selection, sources: Mapping[int, str]) -> list[str]:
    """Each condition can follow "only results". There is none if the report is not filtered."""
    verdicts = set(selection.verdicts)
    is_usual = verdicts == set(NEEDS_EXAMINER)
    choices = {
        "for the camera": selection.cameras,
        "whose decision is": selection.decisions,
        "with the flag": selection.flags,
        "whose path holds": selection.paths,
        "whose EXIF names the model": selection.models,
    }
    source = None if selection.source is None else sources.get(selection.source, selection.source)
    limits = {
        "of group": selection.group,
        "from the source": source,
        "whose EXIF date is on or after": selection.taken_from or None,
        "whose EXIF date is on or before": selection.taken_to or None,
    }
    conditions = [
        *(f"{words} {_either(values)}" for words, values in choices.items() if values),
        *_of_hash_sets(selection.hash_sets),
        *(f"{words} {value}" for words, value in limits.items() if value is not None),
    ]
    if is_usual:
        return conditions
    if verdicts == set(Verdict):
        return ["with any verdict", *conditions]
    return [f"with the verdict {_either(selection.verdicts)}", *conditions]


def _of_hash_sets(names: Sequence[str]) -> list[str]:
    named = [each for each in names if each != NO_SET]
    choices = [f"in the hash set {_either(named)}"] * bool(named)
    choices += ["in no hash set"] * (NO_SET in names)
    return [" or ".join(choices)] if choices else []


def _either(values: Sequence[str]) -> str:
    return " or ".join(f"“{each}”" for each in values)
