"""What enrolment found out about the references and the fingerprint."""

import statistics
from dataclasses import dataclass

_CLEAR_PCE = 16.0  # four standard deviations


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

    @property
    def used(self) -> list[ReferenceCheck]:
        return [check for check in self.references if not check.left_out]

    @property
    def is_flat(self) -> bool:
        """Whether most references are flat fields."""
        return 2 * sum(check.flat for check in self.used) > len(self.used)

    @property
    def median_pce(self) -> float | None:
        """Of the references whose score is known to be the sensor's."""
        scores = [
            check.pce
            for check in self.used
            if check.pce is not None
            and not check.is_masked
            and not (self.structure and check.pattern_pce is None)
        ]
        return statistics.median(scores) if scores else None

    @property
    def strength(self) -> str:
        """In plain words. Flat fields match each other far better than any scene will."""
        if self.structure and len(self.used) > 1 and (self.median_pce or 0) < _CLEAR_PCE:
            return "unrated: the processing pattern hides how strong the sensor's own pattern is"
        if self.median_pce is None:
            return "unchecked: " + ("imported" if self.imported_from else "only one reference")
        expected = self.median_pce / (12 if self.is_flat else 1)
        if expected >= 1000:
            return "strong: should match ordinary photos and most recompressed copies"
        if expected >= 120:
            return "fair: should match most ordinary photos, but may miss dark or downscaled ones"
        return "weak: may miss ordinary photos; add bright, flat references"
