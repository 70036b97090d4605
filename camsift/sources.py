"""From what the user typed to the stores' files."""

from collections.abc import Iterable
from pathlib import Path

from infra.errors import CaseError
from infra.evidence.stores.base import Entry
from infra.evidence.stores.registry import Stores, is_remote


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


def refuse_writing_inside(target: Path, sources: Iterable[str]) -> None:
    for source in sources:
        if not is_remote(source) and target.resolve().is_relative_to(source):
            raise CaseError(f"{target} lies inside {source}, and nothing is written to a source")
