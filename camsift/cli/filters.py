"""The filters that `results`, `extract` and `report` share with the review page."""

from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from camsift.cli.options import Command
from prnu_core.examination.verdicts import Verdict

if TYPE_CHECKING:
    from collections.abc import Sequence

    from infra.case.folder import Case
    from infra.case.selection import Selection


class Filters:
    """As they were typed. They mean nothing until they are held against a case."""

    def __init__(self, given: dict[str, Any]) -> None:
        self._given = given

    def __bool__(self) -> bool:
        return bool(self._given)

    def __contains__(self, name: str) -> bool:
        return name in self._given

    def selection(self, case: "Case", usual_verdicts: "Sequence[Verdict]") -> "Selection":
        """`usual_verdicts` apply unless a verdict was named."""
        from camsift.known import check_known, check_selection
        from infra.case.selection import Selection

        given = dict(self._given)
        if "source" in given:
            by_uri = {uri: id_ for id_, uri in case.sources.standing().items()}
            check_known([given["source"]], "source", list(by_uri))
            given["source"] = by_uri[given["source"]]
        if "group" in given:
            usual_verdicts = tuple(Verdict)
        verdicts = tuple(map(Verdict, given.pop("verdicts", usual_verdicts)))
        days = {name: given.pop(name).date().isoformat() for name in _DAYS if name in given}
        selection = Selection(verdicts=verdicts, **given, **days)
        check_selection(case, selection)
        return selection


_DAY = click.DateTime(["%Y-%m-%d"])
_DAYS = ("taken_from", "taken_to")
_OPTIONS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "verdicts": ("--verdict", "with this verdict", {"type": click.Choice([*map(str, Verdict)])}),
    "cameras": ("--camera", "for this camera", {"metavar": "NAME"}),
    "decisions": ("--decision", "decided so, as in confirmed or undecided", {"metavar": "STATE"}),
    "flags": ("--flag", "with this flag", {"metavar": "FLAG"}),
    "paths": ("--path", "whose path holds this, with * and ?", {"metavar": "PATTERN"}),
    "hash_sets": ("--hash-set", "in this hash set, or in `none`", {"metavar": "NAME"}),
    "models": ("--model", "whose EXIF names this model", {"metavar": "MODEL"}),
    "source": ("--source", "from this source, as `status` spells it", {"multiple": False}),
    "group": ("--group", "of this group", {"type": int, "metavar": "N", "multiple": False}),
    "taken_from": ("--taken-from", "taken from this day on", {"type": _DAY, "multiple": False}),
    "taken_to": ("--taken-to", "taken up to this day", {"type": _DAY, "multiple": False}),
}


def with_filters(command: Command) -> Command:
    """Add the options, and pass them to the command as `filters`."""

    @wraps(command)
    def filtered(**arguments: Any) -> Any:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        chosen = {name: value for name, value in given.items() if value not in (None, ())}
        return command(filters=Filters(chosen), **arguments)

    decorated: Command = filtered
    for name, (flag, words, more) in reversed(_OPTIONS.items()):
        settings: dict[str, Any] = {"multiple": True, "help": f"Only results {words}."} | more
        decorated = click.option(flag, name, **settings)(decorated)
    return decorated


def filter_flags(selection: "Selection", case: "Case") -> list[str]:
    """The options that would make this selection."""
    values = {name: getattr(selection, name) for name in _OPTIONS}
    if selection.source is not None:
        values["source"] = case.sources.ever_scanned().get(selection.source, selection.source)
    return [
        f"{_OPTIONS[name][0]}={each}"
        for name, value in values.items()
        for each in (value if isinstance(value, tuple) else [value])
        if each not in (None, "")
    ]
