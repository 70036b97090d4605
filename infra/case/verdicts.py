"""From what was found to a verdict, its reason and its cautions."""

from collections.abc import Iterable
from enum import StrEnum

from msgspec import Struct

from infra.case.cameras import Camera
from infra.findings import Finding, Kind, Score
from prnu_core.geometry import explain_misfit
from prnu_core.method import beyond_pattern, search_penalty


class Verdict(StrEnum):
    MATCH = "match"
    INCONCLUSIVE = "inconclusive"
    NOT_DETECTED = "not-detected"
    NOT_COMPARABLE = "not-comparable"
    UNREADABLE = "unreadable"
    NOT_AN_IMAGE = "not-an-image"
    PENDING = "pending"


NEEDS_EXAMINER = (Verdict.MATCH, Verdict.INCONCLUSIVE)
PATTERN_FLAG = "processing-pattern"


class Judgement(Struct, frozen=True):
    verdict: Verdict
    reason: str
    flags: tuple[str, ...] = ()
    camera: str | None = None
    score: Score | None = None


class Judge:
    def __init__(self, cameras: Iterable[Camera], threshold: float) -> None:
        self._cameras = {camera.id: camera for camera in cameras}
        self.threshold = threshold

    def __call__(self, finding: Finding) -> Judgement:
        scores = self._best_scores(finding)
        is_sound = "damaged" not in finding.flags
        if scores:
            judgement = self._judge_scores(finding, scores)
            if judgement.verdict in NEEDS_EXAMINER or (finding.kind is Kind.IMAGE and is_sound):
                return judgement
        if finding.kind is Kind.IMAGE and not is_sound:
            reason = "damaged JPEG: nothing was found, but corrupt data displaces all that follows"
            return Judgement(Verdict.UNREADABLE, reason, finding.flags)
        if finding.kind is Kind.CONTAINER:
            return Judgement(Verdict.PENDING, f"a {finding.format}, being listed")
        if finding.kind is not Kind.IMAGE or finding.frame is None:
            verdict = Verdict.NOT_AN_IMAGE if finding.kind is Kind.OTHER else Verdict.UNREADABLE
            return Judgement(verdict, finding.reason, finding.flags)
        if finding.compared:
            as_what = ", as a downscaled copy" if finding.downscaled else ""
            reason = f"the screen found no enrolled fingerprint{as_what}"
            return Judgement(Verdict.NOT_DETECTED, reason, finding.flags)
        frames = [camera.frame for camera in self._cameras.values()]
        reason = finding.reason or explain_misfit(finding.frame, frames)
        return Judgement(Verdict.NOT_COMPARABLE, reason, finding.flags)

    def _best_scores(self, finding: Finding) -> list[Score]:
        """The best for each camera in use, the strongest first."""
        in_use = [score for score in finding.scores if score.camera_id in self._cameras]
        best = {score.camera_id: score for score in sorted(in_use, key=_evidence)}
        return sorted(best.values(), key=_evidence, reverse=True)

    def _judge_scores(self, finding: Finding, scores: list[Score]) -> Judgement:
        high = [score for score in scores if _evidence(score) >= self.threshold]
        controls = [score for score in high if self._cameras[score.camera_id].control]
        # A processing pattern excuses a rival's score, but never a control's.
        matches = [s for s in high if _sensor_evidence(s) >= self.threshold or s in controls]
        suspects = [score for score in scores if not self._cameras[score.camera_id].control]
        best = (high if controls else matches or suspects or scores)[0]
        camera = self._cameras[best.camera_id]
        needed = f"the threshold of {self.threshold + search_penalty(best.searched):.4g}"
        flags = list(finding.flags)
        is_explained = bool(best.pattern_pce) and _sensor_evidence(best) < self.threshold
        flags += [PATTERN_FLAG] * is_explained
        if len(matches) > 1 or controls:
            verdict = Verdict.INCONCLUSIVE
            flags += ["matches-several"] * (len(high) > 1) + ["matches-control"] * bool(controls)
            reason = self._explain_rivals(high)
        elif is_explained:
            verdict, reason = Verdict.INCONCLUSIVE, _explain_pattern(best)
        elif matches:
            verdict, reason = Verdict.MATCH, f"PCE {best.pce:.1f} reaches {needed}"
        elif _evidence(best) >= self.threshold / 2 and not camera.control:
            verdict, reason = (
                Verdict.INCONCLUSIVE,
                f"some evidence: PCE {best.pce:.1f} is short of {needed}",
            )
        else:
            verdict = Verdict.NOT_DETECTED
            reason = (
                f"the full test found no enrolled fingerprint: PCE {best.pce:.1f} against {needed}"
            )
        if verdict in NEEDS_EXAMINER:
            flags += self._cautions(finding, camera, best)
        if finding.kind is not Kind.IMAGE:
            flags.append("not-retested")
            reason += f"; a later test could not read it: {finding.reason}"
        return Judgement(verdict, reason, tuple(flags), camera.name, best)

    def _explain_rivals(self, matches: list[Score]) -> str:
        named = [
            f"{'the control ' * camera.control}{camera.name} (PCE {score.pce:.1f})"
            for score in matches
            for camera in [self._cameras[score.camera_id]]
        ]
        return (
            f"it matches {' and '.join(named)}, so the pattern may be common to a model or an"
            " editor, and not one sensor's"
        )

    def _cautions(self, finding: Finding, camera: Camera, score: Score) -> list[str]:
        used = camera.record.used
        models = {check.model.casefold() for check in used if check.model}
        model = finding.exif.get("model", "").casefold()
        sha256 = finding.hashes and finding.hashes.sha256
        applies = {
            "is-reference": any(check.sha256 == sha256 for check in camera.record.references),
            "other-model": bool(model and models) and model not in models,
            "rescaled": score.transform.scale != 1,
            "structured-fingerprint": camera.record.structure > 0,
            "similar-fingerprints": any(other in self._cameras for other in camera.resembles),
        }
        return [flag for flag, holds in applies.items() if holds]


def _evidence(score: Score) -> float:
    """The PCE, less what the size of a search could add to it by chance."""
    return score.pce - search_penalty(score.searched)


def _sensor_evidence(score: Score) -> float:
    """The same, less what a processing pattern could add."""
    return beyond_pattern(score.pce, score.pattern_pce) - search_penalty(score.searched)


def _explain_pattern(score: Score) -> str:
    return (
        f"PCE {score.pce:.1f}, but the photo and the fingerprint share a repeating pattern that"
        " comes from processing, not from the sensor: other phones or cameras may give the same"
        " score. To settle it, enrol references that lack the pattern, such as shots in a RAW or"
        " Pro mode"
    )
