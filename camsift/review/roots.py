"""The folders and buckets below which the page may start work."""

import os
from collections.abc import Sequence
from pathlib import Path

from camsift.sources import list_named, resolve_all
from infra.evidence.stores.registry import Stores, is_remote
from prnu_core.errors import CamsiftError

_MOST_LISTED = 300


class OutsideRootsError(CamsiftError):
    def __init__(self, place: str) -> None:
        super().__init__(f"{place} does not lie below any of the evidence roots")


class Roots:
    def __init__(self, given: Sequence[str]) -> None:
        self.all = resolve_all(Stores(), given, may_be_empty=True)

    def hold(self, place: str) -> bool:
        """Links are followed first, so none leads out."""
        if is_remote(place):
            names = place.rstrip("/").split("/")
            is_plain = not {".", ".."} & set(names)  # some servers resolve those
            roots = (root.rstrip("/").split("/") for root in self.all if is_remote(root))
            return is_plain and any(names[: len(root)] == root for root in roots)
        if not place.startswith("/") or "\0" in place:
            return False
        real = Path(os.path.realpath(place))
        return any(real.is_relative_to(root) for root in self.all if not is_remote(root))

    def source(self, place: str) -> str:
        """As the ledger spells it. Whether a place outside exists is never revealed."""
        if not self.hold(place):
            raise OutsideRootsError(place)
        return resolve_all(Stores(), [place])[0]

    def references(self, place: str) -> str:
        """Enrolment follows links to files, as a scan does not."""
        source = self.source(place)
        for entry in list_named(Stores(), [source]):
            if entry.finding is None and not self.hold(entry.key.uri):
                raise OutsideRootsError(f"what {entry.key.uri} links to")
        return source

    def children(self, place: str) -> tuple[list[tuple[str, bool]], int]:
        """Some of a folder's entries with whether each is a folder, and how many more it has."""
        if is_remote(place) or not Path(source := self.source(place)).is_dir():
            return [], 0
        with os.scandir(source) as listed:
            found = [(each.path, each.is_dir()) for each in listed if not each.is_symlink()]
        found.sort(key=lambda each: (not each[1], each[0].casefold()))
        return found[:_MOST_LISTED], max(len(found) - _MOST_LISTED, 0)
