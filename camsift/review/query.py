"""A list's filter, order and place, as they stand in the page's address."""

from dataclasses import dataclass
from datetime import date
from urllib.parse import urlencode

from werkzeug.datastructures import MultiDict

from infra.case.browsing import Order
from infra.case.selection import DECISION_FILTERS, Selection
from prnu_core.errors import SettingError
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict

EVERY_VERDICT = "all"
_FILTERS = (
    *("verdict", "camera", "decision", "flag", "group", "source", "path", "model"),
    "hash-set",
    *("from", "to"),
)
_NAMES = (*_FILTERS, "sort", "view", "start")
_MOST_DIGITS = 15


@dataclass(frozen=True)
class Query:
    given: "MultiDict[str, str]"

    @classmethod
    def of(cls, arguments: "MultiDict[str, str]") -> "Query":
        pairs = ((name, value.strip()) for name, value in arguments.items(multi=True))
        return cls(MultiDict([(name, value) for name, value in pairs if name in _NAMES and value]))

    @property
    def selection(self) -> Selection:
        every = self.given.getlist
        verdicts = self._among("verdict", (*Verdict, EVERY_VERDICT))
        # A group's photos mostly have no verdict of note, since no camera need be enrolled.
        shows_all = EVERY_VERDICT in verdicts or ("group" in self.given and not verdicts)
        return Selection(
            verdicts=tuple(Verdict if shows_all else map(Verdict, verdicts or NEEDS_EXAMINER)),
            cameras=tuple(every("camera")),
            decisions=self._among("decision", DECISION_FILTERS),
            flags=tuple(every("flag")),
            paths=tuple(every("path")),
            hash_sets=tuple(every("hash-set")),
            models=tuple(every("model")),
            group=self._number("group"),
            source=self._number("source"),
            taken_from=self._day("from"),
            taken_to=self._day("to"),
        )

    @property
    def order(self) -> Order:
        return Order(next(iter(self._among("sort", tuple(Order))), Order.SCORE))

    @property
    def is_table(self) -> bool:
        return self.given.get("view") == "table"

    @property
    def start(self) -> int:
        return self._number("start") or 0

    @property
    def filters(self) -> list[tuple[str, str]]:
        return [(name, value) for name, value in self.given.items(multi=True) if name in _FILTERS]

    def address(self, path: str, **changes: object) -> str:
        """Another page with this filter. A change to None removes that part."""
        kept = [
            (name, value) for name, value in self.given.items(multi=True) if name not in changes
        ]
        query = urlencode(kept + [(name, value) for name, value in changes.items() if value])
        return f"{path}?{query}" if query else path

    def _among(self, name: str, allowed: tuple[str, ...]) -> tuple[str, ...]:
        values = tuple(self.given.getlist(name))
        if wrong := [each for each in values if each not in allowed]:
            raise SettingError(f"“{wrong[0]}” is no {name}: use one of {', '.join(allowed)}")
        return values

    def _number(self, name: str) -> int | None:
        return whole_number(self.given[name], name) if name in self.given else None

    def _day(self, name: str) -> str:
        try:
            return date.fromisoformat(self.given[name]).isoformat() if name in self.given else ""
        except ValueError as error:
            raise SettingError(
                f"“{self.given[name]}” is no date: write it as 2024-03-31"
            ) from error


def whole_number(text: str, what: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) <= _MOST_DIGITS):
        raise SettingError(f"“{text}” is no number for the {what}")
    return int(text)
