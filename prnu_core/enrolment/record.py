"""What enrolment found out about the references and the fingerprint."""

import statistics
from dataclasses import dataclass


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


@dataclass(frozen=True)
class EnrolmentRecord:
    references: tuple[ReferenceCheck, ...] = ()
    structure: float = 0.0
    """The fingerprint's highest correlation with a shifted copy of itself, if beyond chance."""
    imported_from: str = ""
    imported_sha256: str = ""

    @property
    def used(self) -> list[ReferenceCheck]:
        return [check for check in self.references if not check.left_out]

    @property
    def is_flat(self) -> bool:
        """Whether most references are flat fields."""
        return 2 * sum(check.flat for check in self.used) > len(self.used)

    @property
    def median_pce(self) -> float | None:
        scores = [check.pce for check in self.used if check.pce is not None]
        return statistics.median(scores) if scores else None

    @property
    def strength(self) -> str:
        """In plain words. Flat fields match each other far better than any scene will."""
        if self.median_pce is None:
            return "unchecked: " + ("imported" if self.imported_from else "only one reference")
        expected = self.median_pce / (12 if self.is_flat else 1)
        if expected >= 1000:
            return "strong: should match ordinary photos and most recompressed copies"
        if expected >= 120:
            return "fair: should match most ordinary photos, but may miss dark or downscaled ones"
        return "weak: may miss ordinary photos; add bright, flat references"
