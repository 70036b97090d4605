"""From a picture's scores to a verdict, its reason and its cautions.

This is the one definition of a match. Every command, the library and the benchmarks ask it.
"""

from collections.abc import Iterable
from typing import Protocol

from prnu_core.decoding.model_names import is_other_model
from prnu_core.enrolment.record import EnrolmentRecord
from prnu_core.examination.doubts import Doubt, find_doubts
from prnu_core.examination.findings import PictureFinding, Score
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import NEEDS_EXAMINER, OTHER_MODEL_FLAG, Judgement, Verdict
from prnu_core.geometry.transforms import explain_misfit
from prnu_core.matching.thresholds import best_pce, evidence, is_noteworthy, search_penalty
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
        if scores := self._best_scores(finding):
            judgement = self._judge_scores(finding, scores, sha256)
            if judgement.verdict in NEEDS_EXAMINER or "damaged" not in finding.flags:
                return judgement
        verdict, reason = self._without_evidence(finding)
        return Judgement(verdict, reason, finding.flags)

    def _without_evidence(self, finding: PictureFinding) -> tuple[Verdict, Reason]:
        if "damaged" in finding.flags:
            return Verdict.UNREADABLE, Reason(Code.DAMAGED, {"format": finding.format})
        if finding.compared:
            code = Code.SCREENED_OUT_AS_COPY if finding.downscaled else Code.SCREENED_OUT
            return Verdict.NOT_DETECTED, Reason(code)
        if not self._cameras:
            return Verdict.NOT_COMPARABLE, Reason(Code.NO_CAMERA)
        frames = [camera.frame for camera in self._cameras.values()]
        cause = finding.reason or explain_misfit(finding.frame or (0, 0), frames)
        return Verdict.NOT_COMPARABLE, Reason(Code.CANNOT_COMPARE, {"cause": cause})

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
        needed = round(self.threshold + search_penalty(best.searched), 4)
        details = {"score": self._named_pces(best), "needed": needed}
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
            verdict, reason = Verdict.INCONCLUSIVE, doubts[0].reason.with_details(**details)
        elif rivals:
            verdict, reason = Verdict.MATCH, Reason(Code.REACHES_THRESHOLD, details)
        elif is_noteworthy(best, self.threshold) and not camera.control:
            verdict, reason = Verdict.INCONCLUSIVE, Reason(Code.SHORT_OF_THRESHOLD, details)
        else:
            verdict = Verdict.NOT_DETECTED
            reason = Reason(Code.LOW_SCORE, {"pce": best.pce, "needed": needed})
        if verdict in NEEDS_EXAMINER:
            flags += self._cautions(finding, camera, best, sha256)
        return Judgement(verdict, reason, tuple(dict.fromkeys(flags)), camera.name, best)

    def _named_pces(self, score: Score) -> list[float]:
        rests_on_drift = score.pce < self.threshold and best_pce(score) > score.pce
        return [score.pce, best_pce(score)] if rests_on_drift else [score.pce]

    def _explain_rivals(self, matches: list[Score]) -> Reason:
        rivals = [
            (camera.name, camera.control, self._named_pces(score))
            for score in matches
            for camera in [self._cameras[score.camera_id]]
        ]
        return Reason(Code.SEVERAL_CAMERAS, {"rivals": rivals, "is_clip": bool(matches[0].clip)})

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
            "not-played": bool(score.clip and score.clip.is_mostly_unplayed),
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
