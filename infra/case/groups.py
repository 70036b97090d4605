"""The groups of photos that share a sensor, and how far each photo has been compared."""

import sqlite3
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec import Struct, structs

from infra.case.database import transaction
from infra.case.rows import File, select_files
from infra.errors import CaseError
from infra.serial import from_json, to_json
from prnu_core.numerics.shapes import Shape


class Tie(Struct, frozen=True):
    """A group's photos together, against an enrolled camera."""

    camera_id: int
    pce: float
    is_match: bool


class Member(Struct, frozen=True):
    file: int
    pce: float
    model: str = ""
    taken: str = ""
    turns: int | None = None
    """Quarter turns from the group's frame, if the group's fingerprint is made of this photo."""
    sha256: str = ""
    """Empty if an earlier camsift grouped it."""


@dataclass(frozen=True)
class Group:
    id: int
    frame: Shape
    """As a landscape."""
    members: list[Member]
    """The strongest first."""
    ties: list[Tie]
    compared_to: int
    """The highest camera id that it was compared with."""

    @property
    def founders(self) -> list[Member]:
        return [each for each in self.members if each.turns is not None]

    @property
    def distinct(self) -> list[Member]:
        """One for each picture, however many copies of it there are."""
        first: dict[str | int, Member] = {}
        for each in self.members:
            first.setdefault(each.sha256 or each.file, each)
        return list(first.values())

    @property
    def median_pce(self) -> float:
        return statistics.median(each.pce for each in self.distinct)


@dataclass(frozen=True)
class Correlations:
    """Of the grouped photos of one sample, group by group."""

    groups: list[tuple[int, int]]
    """Each one's id and size."""
    z: bytes
    """A square of signed bytes."""


def forget_gone_members(database: sqlite3.Connection) -> None:
    """Those that have changed or were withdrawn. A photo that is left alone is ungrouped again."""
    database.execute("DELETE FROM grouping WHERE file NOT IN (SELECT id FROM files)")
    database.execute(
        """UPDATE grouping SET joined = NULL, member = NULL, sample = NULL, swept_to = 0
        WHERE joined IN (SELECT joined FROM grouping GROUP BY joined HAVING count(*) = 1)"""
    )


class Groups:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def all(self) -> list[Group]:
        """Without files that have changed since."""
        rows = self._database.execute("SELECT * FROM groups ORDER BY id").fetchall()
        groups = (
            Group(id_, (height, width), self._members(id_), from_json(ties, list[Tie]), newest)
            for id_, height, width, ties, newest in rows
        )
        return [each for each in groups if len(each.members) > 1]

    def numbers(self) -> list[int]:
        query = "SELECT DISTINCT joined FROM grouping WHERE joined IS NOT NULL ORDER BY joined"
        return [id_ for (id_,) in self._database.execute(query)]

    def numbered(self, id_: int) -> Group:
        group = next((each for each in self.all() if each.id == id_), None)
        if group is None:
            raise CaseError(f"the case has no group {id_}: `camsift group` finds and lists them")
        return group

    def files(self, members: Sequence[Member]) -> list[File]:
        return [select_files(self._database, "id = ?", (each.file,))[0] for each in members]

    def correlations(self) -> list[Correlations]:
        rows = self._database.execute("SELECT groups, z FROM samples WHERE length(z) ORDER BY id")
        return [Correlations(from_json(groups, list[tuple[int, int]]), z) for groups, z in rows]

    def add_sample(
        self,
        frame: Shape,
        compared: Sequence[File],
        groups: Sequence[Sequence[Member]],
        z: bytes,
    ) -> list[int]:
        """Returns the new groups' ids."""
        execute = self._database.execute
        with transaction(self._database):
            insert = "INSERT INTO groups VALUES (NULL, ?, ?, '[]', 0)"
            ids = [execute(insert, frame).lastrowid or 0 for _ in groups]
            sizes = to_json(list(zip(ids, map(len, groups), strict=True)))
            sample = execute("INSERT INTO samples VALUES (NULL, ?, ?)", (sizes, z)).lastrowid
            self._update("sample = ?, left_out = NULL", [(sample, each.id) for each in compared])
            for id_, members in zip(ids, groups, strict=True):
                self._join([(id_, each) for each in members])
        return ids

    def add_sweep(
        self, newest: int, swept: Sequence[File], joined: Sequence[tuple[int, Member]]
    ) -> None:
        with transaction(self._database):
            self._update("swept_to = ?", [(newest, each.id) for each in swept])
            self._join(joined)

    def leave_out(self, file: File, reason: str) -> None:
        self._update("left_out = ?", [(reason, file.id)])

    def leave_unread(self, file: File) -> None:
        """Until the next `group`."""
        self._update("left_out = 'it could not be read', unread = 1", [(file.id,)])

    def set_ties(self, group: int, ties: Sequence[Tie], newest_camera: int) -> None:
        self._database.execute(
            "UPDATE groups SET ties = ?, compared_to = ? WHERE id = ?",
            (to_json(ties), newest_camera, group),
        )

    def _members(self, group: int) -> list[Member]:
        rows = self._database.execute(
            """SELECT member, sha256 FROM grouping JOIN files ON files.id = file
            LEFT JOIN contents ON contents.id = content WHERE joined = ?""",
            (group,),
        )
        members = (
            structs.replace(member, sha256=member.sha256 or sha256 or "")
            for text, sha256 in rows
            for member in [from_json(text, Member)]
        )
        return sorted(members, key=lambda each: (-each.pce, each.file))

    def _join(self, joined: Sequence[tuple[int, Member]]) -> None:
        self._update("joined = ?, member = ?", [(id_, to_json(m), m.file) for id_, m in joined])

    def _update(self, changes: str, rows: Sequence[Sequence[object]]) -> None:
        self._database.executemany(f"UPDATE grouping SET {changes} WHERE file = ?", rows)
