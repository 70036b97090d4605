"""The enrolled cameras. Fingerprint files are named by their content and never change."""

import hashlib
import os
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from infra.case.database import now, transaction
from infra.errors import CaseError
from infra.serial import from_json, to_json
from prnu_core.enrolment.record import EnrolmentRecord
from prnu_core.numerics.shapes import Shape

if TYPE_CHECKING:
    from prnu_core.fingerprint import Fingerprint

_FINGERPRINT, _PART = ".npz", ".part"


@dataclass(frozen=True)
class Camera:
    id: int
    """Rises with each enrolment, so a file need only remember the highest that it has met."""
    name: str
    digest: str
    """The SHA-256 of the fingerprint's file."""
    frame: Shape
    control: bool
    trained: bool
    enrolled: str
    retired: str | None
    record: EnrolmentRecord
    resembles: frozenset[int]
    """The cameras whose fingerprints correlate with this one."""


class Cameras:
    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database = database
        self._folder = folder

    def all(self) -> list[Camera]:
        cursor = self._database.execute("SELECT * FROM cameras ORDER BY id")
        rows = [sqlite3.Row(cursor, values) for values in cursor]
        earlier = {row["id"]: from_json(row["resembles"], list[int]) for row in rows}
        return [
            Camera(
                id=row["id"],
                name=row["name"],
                digest=row["digest"],
                frame=(row["frame_rows"], row["frame_columns"]),
                control=bool(row["control"]),
                trained=bool(row["trained"]),
                enrolled=row["enrolled"],
                retired=row["retired"],
                record=from_json(row["record"], EnrolmentRecord),
                resembles=frozenset(
                    earlier[row["id"]] + [later for later in earlier if row["id"] in earlier[later]]
                ),
            )
            for row in rows
        ]

    def in_use(self) -> list[Camera]:
        return [camera for camera in self.all() if not camera.retired]

    def as_of(self, newest_id: int) -> list[Camera]:
        """Those that were in use when the camera with this id had just been enrolled."""
        latest = {each.name: each for each in self.all() if each.id <= newest_id}
        return sorted(latest.values(), key=lambda each: each.id)  # as a scan breaks a tie

    def named(self, name: str) -> Camera | None:
        return next((camera for camera in self.in_use() if camera.name == name), None)

    def newest_id(self) -> int:
        return int(self._database.execute("SELECT coalesce(max(id), 0) FROM cameras").fetchone()[0])

    def add(
        self,
        name: str,
        content: bytes,
        *,
        parts: Iterable[bytes] = (),
        frame: Shape,
        control: bool,
        trained: bool,
        record: EnrolmentRecord,
        resembles: list[int],
    ) -> None:
        """A camera that had this name is retired. Its row and its fingerprint stay on record."""
        for part in parts:
            self._write(self._path(hashlib.sha256(part).hexdigest(), _PART), part)
        digest = hashlib.sha256(content).hexdigest()
        self._write(self._path(digest, _FINGERPRINT), content)
        with transaction(self._database):
            self._database.execute(
                "UPDATE cameras SET retired = ? WHERE name = ? AND retired IS NULL", (now(), name)
            )
            self._database.execute(
                "INSERT INTO cameras VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, NULL, ?, ?)",
                (
                    name,
                    digest,
                    *frame,
                    control,
                    trained,
                    now(),
                    to_json(record),
                    to_json(resembles),
                ),
            )

    def set_record(self, camera: Camera, record: EnrolmentRecord) -> None:
        """For what has been learnt of its references since it was enrolled."""
        self._database.execute(
            "UPDATE cameras SET record = ? WHERE id = ?", (to_json(record), camera.id)
        )

    def fingerprint(self, camera: Camera) -> "Fingerprint":
        from prnu_core.fingerprint import from_store  # the quick commands never load NumPy

        return from_store(self.read(camera.digest), self.read)

    def read(self, digest: str) -> bytes:
        """A fingerprint's file, or one of its parts."""
        query = "SELECT name FROM cameras WHERE digest = ?"
        if named := self._database.execute(query, (digest,)).fetchone():
            what, path = f"the fingerprint of {named[0]}", self._path(digest, _FINGERPRINT)
        else:
            what, path = "a part of a fingerprint", self._path(digest, _PART)
        try:
            content = path.read_bytes()
        except OSError as error:
            raise CaseError(f"cannot read {what}, {path}: {error.strerror}") from error
        if hashlib.sha256(content).hexdigest() != digest:
            raise CaseError(f"{what}, {path}, has been altered or damaged")
        return content

    def _path(self, digest: str, suffix: str) -> Path:
        return self._folder / f"{digest}{suffix}"

    def _write(self, path: Path, content: bytes) -> None:
        partial = path.with_suffix(f".{os.getpid()}.partial")
        try:
            self._folder.mkdir(exist_ok=True)
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise CaseError(f"cannot write {path}: {error.strerror}") from error
