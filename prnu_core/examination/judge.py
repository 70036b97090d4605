"""From a picture's scores to a verdict, its reason and its cautions.

This is the one definition of a match. Every command, the library and the benchmarks ask it.
"""

from collections.abc import Iterable
from typing import Protocol

from prnu_core.decoding.model_names import is_other_model
from prnu_core.enrolment.record import EnrolmentRecord
from prnu_core.examination.doubts import Doubt, find_doubts
from prnu_core.examination.findings import PictureFinding, Score
from prnu_core.examination.verdicts import NEEDS_EXAMINER, OTHER_MODEL_FLAG, Judgement, Verdict
from prnu_core.geometry.transforms import explain_misfit
from prnu_core.matching.thresholds import best_pce, evidence, search_penalty
from prnu_core.numerics.shapes import Shape


class Camera(Protocol):
    """What a verdict needs to know of an enrolled camera."""

    @property
    def id(self) -> int: ...
    @property
    def name(self) -> str: ...
    @property
    def frame(self) -> Shape: ...
    @property
    def control(self) -> bool: ...
    @property
    def record(self) -> EnrolmentRecord: ...
    @property
    def resembles(self) -> frozenset[int]: ...


class Judge:
    def __init__(self, cameras: Iterable[Camera], threshold: float) -> None:
        self._cameras = {camera.id: camera for camera in cameras}
        self.threshold = threshold

    def __call__(self, finding: PictureFinding, sha256: str | None = None) -> Judgement:
        """`sha256` is the file's, to tell whether it was one of the references."""
        scores = self._best_scores(finding)
        is_sound = "damaged" not in finding.flags
        if scores:
            judgement = self._judge_scores(finding, scores, sha256)
            if judgement.verdict in NEEDS_EXAMINER or is_sound:
                return judgement
        if not is_sound:
            reason = f"damaged {finding.format}: nothing was found, but corrupt data may hide it"
            return Judgement(Verdict.UNREADABLE, reason, finding.flags)
        if finding.compared:
            as_what = ", as a downscaled copy" if finding.downscaled else ""
            reason = f"the screen found no enrolled fingerprint{as_what}"
            return Judgement(Verdict.NOT_DETECTED, reason, finding.flags)
        if not self._cameras:
            return Judgement(Verdict.NOT_COMPARABLE, "no camera is enrolled", finding.flags)
        frames = [camera.frame for camera in self._cameras.values()]
        reason = finding.reason or explain_misfit(finding.frame or (0, 0), frames)
        return Judgement(Verdict.NOT_COMPARABLE, reason, finding.flags)

    def _best_scores(self, finding: PictureFinding) -> list[Score]:
        """The best for each camera in use, the strongest first."""
        in_use = [score for score in finding.scores if score.camera_id in self._cameras]
        best = {score.camera_id: score for score in sorted(in_use, key=evidence)}
        return sorted(best.values(), key=evidence, reverse=True)

    def _judge_scores(
        self, finding: PictureFinding, scores: list[Score], sha256: str | None
    ) -> Judgement:
        def doubts_on(score: Score) -> list[Doubt]:
            camera = self._cameras[score.camera_id]
            is_reference = _is_reference(camera, sha256)
            return find_doubts(
                finding, score, camera.record, self.threshold, is_reference=is_reference
            )

        high = [score for score in scores if evidence(score) >= self.threshold]
        controls = [score for score in high if self._cameras[score.camera_id].control]
        # A score whose cause is known is no rival to another, unless it is a control's.
        rivals = [
            score
            for score in high
            if score in controls or not any(each.explains_score for each in doubts_on(score))
        ]
        suspects = [score for score in scores if not self._cameras[score.camera_id].control]
        best = (high if controls else rivals or suspects or scores)[0]
        camera = self._cameras[best.camera_id]
        needed = f"the threshold of {self.threshold + search_penalty(best.searched):.4g}"
        doubts = doubts_on(best) if best in high or not camera.control else []
        flags = [*finding.flags, *(each.flag for each in doubts)]
        if len(rivals) > 1 or controls:
            verdict = Verdict.INCONCLUSIVE
            if len(high) > 1:
                flags.append("matches-several")
            if controls:
                flags.append("matches-control")
            reason = self._explain_rivals(high)
        elif doubts:
            verdict, reason = Verdict.INCONCLUSIVE, f"{self._describe(best)}, but {doubts[0].words}"
        elif rivals:
            verdict, reason = Verdict.MATCH, f"{self._describe(best)} reaches {needed}"
        elif evidence(best) >= self.threshold / 2 and not camera.control:
            verdict, reason = (
                Verdict.INCONCLUSIVE,
                f"some evidence: {self._describe(best)} is short of {needed}",
            )
        else:
            verdict = Verdict.NOT_DETECTED
            reason = (
                f"the full test found no enrolled fingerprint: PCE {best.pce:.1f} against {needed}"
            )
        if verdict in NEEDS_EXAMINER:
            flags += self._cautions(finding, camera, best, sha256)
        return Judgement(verdict, reason, tuple(dict.fromkeys(flags)), camera.name, best)

    def _describe(self, score: Score) -> str:
        if score.pce < self.threshold and best_pce(score) > score.pce:
            return f"PCE {best_pce(score):.1f} with drift allowed for ({score.pce:.1f} aligned)"
        return f"PCE {score.pce:.1f}"

    def _explain_rivals(self, matches: list[Score]) -> str:
        named = []
        for score in matches:
            camera = self._cameras[score.camera_id]
            role = "the control " if camera.control else ""
            named.append(f"{role}{camera.name} ({self._describe(score)})")
        return (
            f"it matches {' and '.join(named)}, so the pattern may be common to a model or an"
            " editor, and not one sensor's"
        ) + (", or the clip may be joined from several" if matches[0].clip else "")

    def _cautions(
        self, finding: PictureFinding, camera: Camera, score: Score, sha256: str | None
    ) -> list[str]:
        regions = score.regions.rows if score.regions else ()
        applies = {
            "is-reference": _is_reference(camera, sha256),
            OTHER_MODEL_FLAG: is_other_model(finding.exif.get("model", ""), camera.record.models),
            "rescaled": score.transform.scale != 1,
            "lens-corrected": bool(score.placement and any(score.placement.bend)),
            "stabilised": bool(score.clip and score.clip.is_stabilised),
            "part-of-clip": bool(score.clip and score.clip.silent),
            "known-geometry": score.was_known,
            "drifted": any(each.down or each.across for row in regions for each in row),
            "one-spot": bool(score.regions and score.regions.is_one_spot),
            "unconfirmed-references": bool(camera.record.unconfirmed),
            "scene-in-fingerprint": bool(camera.record.of_one_scene),
            "structured-fingerprint": camera.record.structure > 0,
            "similar-fingerprints": any(other in self._cameras for other in camera.resembles),
        }
        return [flag for flag, holds in applies.items() if holds]


def _is_reference(camera: Camera, sha256: str | None) -> bool:
    return any(check.sha256 == sha256 for check in camera.record.references)
