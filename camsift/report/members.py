"""The groups that a report describes, with the files of their members."""

from collections import Counter
from dataclasses import dataclass

from infra.case.folder import Case
from infra.case.groups import Group, Member


@dataclass(frozen=True)
class NamedGroup:
    group: Group
    members: list[tuple[Member, str, int]]
    """Each distinct picture, with the path of one copy and the number of copies."""


def name_groups(case: Case, only: int | None) -> list[NamedGroup]:
    """The largest first."""
    groups = [_named(case, each) for each in case.groups.all() if only in (None, each.id)]
    return sorted(groups, key=lambda each: -len(each.members))


def _named(case: Case, group: Group) -> NamedGroup:
    copies = Counter(each.sha256 or each.file for each in group.members)
    members = []
    for each in group.distinct:
        file = case.ledger.file(each.file)
        uri = file.uri if file else "(the file has changed since)"
        members.append((each, uri, copies[each.sha256 or each.file]))
    return NamedGroup(group, members)
