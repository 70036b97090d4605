"""Compare a bounded sample, sweep the rest past its groups, and repeat on what is left."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from msgspec.structs import replace

from infra.case.folder import Case
from infra.case.groups import Group, Member, Tie
from infra.case.rows import File
from infra.evidence.findings import Finding, Kind
from prnu_core.enrolment.scratch import Scratch, Stored, temporary_scratch
from prnu_core.examination.findings import PictureFinding
from prnu_core.examination.judge import Judge
from prnu_core.examination.scores import as_score
from prnu_core.examination.unenrolled import UnenrolledCamera
from prnu_core.fingerprint import part_contents, without_parts
from prnu_core.grouping.confirming import Confirmed
from prnu_core.grouping.fingerprints import against_camera, group_fingerprint
from prnu_core.grouping.sample import Sample
from prnu_core.grouping.traces import PORTRAIT, Trace
from prnu_core.matching.thresholds import best_pce
from prnu_core.numerics.shapes import Shape
from prnu_core.parts import MOST_PARTS, digest_of
from producer.grouping.work import GroupingJobs
from workers.messages import CameraRef

_MOST_SAMPLE_BYTES = 4 << 30
_LEAST_SAMPLE = 24
_BARREN_ROUNDS = 2  # samples in a row that give no group; the rest is then left uncompared
_SWEPT_AT_ONCE = 512  # and so at most lost when the command is stopped

Observer = Callable[[str, int, int], None]
"""Is told the step, and how much of how much of it is done."""


def sample_size(frame: Shape, wanted: int) -> int:
    return min(wanted, max(_MOST_SAMPLE_BYTES // math.prod(frame), _LEAST_SAMPLE))


def scratch_bytes(frame: Shape, photos: int, wanted: int, groups: int) -> int:
    """A byte a pixel for each of a sample, twice if square, and then the groups' fingerprints.

    Each of those takes two bytes a pixel, and half a byte for each of its parts.
    """
    sampled = min(photos, sample_size(frame, wanted))
    for_sample = sampled * (2 + (frame[0] == frame[1])) + sampled // 2
    return math.prod(frame) * (for_sample + (2 + MOST_PARTS // 2) * groups)


@dataclass(frozen=True)
class _Ready:
    """A group whose fingerprint lies in a scratch file."""

    digest: str
    camera: UnenrolledCamera


class FrameGrouping:
    """All the photos of one frame size. The scratch files have no name, so no stop leaves one."""

    def __init__(self, case: Case, frame: Shape, jobs: GroupingJobs, observe: Observer) -> None:
        self._case, self._frame, self._jobs = case, frame, jobs
        self._threshold = jobs.plan.method.threshold
        self._observer = observe
        self._ready: dict[int, _Ready] = {}
        self._stored: dict[str, Stored] = {}

    def run(self, wanted_sample: int) -> None:
        size, barren = sample_size(self._frame, wanted_sample), 0
        with temporary_scratch() as self._fingerprints:
            newest_camera = self._case.cameras.newest_id()
            for group in self._groups():
                if group.compared_to < newest_camera:
                    self._rebuild(group)
            self._sweep()
            while barren < _BARREN_ROUNDS and (
                files := self._case.ungrouped.next_sample(self._frame, size)
            ):
                barren = 0 if self._compare(files) else barren + 1
                self._sweep()

    def _observe(self, step: str, done: int, total: int) -> None:
        self._observer(f"{step} {self._frame[1]} x {self._frame[0]}", done, total)

    def _groups(self) -> list[Group]:
        return [each for each in self._case.groups.all() if each.frame == self._frame]

    def _gather(self, sample: Sample, files: Sequence[File]) -> list[tuple[File, Finding]]:
        """Those that gave a trace, in the order in which `sample` has them."""
        gathered, done = [], itertools.count(1)

        def take(file: File, finding: Finding, trace: bytes | None) -> None:
            self._observe("reading", next(done), len(files))
            if trace:
                sample.add(Trace.from_bytes(trace), (file.uri, file.id))
                gathered.append((file, finding))
            elif finding.kind is Kind.IMAGE:
                self._case.groups.leave_out(file, finding.reason)
            else:
                self._case.groups.leave_unread(file)

        self._jobs.trace(files, take)
        return sorted(gathered, key=lambda each: (each[0].uri, each[0].id))

    def _compare(self, files: Sequence[File]) -> bool:
        with temporary_scratch() as scratch:
            sample = Sample(scratch, partial(self._observe, "comparing", 0, 0))
            gathered = self._gather(sample, files)
            found, z = sample.find_groups()
            for index in sample.blurred:
                self._case.groups.leave_out(gathered[index][0], PORTRAIT)
            members = [
                [
                    _member(*gathered[photo.index], pce, photo.turns)
                    for photo, pce in zip(each.photos, each.pces, strict=True)
                ]
                for each in found
            ]
            order = np.array([photo.index for each in found for photo in each.photos], int)
            picture = np.rint(z[np.ix_(order, order)]).clip(-127, 127).astype(np.int8).tobytes()
            compared = [each[0] for i, each in enumerate(gathered) if i not in sample.blurred]
            ids = self._case.groups.add_sample(self._frame, compared, members, picture)
            for done, (id_, each) in enumerate(zip(ids, found, strict=True)):
                self._observe("making fingerprints", done, len(ids))
                self._prepare(id_, scratch, each)
        return bool(found)

    def _rebuild(self, group: Group) -> None:
        """No fingerprint of a group is kept, since it shows the photos' outlines."""
        founders = {each.file: each for each in group.founders}
        with temporary_scratch() as scratch:
            sample = Sample(scratch)
            read = [
                founders[file.id]
                for file, _ in self._gather(sample, self._case.groups.files(group.founders))
            ]
            if len(read) > 1:
                turns = {index: each.turns or 0 for index, each in enumerate(read)}
                confirmed = sample.as_confirmed(turns, [each.pce for each in read])
                self._prepare(group.id, scratch, confirmed)

    def _prepare(self, id_: int, scratch: Scratch, group: Confirmed) -> None:
        made = group_fingerprint(scratch, group)
        for part in part_contents(made).values():
            self._keep(part)
        self._ready[id_] = _Ready(self._keep(without_parts(made)), UnenrolledCamera.of(id_, made))
        cameras, threshold, ties = self._case.cameras, self._threshold, []
        exif = {"model": made.models[0]} if made.models else {}
        for camera in cameras.in_use():
            fingerprint = cameras.fingerprint(camera)
            if found := against_camera(scratch, group.photos, fingerprint, threshold):
                finding = PictureFinding(scores=(as_score(camera.id, found, None),), exif=exif)
                # A tie to a control is worth showing too, so it is judged as any camera is.
                judge = Judge([dataclasses.replace(camera, control=False)], threshold)
                ties.append(Tie(camera.id, round(best_pce(found), 1), judge(finding).is_match))
        self._case.groups.set_ties(id_, ties, cameras.newest_id())

    def _keep(self, content: bytes) -> str:
        digest = digest_of(content)
        self._stored[digest] = self._fingerprints.add(np.frombuffer(content, np.uint8)[np.newaxis])
        return digest

    def _sweep(self) -> None:
        groups = self._groups()
        newest, done = max((each.id for each in groups), default=0), itertools.count(1)
        total = self._case.ungrouped.frames().get(self._frame, 0)
        while True:
            swept_to, files = self._case.ungrouped.unswept(self._frame, newest, _SWEPT_AT_ONCE)
            if not files:
                return
            new = [each for each in groups if each.id > swept_to]
            for group in (each for each in new if each.id not in self._ready):
                self._rebuild(group)
            ready = [self._ready[each.id] for each in new if each.id in self._ready]
            swept = self._sweep_past(
                ready, files, lambda: self._observe("sweeping", next(done), total)
            )
            judge = Judge([each.camera for each in ready], self._threshold)
            members = {m.sha256: (group.id, m) for group in new for m in group.members if m.sha256}
            joined = [each for found in swept for each in _joins(*found, judge, members)]
            self._case.groups.add_sweep(newest, [file for file, _ in swept], joined)

    def _sweep_past(
        self, groups: Sequence[_Ready], files: Sequence[File], on_progress: Callable[[], None]
    ) -> list[tuple[File, Finding]]:
        """Those that could be read, with their scores against these groups."""
        swept = []

        def take(file: File, finding: Finding) -> None:
            on_progress()
            if finding.kind is Kind.IMAGE:
                swept.append((file, finding))
            else:
                self._case.groups.leave_unread(file)

        cameras = tuple(CameraRef(each.camera.id, each.digest, self._frame) for each in groups)
        self._jobs.sweep(replace(self._jobs.plan, cameras=cameras), files, self._read, take)
        return swept

    def _read(self, digest: str) -> bytes:
        return self._fingerprints.read(self._stored[digest]).tobytes()


def _joins(
    file: File, finding: Finding, judge: Judge, members: Mapping[str, tuple[int, Member]]
) -> list[tuple[int, Member]]:
    """No examiner weighs a member's cautions, so a match by one spot alone joins no group.

    `members` are by their SHA-256, each with its group's id. A copy of one goes where that is.
    """
    if finding.hashes and finding.hashes.sha256 in members:
        group, original = members[finding.hashes.sha256]
        return [(group, replace(original, file=file.id, turns=None))]
    judgement = judge(finding)
    score = judgement.score
    if not (score and judgement.is_match) or (score.regions and score.regions.is_one_spot):
        return []
    return [(score.camera_id, _member(file, finding, best_pce(score), None))]


def _member(file: File, finding: Finding, pce: float, turns: int | None) -> Member:
    model, taken = (finding.exif.get(name, "") for name in ("model", "taken"))
    sha256 = finding.hashes.sha256 if finding.hashes else ""
    return Member(file.id, round(pce, 1), model, taken, turns, sha256)
