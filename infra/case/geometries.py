"""The placements that the deep search has matched, to be tried on other files of their size."""

import sqlite3
from collections import defaultdict
from collections.abc import Sequence

from infra.case.cameras import Camera
from infra.case.database import transaction
from infra.case.reopening import Reopening
from infra.case.rows import select_files
from infra.case.schema import FOUND
from infra.serial import from_json, to_json
from prnu_core.examination.findings import ComparisonKind, Score
from prnu_core.geometry.placement import MOST_KNOWN, Geometry, Placement

_ALIKE = 0.7  # pixels; two placements that close find the same photos


class Geometries:
    def __init__(self, database: sqlite3.Connection, reopening: Reopening) -> None:
        self._database = database
        self._reopening = reopening

    def to_try(self, cameras: Sequence[Camera]) -> dict[int, tuple[Geometry, ...]]:
        """For each camera's id. A control also gets those of all the others of its frame."""
        known = self._by_camera()
        return {
            camera.id: tuple(
                Geometry.known(placement)
                for other in cameras
                if other is camera or (camera.control and other.frame == camera.frame)
                for placement in known[other.id]
            )
            for camera in cameras
        }

    def _by_camera(self) -> dict[int, list[Placement]]:
        known: dict[int, list[Placement]] = defaultdict(list)
        for camera, text in self._database.execute(
            "SELECT camera, placement FROM geometries ORDER BY id"
        ):
            known[camera].append(from_json(text, Placement))
        return known

    def learn(self) -> bool:
        """Add those of new matches, and set the other files of their sizes waiting.

        The strongest go first, so the order in which files were tested changes nothing. Returns
        whether any was new. Nothing may be in flight.
        """
        known, new = self._by_camera(), []
        for score in sorted(self._found_by_search(), key=lambda s: (-s.pce, to_json(s.placement))):
            assert score.placement is not None
            own = known[score.camera_id]
            distances = [score.placement.distance_to(each) for each in own]
            of_this_size = sum(each.shape == score.placement.shape for each in own)
            if min(distances, default=_ALIKE) >= _ALIKE and of_this_size < MOST_KNOWN:
                own.append(score.placement)
                new.append((score.camera_id, score.placement))
        if new:
            with transaction(self._database):
                self._database.executemany(
                    "INSERT INTO geometries (camera, placement) VALUES (?, ?)",
                    [(camera, to_json(placement)) for camera, placement in new],
                )
                self._reopening.of_sizes({placement.shape for _, placement in new})
        return bool(new)

    def _found_by_search(self) -> list[Score]:
        first_of_each = f"""id IN (SELECT min(files.id) FROM files
            JOIN comparisons ON comparisons.id = comparison
            WHERE {FOUND} AND verdict = 'match'
            AND json_extract(evidence, '$.placement') IS NOT NULL GROUP BY comparison)"""
        scores = (file.score for file in select_files(self._database, first_of_each, ()))
        return [
            each
            for each in scores
            if each and each.placement and each.kind is ComparisonKind.DEEP and not each.clip
        ]
