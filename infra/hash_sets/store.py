"""The hash sets of a case. Each is one file in the case's folder `hash-sets`."""

import fcntl
import os
import re
import sqlite3
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from infra.evidence.findings import Hashes
from infra.hash_sets.lookup import OpenSet, name_of
from infra.hash_sets.record import HashSet, HashSetError
from prnu_core.errors import SettingError

__all__ = ["NO_SET", "HashSet", "HashSetError", "HashSets", "checked_name"]

NO_SET = "none"
"""Filters use this word for the files that are in no set."""
_NAME = re.compile(r"\w(?:[\w .()+-]{0,58}[\w)+])?")
_SUFFIX = ".sqlite"


def checked_name(name: str) -> str:
    """The name as it is stored, if a new set may have it."""
    name = unicodedata.normalize("NFC", name)
    if name.casefold() == NO_SET:
        raise SettingError(f"a hash set cannot be called {name}: that word means no set")
    if not _NAME.fullmatch(name):
        raise SettingError(
            f"{name} is no name for a hash set: use up to 60 letters and digits, with spaces and"
            " .()+-_ between them"
        )
    return name


class HashSets:
    """It may be handed from thread to thread, but only one may use it at a time."""

    def __init__(self, case_folder: Path) -> None:
        self._folder = case_folder.absolute() / "hash-sets"
        self._sets: dict[str, OpenSet] = {}
        self._folder_fault = ""
        self.refresh()

    def close(self) -> None:
        for each in self._sets.values():
            each.close()
        self._sets = {}

    def all(self) -> list[HashSet]:
        """By name, including those that have a fault."""
        return [each.record for each in self._sets.values()]

    def faults(self) -> list[str]:
        """Why sets cannot be used. Damage deep in a file shows only once a look-up has met it."""
        faults = [self._folder_fault, *(each.fault for each in self.all())]
        return [fault for fault in faults if fault]

    def holding(self, hashes: Hashes, among: Collection[str] | None = None) -> dict[str, str]:
        """The sets that hold any of the hashes, by name, each with the category that it gives."""
        if not self._sets:
            return {}
        digests = tuple(map(bytes.fromhex, (hashes.sha256, hashes.sha1, hashes.md5)))
        return {
            name: category
            for name, each in self._sets.items()
            if (among is None or name in among)
            and (category := each.category_of(digests)) is not None
        }

    def refresh(self) -> None:
        """Notice what other processes have added, removed or changed."""
        earlier, self._sets = self._sets, {}
        for name, path in sorted(self._files().items()):
            is_kept = name in earlier and earlier[name].is_current()
            self._sets[name] = earlier.pop(name) if is_kept else OpenSet(path)
        for each in earlier.values():
            each.close()

    def add(self, name: str, file: Path) -> HashSet:
        from infra.hash_sets.importing import import_set  # Looking up needs none of the parsers.

        name = checked_name(name)
        with self._adding() as partial:
            # Some file systems do not tell upper from lower case.
            if taken := [each for each in self._files() if each.casefold() == name.casefold()]:
                raise HashSetError(
                    f"the case has a hash set named {taken[0]}: choose another name, or remove it"
                )
            try:
                record = import_set(name, file.resolve(), partial)
            except HashSetError as error:
                raise HashSetError(f"cannot add {file}: {error}") from error
            except sqlite3.Error as error:
                raise HashSetError(
                    f"cannot add {file} ({error}): check that there is room in {self._folder}"
                    " and in the folder for temporary files"
                ) from error
            partial.replace(self._folder / f"{name}{_SUFFIX}")
        self.refresh()
        return record

    def remove(self, name: str) -> HashSet:
        """Delete the set's own file, even if it has a fault. An NSRL database is left alone."""
        name = unicodedata.normalize("NFC", name)
        self.refresh()
        if name not in self._sets:
            raise HashSetError(f"the case has no hash set named {name}")
        record = self._sets[name].record
        self._files()[name].unlink()
        self.refresh()
        return record

    def _files(self) -> dict[str, Path]:
        self._folder_fault = ""
        try:
            paths = [path for path in self._folder.iterdir() if path.suffix == _SUFFIX]
        except FileNotFoundError:
            return {}
        except OSError as error:
            self._folder_fault = f"the hash sets in {self._folder} cannot be used: {error.strerror}"
            return {}
        return {name_of(path): path for path in paths if not path.name.startswith(".")}

    @contextmanager
    def _adding(self) -> Iterator[Path]:
        """Wait for any other import, and give the path at which to build a set's file."""
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._folder / "adding.partial"
        folder = os.open(self._folder, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            partial.unlink(missing_ok=True)  # An import that was killed has left this.
            try:
                yield partial
            finally:
                partial.unlink(missing_ok=True)
            os.fsync(folder)
        finally:
            os.close(folder)
