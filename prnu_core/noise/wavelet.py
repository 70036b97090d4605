"""The noise residual y - x̂ of Chen et al. (2008): Mihcak's Wiener filter on wavelet details."""

import numpy as np

from prnu_core.numerics.arrays import Luma, Plane
from prnu_core.numerics.jit import kernel

LEVELS = 4
NOISE_VARIANCE = 16.0
"""In squared grey levels. What varies less than this is kept in the residual."""

# Daubechies' filter with four vanishing moments ("db4") and its quadrature mirror.
_LOW = np.array(
    [
        0.2303778133088965,
        0.7148465705529157,
        0.6308807679298589,
        -0.0279837694168599,
        -0.1870348117190931,
        0.0308413818355608,
        0.0328830116668852,
        -0.0105974017850690,
    ],
    dtype=np.float32,
)
_HIGH = (_LOW[::-1] * np.array([1, -1] * 4)).astype(np.float32)
_MARGIN = 16  # a whole cell of the coarsest level


def wavelet_residual(luma: Luma) -> Plane:
    """Return what the denoiser removes from `luma`, in grey levels."""
    approximation: Luma | Plane = mirror_padded(luma)
    details = []
    for _ in range(LEVELS):
        rows, columns = approximation.shape[0] // 2, approximation.shape[1] // 2
        coarser = np.empty((rows, columns), np.float32)
        bands = np.empty((3, rows, columns), np.float32)
        _analyse(approximation, coarser, bands)
        for band in bands:
            keep_noise(band, np.float32(NOISE_VARIANCE))
        details.append(bands)
        approximation = coarser
    residual: Plane = np.zeros(approximation.shape, np.float32)
    while len(details) > 1:
        finer = np.empty((2 * residual.shape[0], 2 * residual.shape[1]), np.float32)
        _synthesise(residual, details.pop(), finer, 0)
        residual = finer
    frame = np.empty(luma.shape, np.float32)
    _synthesise(residual, details.pop(), frame, _MARGIN)
    return frame


def mirror_padded(luma: Luma) -> Luma:
    """Mirror the borders, so that the periodic transform joins no opposite edges in the frame."""
    padding = [(_MARGIN, _MARGIN + -size % 2**LEVELS) for size in luma.shape]
    return np.pad(luma, padding, mode="symmetric")


@kernel
def _analyse(image: Luma | Plane, approximation: Plane, bands: Plane) -> None:
    height, width = image.shape
    low = np.empty(width + 6, np.float32)
    high = np.empty(width + 6, np.float32)
    phases = np.empty((2, width // 2 + 3), np.float32)
    for row in range(height // 2):
        low[:] = 0
        high[:] = 0
        for tap in range(0, 8, 2):
            first = image[(2 * row + tap - 3) % height]
            second = image[(2 * row + tap - 2) % height]
            for x in range(width):
                a, b = np.float32(first[x]), np.float32(second[x])
                low[x + 3] += _LOW[tap] * a + _LOW[tap + 1] * b
                high[x + 3] += _HIGH[tap] * a + _HIGH[tap + 1] * b
        _analyse_row(low, phases, approximation[row], bands[1, row])
        _analyse_row(high, phases, bands[0, row], bands[2, row])


@kernel
def _analyse_row(line: Plane, phases: Plane, low: Plane, high: Plane) -> None:
    """Filter and halve `line`, which has three free cells at each end for the wrap."""
    width = line.size - 6
    for x in range(3):
        line[x] = line[width + x]
        line[width + 3 + x] = line[3 + x]
    even, odd = phases[0], phases[1]
    for x in range(even.size):
        even[x] = line[2 * x]
        odd[x] = line[2 * x + 1]
    for x in range(low.size):
        smooth = detail = np.float32(0)
        for tap in range(4):
            smooth += _LOW[2 * tap] * even[x + tap] + _LOW[2 * tap + 1] * odd[x + tap]
            detail += _HIGH[2 * tap] * even[x + tap] + _HIGH[2 * tap + 1] * odd[x + tap]
        low[x] = smooth
        high[x] = detail


@kernel
def keep_noise(band: Plane, noise_variance: np.float32) -> None:
    """Shrink each coefficient by the least of its mean energies over 3², 5², 7² and 9² cells."""
    height, width = band.shape
    energy = np.zeros((9, width), np.float32)  # a ring of the rows above and below
    columns = np.zeros((4, width + 8), np.float32)
    c3, c5, c7, c9 = columns[0], columns[1], columns[2], columns[3]
    for row in range(-4, height):
        newest = energy[(row + 4) % 9]
        if row + 4 < height:
            ahead = band[row + 4]
            for x in range(width):
                newest[x] = ahead[x] * ahead[x]
        else:
            newest[:] = 0
        if row < 0:
            continue
        inner = energy[row % 9]
        for reach in range(1, 5):
            above, below = energy[(row - reach) % 9], energy[(row + reach) % 9]
            outer = columns[reach - 1, 4 : 4 + width]
            for x in range(width):
                outer[x] = inner[x] + above[x] + below[x]
            inner = outer
        line = band[row]
        for x in range(width):
            s3 = s5 = s7 = s9 = np.float32(0)
            for k in range(3):
                s3 += c3[x + k + 3]
            for k in range(5):
                s5 += c5[x + k + 2]
            for k in range(7):
                s7 += c7[x + k + 1]
            for k in range(9):
                s9 += c9[x + k]
            least = min(
                min(s3 * np.float32(1 / 9), s5 * np.float32(1 / 25)),
                min(s7 * np.float32(1 / 49), s9 * np.float32(1 / 81)),
            )
            line[x] *= noise_variance / max(least, noise_variance)


@kernel
def _synthesise(approximation: Plane, bands: Plane, image: Plane, margin: int) -> None:
    """Fill `image` with the finer level, from `margin` rows and columns in."""
    rows, columns = approximation.shape
    line = np.empty(2 * columns, np.float32)
    low = np.empty(columns + 4, np.float32)
    high = np.empty(columns + 4, np.float32)
    for y in range(margin, margin + len(image)):
        low[:] = 0
        high[:] = 0
        for tap in range((y + 3) % 2, 8, 2):
            row = ((y + 3 - tap) // 2) % rows
            a, h, v, d = approximation[row], bands[0, row], bands[1, row], bands[2, row]
            smooth, detail = _LOW[tap], _HIGH[tap]
            for x in range(columns):
                low[x + 2] += smooth * a[x] + detail * h[x]
                high[x + 2] += smooth * v[x] + detail * d[x]
        for x in range(2):
            low[x], high[x] = low[columns + x], high[columns + x]
            low[columns + 2 + x], high[columns + 2 + x] = low[2 + x], high[2 + x]
        for x in range(columns):
            even = odd = np.float32(0)
            for k in range(4):
                even += _LOW[7 - 2 * k] * low[x + k] + _HIGH[7 - 2 * k] * high[x + k]
                odd += _LOW[6 - 2 * k] * low[x + k + 1] + _HIGH[6 - 2 * k] * high[x + k + 1]
            line[2 * x] = even
            line[2 * x + 1] = odd
        source, target = line[margin:], image[y - margin]
        for x in range(target.size):
            target[x] = source[x]
