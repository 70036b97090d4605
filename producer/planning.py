"""From a case's cameras and a scan's options: what to tell the workers, and the ledger."""

from collections.abc import Mapping, Sequence

from infra.case.cameras import Camera
from infra.case.rows import RunCriteria
from infra.case.runs import Run
from prnu_core.examination.judge import Judge
from prnu_core.geometry.placement import Geometry
from prnu_core.screening.method import Method, ScreenKind
from producer.options import ScanOptions
from workers.messages import CameraRef, Plan


def make_plan(
    token: str,
    cameras: Sequence[Camera],
    known: Mapping[int, tuple[Geometry, ...]],
    options: ScanOptions,
) -> Plan:
    return Plan(
        run=token,
        cameras=tuple(
            CameraRef(each.id, each.digest, each.frame, each.control, known[each.id])
            for each in cameras
        ),
        method=options.method,
        hash_all=options.hash_all,
        video=options.video,
        carve=options.carve,
        check_ends=options.watch,
        time_limit=options.time_limit,
    )


def make_criteria(run: Run, cameras: Sequence[Camera], options: ScanOptions) -> RunCriteria:
    method = options.method
    return RunCriteria(
        run=run.id,
        judge=Judge(cameras, method.threshold),
        newest_camera=max((camera.id for camera in cameras), default=0),
        method=_label(method),
        covering_method=_label(Method(ScreenKind.OFF, method.threshold)),
        hash_all=options.hash_all,
    )


def _label(method: Method) -> str:
    """The settings that could change a verdict. Ledgers store this, so its form is fixed."""
    values = [method.threshold]
    if method.screen is ScreenKind.DEFAULT:
        values += [method.miss_chance]
    elif method.screen.is_paper:
        paper = method.paper
        values += [paper.detection, paper.false_pass, paper.weak_share, paper.beta]
        values += [paper.null_scale, paper.null_shape, paper.subset_size]
    return " ".join([method.screen, *(f"{value:g}" for value in values)])
