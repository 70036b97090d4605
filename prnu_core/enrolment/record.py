"""What enrolment found out about the references and the fingerprint."""

import statistics
from dataclasses import dataclass

from prnu_core.decoding.model_names import adds_common_grain

CONFIRMING_PCE = 16.0
"""Four standard deviations. A reference's origin is known, so it need only be clear of chance."""

_FLAT_ADVANTAGE = 12  # in PCE, of a flat field over an ordinary scene from the same camera
# By the share of real photos that such fingerprints matched; docs/accuracy.md has the table.
_STRONG_PCE = 1000
_FAIR_PCE = 40


@dataclass(frozen=True)
class ReferenceCheck:
    name: str
    sha256: str
    left_out: str = ""
    """The reason; empty if the reference was used."""
    rotation: int = 0
    """Degrees anticlockwise by which it was turned from the sensor's frame."""
    pce: float | None = None
    """Against the fingerprint of all the others."""
    model: str = ""
    flat: bool = False
    pattern_pce: float | None = None
    """The most that a processing pattern could add to `pce`. None if that was never weighed."""
    drift_pce: float | None = None
    """The same comparison, with drift allowed for."""
    drift: int = 0
    """The furthest that a region was moved to its place on the sensor, in pixels."""
    is_frame: bool = False
    """Of a clip."""
    shares_scene: bool = False
    """Whether it shows the same still scene as another, which then gives it its score."""
    has_blur: bool = False
    """Whether it has a portrait mode's synthetic blur. Only an earlier camsift used such a one."""
    in_tier: bool = False
    """Whether it was left out for a pattern that it shares with only some of the others."""
    maker: str = ""
    encoder: str = ""
    """As the screen's sorting takes it from the header."""

    @property
    def best_pce(self) -> float:
        return max(self.pce or 0.0, self.drift_pce or 0.0)

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it was tested, and another camera's photo could have scored as much."""
        is_explained = self.is_masked or self.shares_scene
        return self.pce is not None and (self.best_pce < CONFIRMING_PCE or is_explained)

    @property
    def is_masked(self) -> bool:
        """Whether a processing pattern could explain its whole score."""
        return bool(self.pattern_pce) and (self.pce or 0) <= (self.pattern_pce or 0)


@dataclass(frozen=True)
class EnrolmentRecord:
    references: tuple[ReferenceCheck, ...] = ()
    structure: float = 0.0
    """The fingerprint's correlation with itself at the step of a processing pattern, or 0."""
    imported_from: str = ""
    imported_sha256: str = ""
    step: tuple[int, int] | None = None
    """That step: pixels down, then across."""
    is_weighted: bool = False
    """False if it was imported, or made before references were weighted, as in format 1."""
    has_parts: bool = False
    """Whether the references can be asked, one by one, to corroborate a match."""
    was_checked_for_blur: bool = False
    """Whether each reference's `has_blur` is known."""

    @property
    def used(self) -> list[ReferenceCheck]:
        return [check for check in self.references if not check.left_out]

    @property
    def is_outdated(self) -> bool:
        """Whether enrolling the same references again would give a better fingerprint."""
        if self.imported_from or self.has_parts:
            return False
        return len(self.used) > 1 or bool(self.blurred) or not self.was_checked_for_blur

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(sorted({check.model for check in self.used if check.model}))

    @property
    def encoders(self) -> dict[str, str]:
        return {check.encoder: check.maker for check in self.used if check.encoder}

    @property
    def has_common_grain(self) -> bool:
        return any(map(adds_common_grain, self.models))

    @property
    def blurred(self) -> list[ReferenceCheck]:
        """The portraits that are in the fingerprint."""
        return [check for check in self.used if check.has_blur]

    @property
    def unconfirmed(self) -> list[ReferenceCheck]:
        return [check for check in self.used if check.is_unconfirmed]

    @property
    def of_one_scene(self) -> list[ReferenceCheck]:
        return [check for check in self.used if check.shares_scene]

    @property
    def is_flat(self) -> bool:
        """Whether most references are flat fields."""
        return 2 * sum(check.flat for check in self.used) > len(self.used)

    @property
    def median_pce(self) -> float | None:
        """Of the references whose score is known to be the sensor's."""
        scores = [
            check.best_pce
            for check in self.used
            if check.pce is not None
            and not (check.is_masked or check.shares_scene)
            and not (self.structure and check.pattern_pce is None)
        ]
        return statistics.median(scores) if scores else None

    @property
    def strength(self) -> str:
        """In plain words. Flat fields match each other far better than any scene will."""
        is_masked = self.structure and (self.median_pce or 0) < CONFIRMING_PCE
        if (is_masked and len(self.used) > 1) or self.has_common_grain:
            return "unrated: the processing pattern hides how strong the sensor's own pattern is"
        if any(check.is_frame for check in self.used):
            return "unrated: it is made from clips, and tests only clips of their mode"
        if 2 * len(self.of_one_scene) > len(self.used):
            return "unrated: the references' scene hides how strong the sensor's own pattern is"
        if self.median_pce is None:
            return "unchecked: " + ("imported" if self.imported_from else "only one reference")
        return describe_strength(self.median_pce / (_FLAT_ADVANTAGE if self.is_flat else 1))


def describe_strength(expected: float) -> str:
    """Of a fingerprint against which an ordinary photo is expected to have this PCE."""
    if expected >= _STRONG_PCE:
        return "strong: should match ordinary photos and most recompressed copies"
    if expected >= _FAIR_PCE:
        return "fair: should match most ordinary photos, but may miss dark or downscaled ones"
    return "weak: will miss most ordinary photos; add bright, flat references"
