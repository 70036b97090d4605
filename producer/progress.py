"""How far a scan has come, for whoever shows it."""

from dataclasses import dataclass

from infra.evidence.counts import Counts
from prnu_core.examination.verdicts import Verdict


@dataclass(frozen=True)
class Progress:
    verdicts: dict[Verdict, int]
    """Of the whole case."""
    counts: Counts
    """Of this run."""
    queue_lengths: dict[str, int]
    workers: int
    is_listing: bool
    is_searching: bool
    """Whether the deep search has begun."""
