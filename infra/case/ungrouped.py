"""The photos that have joined no group: which to compare next, and what is left uncompared."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

from infra.case.database import transaction
from infra.case.groups import forget_gone_members
from infra.case.rows import File, select_files
from infra.serial import name_to_bytes
from prnu_core.numerics.shapes import Shape

LEAST_SIDE = 256

_RUN = 4  # neighbours in a folder are often of one camera, so they are sampled together
_ROWS, _COLUMNS = (f"json_extract(facts, '$.frame[{axis}]')" for axis in (0, 1))
_OF_FRAME = "frame_rows = ? AND frame_columns = ? AND joined IS NULL AND left_out IS NULL"


@dataclass(frozen=True)
class Leftovers:
    alone: int
    """Compared with every other photo of their size that joined no group."""
    in_part: int
    """Compared with the groups, and with only some of the other photos."""
    unsampled: int
    """Compared with the groups at most."""
    left_out: list[tuple[str, int]]


class Ungrouped:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def take_in(self, sources: Sequence[str]) -> None:
        """The still pictures under these sources, and another try for those that were not read."""
        with transaction(self._database):
            forget_gone_members(self._database)
            self._database.execute("UPDATE grouping SET left_out = NULL, unread = 0 WHERE unread")
            for name in map(name_to_bytes, sources):
                self._database.execute(
                    f"""INSERT OR IGNORE INTO grouping (file, frame_rows, frame_columns)
                    SELECT id, min({_ROWS}, {_COLUMNS}), max({_ROWS}, {_COLUMNS}) FROM files
                    WHERE settings IS NOT NULL AND min({_ROWS}, {_COLUMNS}) >= {LEAST_SIDE}
                    AND json_extract(facts, '$.is_clip') IS NULL AND lies_in(uri, ?)""",
                    (name,),
                )

    def frames(self) -> dict[Shape, int]:
        """How many there are of each size, the largest frame first."""
        rows = self._database.execute(
            "SELECT frame_rows, frame_columns, count(*) FROM grouping"
            " WHERE joined IS NULL AND left_out IS NULL GROUP BY 1, 2 ORDER BY 1 DESC, 2 DESC"
        )
        return {(height, width): count for height, width, count in rows}

    def next_sample(self, frame: Shape, size: int) -> list[File]:
        """All of them if they fit and have not all met, and else runs of those not yet sampled."""
        count, new, samples = self._database.execute(
            "SELECT count(*), total(sample IS NULL), count(DISTINCT sample)"
            f" FROM grouping WHERE {_OF_FRAME}",
            frame,
        ).fetchone()
        if count <= size:
            is_worth = count > 1 and (new or samples > 1)
            return (
                self._files(f"SELECT file FROM grouping WHERE {_OF_FRAME}", frame)
                if is_worth
                else []
            )
        stride = max(int(new) * _RUN // size, _RUN)
        return self._files(
            f"""SELECT file FROM (SELECT file, row_number() OVER (ORDER BY file) - 1 AS place
                FROM grouping WHERE {_OF_FRAME} AND sample IS NULL) WHERE place % ? < ? LIMIT ?""",
            (*frame, stride, _RUN, size),
        )

    def unswept(self, frame: Shape, newest_group: int, limit: int) -> tuple[int, list[File]]:
        """Some that have not met that group, and the last group that all of those have met."""
        (swept_to,) = self._database.execute(
            f"SELECT min(swept_to) FROM grouping WHERE {_OF_FRAME}", frame
        ).fetchone()
        if swept_to is None or swept_to >= newest_group:
            return newest_group, []
        query = f"SELECT file FROM grouping WHERE {_OF_FRAME} AND swept_to = ? LIMIT ?"
        return swept_to, self._files(query, (*frame, swept_to, limit))

    def leftovers(self) -> Leftovers | None:
        """None if nothing was ever grouped."""
        execute = self._database.execute
        if not execute("SELECT 1 FROM grouping").fetchone():
            return None
        alone = in_part = unsampled = 0
        for count, sampled, samples in execute(
            "SELECT count(*), count(sample), count(DISTINCT sample) FROM grouping"
            " WHERE joined IS NULL AND left_out IS NULL GROUP BY frame_rows, frame_columns"
        ):
            if count == 1 or (count, samples) == (sampled, 1):
                alone += count
            else:
                in_part, unsampled = in_part + sampled, unsampled + count - sampled
        left_out = execute(
            "SELECT left_out, count(*) FROM grouping WHERE left_out IS NOT NULL AND joined IS NULL"
            " GROUP BY 1 ORDER BY 2 DESC, 1"
        )
        return Leftovers(alone, in_part, unsampled, left_out.fetchall())

    def _files(self, query: str, values: Sequence[object]) -> list[File]:
        return select_files(self._database, f"id IN ({query}) ORDER BY uri", values)
