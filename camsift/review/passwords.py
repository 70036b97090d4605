"""The examiners' passwords, as a file with a line for each: the name, a tab, and an scrypt hash."""

import os
import threading
import time
from pathlib import Path

from werkzeug.security import check_password_hash, generate_password_hash

from infra.case.decisions import is_same_person
from prnu_core.errors import SettingError

_SHORTEST_PASSWORD = 10
_LONGEST_NAME = 80
_MOST_FAILURES, _FAILURES_COUNT_SECONDS = 5, 60.0


def checked_name(text: str) -> str:
    name = " ".join(text.split())
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise SettingError(f"an examiner's name needs 1 to {_LONGEST_NAME} ordinary characters")
    return name


class Passwords:
    """The file is read at each use, so a change to it holds at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._failures: dict[str, list[float]] = {}
        self._lock = threading.Lock()

    def read(self) -> dict[str, str]:
        try:
            lines = self._path.read_text(encoding="utf-8-sig").splitlines()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", "it is not UTF-8 text")
            raise SettingError(f"cannot read the passwords in {self._path}: {cause}") from error
        hashes = {}
        for number, line in enumerate(lines, 1):
            name, _, hash_ = line.strip().partition("\t")
            if name and not hash_.startswith("scrypt:"):
                raise SettingError(
                    f"line {number} of {self._path} is not one that `camsift password` wrote"
                )
            hashes[name] = hash_
        hashes.pop("", None)
        return hashes

    def set(self, name: str, password: str | None) -> None:
        """With no password, the examiner is removed."""
        name = checked_name(name)
        before = self.read() if self._path.exists() else {}
        hashes = {each: hash_ for each, hash_ in before.items() if not is_same_person(each, name)}
        if password is None and hashes == before:
            raise SettingError(f"{self._path} has no examiner named {name}")
        if password is not None:
            if len(password) < _SHORTEST_PASSWORD:
                raise SettingError(f"a password needs at least {_SHORTEST_PASSWORD} characters")
            hashes[name] = generate_password_hash(password, "scrypt")
        partial = self._path.with_name(f"{self._path.name}.{os.getpid()}.partial")
        partial.touch(self._path.stat().st_mode if before else 0o600)
        partial.write_text("".join(f"{each}\t{hashes[each]}\n" for each in hashes), "utf-8")
        partial.replace(self._path)

    def check(self, name: str, password: str) -> str | None:
        """Returns the examiner's name as the file spells it, if the password is theirs."""
        hashes = self.read()
        known = next((each for each in hashes if is_same_person(each, name)), None)
        with self._lock:  # one at a time, since each check takes 32 MB
            since = time.monotonic() - _FAILURES_COUNT_SECONDS
            recent = [each for each in self._failures.get(known or "", []) if each > since]
            if len(recent) >= _MOST_FAILURES:
                raise SettingError("too many wrong passwords: wait a minute, and try again")
            if known is None:
                generate_password_hash(password, "scrypt")  # an unknown name takes as long
            elif check_password_hash(hashes[known], password):
                return known
            self._failures[known or ""] = [*recent, time.monotonic()]
        return None
