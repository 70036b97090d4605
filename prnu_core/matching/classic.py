"""The textbook PCE, by a second route: PyWavelets and NumPy, and none of camsift's kernels.

It follows Goljan, Fridrich and Filler (2009): the wavelet residual, rid of its row and column means
and Wiener filtered in the Fourier domain, is correlated with the picture times the fingerprint.
There is no weighting, no drift and no guard, so it is often far lower than camsift's PCE.
"""

import numpy as np
import pywt
import scipy.ndimage
from PIL import Image

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import placed, to_sensor
from prnu_core.geometry.placement import Placement
from prnu_core.geometry.transforms import Transform
from prnu_core.numerics.arrays import Luma, Vector

_NOISE_VARIANCE = 9.0
_LEVELS = 4
_WINDOWS = (3, 5, 7, 9)
_PEAK_RADIUS = 5


def classic_pce(
    luma: Luma, shape: tuple[int, int], fingerprint: Fingerprint, fit: Transform | Placement
) -> float:
    """Signed, at the alignment that `fit` gives. `luma` is the surviving top of `shape`."""
    transform = fit.transform if isinstance(fit, Placement) else fit
    picture = luma.astype(np.float64)
    noise, light = (
        to_sensor(np.pad(plane, ((0, shape[0] - len(luma)), (0, 0))), transform)
        for plane in (_residual(picture), picture)
    )
    if isinstance(fit, Placement):
        expected = light * _under(fingerprint.as_plain, fit)
    else:
        expected = light * _covered(fingerprint.as_plain, fit, (len(light), light.shape[1]))
    spectra = [np.fft.rfft2(each - each.mean()) for each in (noise, expected)]
    correlation = np.fft.irfft2(spectra[0].conj() * spectra[1], noise.shape)
    near = np.roll(correlation, (_PEAK_RADIUS, _PEAK_RADIUS), (0, 1))
    near = near[: 2 * _PEAK_RADIUS + 1, : 2 * _PEAK_RADIUS + 1]
    energy = (np.square(correlation).sum() - np.square(near).sum()) / (noise.size - near.size)
    peak = correlation[0, 0]
    if fit is transform and transform.scale != 1 and transform.shift != (0, 0):  # it is rounded
        peak = near[_PEAK_RADIUS - 2 : _PEAK_RADIUS + 3, _PEAK_RADIUS - 2 : _PEAK_RADIUS + 3].max()
    return float(peak * abs(peak) / (energy or 1))


def _covered(fingerprint: Fingerprint, transform: Transform, shape: tuple[int, int]) -> Vector:
    """The part of the fingerprint that an upright picture of this shape shows, at its scale."""
    x, y = transform.shift
    extent = (round(shape[0] / transform.scale), round(shape[1] / transform.scale))
    is_whole = transform.shift == (0, 0) and np.allclose(extent, fingerprint.shape, rtol=0.003)
    if is_whole and transform.scale != 1:  # resizers round the short side
        extent = fingerprint.shape
    part = placed(fingerprint.pattern.astype(np.float32), extent, (-x, -y))
    resized = Image.fromarray(part).resize(shape[::-1], Image.Resampling.LANCZOS)
    return np.asarray(resized, np.float64)


def _under(fingerprint: Fingerprint, placement: Placement) -> Vector:
    """By the formula of `Placement`, with a cubic spline."""
    half = np.array(placement.shape)[:, np.newaxis, np.newaxis] / 2
    offsets = np.indices(placement.shape) + 0.5 - half
    squares = np.square(offsets).sum(axis=0) / np.square(half).sum()
    offsets *= 1 + placement.bend[0] * squares + placement.bend[1] * squares**2
    places = [
        c + p * q - 0.5 for c, p, q in zip(placement.centre, placement.pitch, offsets, strict=True)
    ]
    # What the picture is too coarse to hold would only add noise.
    blur = [0.4 * np.sqrt(max(pitch**2 - 1, 0)) for pitch in placement.pitch]
    smooth = scipy.ndimage.gaussian_filter(fingerprint.pattern.astype(np.float64), blur)
    covered: Vector = scipy.ndimage.map_coordinates(smooth, places, mode="grid-constant")
    return covered


def _residual(picture: Vector) -> Vector:
    approximation, *levels = pywt.wavedec2(picture, "db4", "symmetric", level=_LEVELS)
    kept = [tuple(_noise_part(band, _NOISE_VARIANCE) for band in level) for level in levels]
    noise = pywt.waverec2([np.zeros_like(approximation), *kept], "db4", "symmetric")
    noise = noise[: len(picture), : picture.shape[1]]
    for phase in (noise[y::2, x::2] for y in (0, 1) for x in (0, 1)):
        phase -= phase.mean(axis=0)
        phase -= phase.mean(axis=1, keepdims=True)
    spectrum = np.fft.rfft2(noise, norm="ortho")
    magnitude = np.abs(spectrum)
    spectrum *= _noise_part(magnitude, float(noise.var()) or 1) / np.maximum(magnitude, 1e-12)
    return np.fft.irfft2(spectrum, noise.shape, norm="ortho")


def _noise_part(band: Vector, variance: float) -> Vector:
    """Mihcak's Wiener filter, by the least local energy over four windows."""
    margin = max(_WINDOWS) // 2 + 1
    table = np.pad(band**2, margin).cumsum(axis=0).cumsum(axis=1)
    least = np.full(band.shape, np.inf)
    for window in _WINDOWS:
        before, after = margin - window // 2 - 1, margin + window // 2
        rows = table[after:][: len(band)] - table[before:][: len(band)]
        sums = rows[:, after:][:, : band.shape[1]] - rows[:, before:][:, : band.shape[1]]
        least = np.minimum(least, sums / window**2)
    part: Vector = band * variance / np.maximum(least, variance)
    return part
