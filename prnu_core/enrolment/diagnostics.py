"""Look for signs that a fingerprint is not a sensor's alone."""

import numpy as np

from prnu_core import fourier
from prnu_core.alignment import to_sensor
from prnu_core.arrays import robust_sigma
from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry import turned, whole_frame_transforms
from prnu_core.pce import sampled_pce
from prnu_core.periodic import OWN_LAGS

_BEYOND_CHANCE = 8.0
_NEGLIGIBLE = 0.01


def find_structure(fingerprint: Fingerprint) -> float:
    """The highest autocorrelation at a far shift, or 0. A sensor's pattern has none there."""
    spectrum = fourier.forward(fingerprint.pattern, fourier.fast_grid(fingerprint.shape))
    spectrum *= spectrum.conj()
    rows, columns = len(spectrum) // 2, 2 * (spectrum.shape[1] - 1)
    autocorrelation = fourier.inverse(spectrum, (rows, columns))
    autocorrelation /= autocorrelation[0, 0]
    autocorrelation[:OWN_LAGS, :OWN_LAGS] = autocorrelation[:OWN_LAGS, -OWN_LAGS:] = 0
    noise = robust_sigma(autocorrelation[::7, ::7])
    highest = float(autocorrelation.max())
    return round(highest, 4) if highest > max(_BEYOND_CHANCE * noise, _NEGLIGIBLE) else 0.0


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
