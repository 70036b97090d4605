"""From what the user typed to the stores' files."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from infra.errors import CaseError
from infra.evidence.stores.base import Entry
from infra.evidence.stores.registry import Stores, is_remote

Moves = Sequence[tuple[str, str]]
"""Folders or prefixes on record, each with its place today."""


def resolve_all(stores: Stores, sources: Iterable[str], *, may_be_empty: bool = False) -> list[str]:
    resolved = (stores.of(each).resolve(each, may_be_empty=may_be_empty) for each in sources)
    return list(dict.fromkeys(resolved))


def list_named(stores: Stores, sources: Iterable[str]) -> list[Entry]:
    """The files of a few sources, sorted. The user vouches for these, so links to files count."""
    entries = {}
    for source in sources:
        store = stores.of(source)
        for entry in store.list(source):
            is_link = entry.finding is not None and Path(entry.key.uri).is_file()
            entries[entry.key.uri] = store.look_up(entry.key.uri) if is_link else entry
    return [entries[uri] for uri in sorted(entries)]


def after_moves(uri: str, moves: Moves) -> str:
    """The last move that applies decides."""
    for old, new in reversed(moves):
        if f"{uri}/".startswith(f"{old}/"):
            return new + uri.removeprefix(old)
    return uri


def lies_inside(target: Path, folder: str | Path) -> bool:
    """Neither a link nor a second mount of the folder hides that."""
    real = Path(os.path.realpath(target))
    if real.is_relative_to(os.path.realpath(folder)):
        return True
    for each in (real, *real.parents):
        with suppress(OSError):
            if each.samefile(folder):
                return True
    return False


def refuse_writing_inside(target: Path, sources: Iterable[str]) -> None:
    for source in sources:
        if not is_remote(source) and lies_inside(target, source):
            raise CaseError(f"{target} lies inside {source}, and nothing is written to a source")
