"""What the producer and the workers say to each other: keys and findings, never pixels."""

from enum import StrEnum

from msgspec import Struct, field

from infra.evidence.counts import Counts
from infra.evidence.findings import Finding
from infra.evidence.keys import Key
from prnu_core.examination.findings import Score
from prnu_core.examination.second_stage import Handover
from prnu_core.geometry.placement import Geometry
from prnu_core.numerics.shapes import Shape
from prnu_core.screening.method import Method

PROTOCOL = 7
"""Raised whenever a message's meaning, or the numbers that a worker computes, change."""

SCREEN_QUEUE = "screen"
FULL_TEST_QUEUE = "full-test"
QUEUES = (SCREEN_QUEUE, FULL_TEST_QUEUE)


class CameraRef(Struct, frozen=True):
    id: int
    digest: str
    frame: Shape
    control: bool = False
    known: tuple[Geometry, ...] = ()
    models: tuple[str, ...] = ()


class Plan(Struct, frozen=True):
    """What holds for all the files of a run."""

    run: str
    cameras: tuple[CameraRef, ...]
    method: Method
    hash_all: bool = False
    video: bool = True
    carve: bool = False
    is_of_groups: bool = False
    """Its cameras are groups, whose fingerprints show the evidence and must not stay in Redis."""
    check_ends: bool = False
    """Flag a local file that is cut short even if its first rows are all that is needed."""
    time_limit: float = 120.0
    """Seconds for one step on one file, after which the worker's process is killed."""


class ScreenJob(Struct, frozen=True, array_like=True, tag=0):
    id: int
    key: Key
    tested_to: int = 0
    """Cameras up to this id have been tested before."""
    searched_to: int = 0
    skip_screen: bool = False
    search: bool = False
    """Give it the deep search."""
    skip_known: bool = False
    """Try no known geometry, since one of them may be this file's own."""
    only_hash: bool = False
    """It comes back for the screen unless a hash set holds it."""


class HashJob(Struct, frozen=True, array_like=True, tag=1):
    """Take the SHA-256 of a file that may be a copy of another."""

    id: int
    key: Key


class FullTestJob(Struct, frozen=True, array_like=True, tag=2):
    screen: ScreenJob
    finding: Finding
    """The screen's."""
    handover: Handover
    sha256: str | None = None
    """If its content is known already."""
    on_record: tuple[Score, ...] = ()
    """That content's comparisons, which are not made again."""

    @property
    def id(self) -> int:
        return self.screen.id


class TraceJob(Struct, frozen=True, array_like=True, tag=3):
    """Hand over what grouping compares of a photo."""

    id: int
    key: Key


Job = ScreenJob | HashJob | FullTestJob | TraceJob


def queue_of(job: Job) -> str:
    """The quick jobs go to one queue, and those that denoise a whole picture to the other."""
    return SCREEN_QUEUE if isinstance(job, ScreenJob | HashJob) else FULL_TEST_QUEUE


class Order(Struct, frozen=True):
    """Jobs of one type."""

    plan: Plan
    jobs: list[Job]


class Failure(StrEnum):
    """Why a file has no finding yet."""

    UNREACHABLE = "unreachable"
    CHANGED = "changed"
    NO_FINGERPRINT = "no-fingerprint"
    FAILED = "failed"


class Report(Struct):
    """The answer to one order. Every file of the order is in one of the four lists."""

    ticket: str
    """The order's task id."""
    worker: str
    findings: list[tuple[int, Finding]] = field(default_factory=list)
    referred: list[FullTestJob] = field(default_factory=list)
    hashed: list[tuple[int, str]] = field(default_factory=list)
    failures: list[tuple[int, Failure, str]] = field(default_factory=list)
    counts: Counts = field(default_factory=Counts)
    crash: str = ""
    """Set, and the lists empty, if the process died on this order."""
    wanted: list[str] = field(default_factory=list)
    """The digests of fingerprints or parts that a worker is waiting for. It answers no order."""


class Heartbeat(Struct, frozen=True):
    """No protocol may change these fields: by them, two versions learn that they differ."""

    protocol: int
    name: str
    version: str
    queues: tuple[str, ...]
    slots: int
    tickets: tuple[str, ...]
    """The orders that the worker holds now."""
