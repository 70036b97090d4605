"""Visit a stretch evenly, however soon the visit ends."""

import itertools
import math
from collections.abc import Iterator

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def spread_shares(first: float = 0.0) -> Iterator[float]:
    """From 0 to 1, without end. Halving would keep landing on one place of what repeats."""
    return ((first + number * _GOLDEN_RATIO) % 1 for number in itertools.count())
