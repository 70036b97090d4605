"""Each scan's command, settings, versions, times and counts."""

import sqlite3
import uuid
from dataclasses import asdict
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from infra.case.database import now
from infra.case.sources import overlap
from infra.evidence.counts import Counts
from infra.secrets import redact
from infra.serial import from_json, storable, to_json

if TYPE_CHECKING:
    from _typeshed import DataclassInstance


class RunKind(StrEnum):
    SCAN = "scan"
    WATCH = "watch"
    GROUPING = "grouping"
    DEEP_SEARCH = "deep search"
    """Of single results. It lists no source."""


class Run(Struct, frozen=True):
    id: int
    token: str
    """Names the run on a fleet that serves many cases."""
    started: str
    ended: str | None
    outcome: str | None
    command: list[str]
    settings: dict[str, Any]
    versions: dict[str, str]
    counts: Counts

    @property
    def sources(self) -> list[str]:
        """None are on record for a run of an earlier release."""
        return list(self.settings.get("sources", ()))

    @property
    def newest_camera(self) -> int:
        """The highest id that is known to have been enrolled when it started."""
        return self.settings.get("newest_camera") or 0

    @property
    def kind(self) -> RunKind:
        if self.settings.get("sources") == []:
            return RunKind.DEEP_SEARCH
        if not self.settings.get("needs_camera", True):
            return RunKind.GROUPING
        return RunKind.WATCH if self.settings["watch"] else RunKind.SCAN

    @property
    def reached_its_end(self) -> bool:
        """For a watch, that is being stopped after it has listed each source once."""
        return self.outcome in ("completed", "stopped")


class Runs:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def start(
        self,
        command: list[str],
        options: "DataclassInstance",
        sources: list[str],
        versions: dict[str, str],
    ) -> Run:
        (newest_camera,) = self._database.execute("SELECT max(id) FROM cameras").fetchone()
        # msgspec would leave out the defaults of a dataclass that it has itself read from JSON.
        settings = asdict(options) | {"sources": sources, "newest_camera": newest_camera}
        stored = [[redact(word) for word in command], settings, versions, Counts()]
        self._database.execute(
            "INSERT INTO runs VALUES (NULL, ?, ?, NULL, NULL, ?, ?, ?, ?)",
            (uuid.uuid4().hex, now(), *map(to_json, stored)),
        )
        return self.all()[-1]

    def update(self, run: Run, outcome: str | None = None) -> None:
        """Store the counts so far. An `outcome` ends the run."""
        text = outcome and storable(redact(outcome))
        self._database.execute(
            "UPDATE runs SET counts = ?, outcome = ?, ended = ? WHERE id = ?",
            (to_json(run.counts), text, outcome and now(), run.id),
        )

    def last(self) -> Run | None:
        return next(reversed(self.all()), None)

    def last_listing(self) -> Run | None:
        """The last that listed any source."""
        return next((run for run in self.all()[::-1] if run.kind is not RunKind.DEEP_SEARCH), None)

    def last_of(self, source: str) -> Run | None:
        """The last that listed this source, a part of it, or what holds it."""
        runs = self.all()[::-1]
        return next((run for run in runs if any(overlap(source, e) for e in run.sources)), None)

    def all(self) -> list[Run]:
        rows = self._database.execute(
            "SELECT id, token, started, ended, outcome, command, settings, versions, counts"
            " FROM runs ORDER BY id"
        )
        return [
            Run(
                id=id_,
                token=token,
                started=started,
                ended=ended,
                outcome=outcome,
                command=from_json(command, list[str]),
                settings=from_json(settings, dict[str, Any]),
                versions=from_json(versions, dict[str, str]),
                counts=from_json(counts, Counts),
            )
            for id_, token, started, ended, outcome, command, settings, versions, counts in rows
        ]
