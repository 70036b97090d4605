"""Compare two fingerprints: those of different sensors have nothing in common."""

import numpy as np

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.matching.pce import sampled_pce
from prnu_core.numerics.shapes import turned


def similarity(first: Fingerprint, second: Fingerprint) -> float:
    """The PCE between two fingerprints in their best rotation; 0 if their frames differ."""
    return max(
        (
            sampled_pce(to_sensor(first.pattern, transform).astype(np.int16), second.pattern)
            for transform in whole_frame_transforms(first.shape, second.shape)
            if turned(first.shape, transform.rotation) == second.shape
        ),
        default=0.0,
    )
