"""The error rates that `make accuracy` measured on real cameras with this method."""

from dataclasses import dataclass

CONFIDENCE = 0.95


@dataclass(frozen=True)
class FalseMatches:
    count: int
    pairs: int
    """Of a photo and the fingerprint of a camera that did not take it."""
    photos: int
    devices: int
    """That took those photos."""
    fingerprints: int
    highest_pce: float
    """Among the pairs that share no processing pattern."""

    @property
    def at_most_one_in(self) -> int:
        """The one-sided upper bound of Clopper and Pearson, which takes pairs to be independent."""
        from scipy.special import betaincinv

        return int(1 / betaincinv(self.count + 1, self.pairs - self.count, CONFIDENCE))


MEASURED = FalseMatches(
    count=0, pairs=6748, photos=363, devices=93, fingerprints=39, highest_pce=14.1
)
"""From the run that docs/accuracy.md describes. A change in the method needs a new one."""


@dataclass(frozen=True)
class TrueMatches:
    matched: int
    photos: int
    """That were tested against the fingerprint of the camera that took them."""
    of_unusable_cameras: int
    """The photos whose camera has a processing pattern, or could not be enrolled."""


TRUE_MATCHES = TrueMatches(matched=153, photos=255, of_unusable_cameras=54)
"""From the same run."""
