"""Make sure that the hash sets which a command names can be used."""

from collections.abc import Sequence

from infra.case.folder import Case
from infra.errors import CaseError
from prnu_core.errors import SettingError


def check_hash_sets(case: Case, names: Sequence[str]) -> None:
    """With a set out of use, the pictures that it holds would pass for new ones."""
    if faults := case.hash_sets.faults():
        raise CaseError("; ".join(faults))
    known = [each.name for each in case.hash_sets.all()]
    for name in names:
        if name not in known:
            choices = f"it has {', '.join(known)}" if known else "`camsift hash-set add` adds one"
            raise SettingError(f"the case has no hash set {name}: {choices}")
