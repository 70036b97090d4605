"""The noise residual y - x̂ of Chen et al. (2008): Mihcak's Wiener filter on wavelet details."""

import numpy as np

from prnu_core.numerics.arrays import Luma, Plane
from prnu_core.numerics.jit import inner_allocating_kernel, inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    Lanes,
    any_less,
    around,
    every,
    get,
    greater,
    interleave,
    lesser,
    load,
    put,
    scratch_plane,
    store,
    unzip,
)

LEVELS = 4
NOISE_VARIANCE = 16.0
"""In squared grey levels. What varies less than this is kept in the residual."""

# Daubechies' filter with four vanishing moments ("db4") and its quadrature mirror.
_DB4 = (
    0.2303778133088965,
    0.7148465705529157,
    0.6308807679298589,
    -0.0279837694168599,
    -0.1870348117190931,
    0.0308413818355608,
    0.0328830116668852,
    -0.0105974017850690,
)
_LOW = tuple(map(np.float32, _DB4))
_HIGH = tuple(np.float32(tap * (-1) ** n) for n, tap in enumerate(reversed(_DB4)))
# For a low and a high pass in turn, which together give the even or the odd cells.
_EVEN, _ODD = (
    tuple(taps[n] for n in range(last, -1, -2) for taps in (_LOW, _HIGH)) for last in (7, 6)
)
_MARGIN = 16  # a whole cell of the coarsest level
_REACH = 4  # of the largest window
_WINDOW = 2 * _REACH + 1
_BLANK = 3 * _WINDOW  # the row of zeros that follows the three bands' latest rows


def wavelet_residual(luma: Luma) -> Plane:
    """Return what the denoiser removes from `luma`, in grey levels."""
    images: list[Luma | Plane] = [mirror_padded(luma)]
    for _ in range(LEVELS - 1):
        images.append(_approximation(images[-1]))
    residual: Plane = np.empty((0, 0), np.float32)  # the coarsest approximation is all scene
    while images:
        image = images.pop()
        finer = np.empty(image.shape if images else luma.shape, np.float32)
        _denoise_level(image, residual, finer, 0 if images else _MARGIN)
        residual = finer
    return residual


def mirror_padded(luma: Luma) -> Luma:
    """Mirror the borders, so that the periodic transform joins no opposite edges in the frame."""
    padding = [(_MARGIN, _MARGIN + -size % 2**LEVELS) for size in luma.shape]
    return np.pad(luma, padding, mode="symmetric")


@kernel
def keep_noise(band: Plane, noise_variance: np.float32) -> None:
    """Shrink each coefficient by the least of its mean energies over 3², 5², 7² and 9² cells."""
    rows, columns = band.shape
    latest = scratch_plane(_BLANK + 1, columns + LANES)
    for row in range(-_REACH, rows):
        for x in range(0, columns, LANES):
            put(latest, (row + _REACH) % _WINDOW, x, load(band, row + _REACH, x))
        if row >= 0:
            _keep_row(latest, _window(0, row, rows), noise_variance, band, row)


@kernel
def _approximation(image: Luma | Plane) -> Plane:
    coarser = np.empty((image.shape[0] // 2, image.shape[1] // 2), np.float32)
    phases, low = _lines(2, coarser.shape[1]), scratch_plane(8, coarser.shape[1])
    for row in range(-3, len(coarser)):
        for y in (2 * row + 3, 2 * row + 4):
            _split_row(image, y % len(image), phases)
            for x in range(0, low.shape[1], LANES):
                put(low, y & 7, x, _filter_row(phases, x)[0])
        for x in range(0, low.shape[1], LANES):
            store(coarser, row, x, _filter_columns(low, row, x)[0])
    return coarser


@kernel
def _denoise_level(image: Luma | Plane, coarser: Plane, residual: Plane, margin: int) -> None:
    """Fill `residual`, from `margin` rows and columns in. `coarser` is the next level's.

    The details are taken, shrunk and put together again row by row. Each step keeps only its last
    few rows, in a ring that stays in the processor's cache.
    """
    rows, columns = image.shape[0] // 2, image.shape[1] // 2
    phases, mixed = _lines(2, columns), _lines(4, columns)
    low, high = scratch_plane(8, columns), scratch_plane(8, columns)
    details, kept = scratch_plane(_BLANK + 1, columns + LANES), scratch_plane(3 * 4, columns)
    first = margin // 2 - 2  # the first row of details that `residual` draws on
    for row in range(first - 2 * _REACH - 3, (margin + len(residual)) // 2 + 3):
        _take_details(image, row + _REACH, phases, low, high, details)
        for band in range(3 if row >= first else 0):
            window = _window(band, row, rows)
            _keep_row(details, window, np.float32(NOISE_VARIANCE), kept, 4 * band + (row & 3))
        if row >= first + 3:
            _merge_columns(coarser, kept, row, rows, mixed)
            _wrap(mixed, columns)
            _merge_row(mixed, 0, residual, 2 * row - 3 - margin, margin)
            _merge_row(mixed, 2, residual, 2 * row - 2 - margin, margin)


@inner_allocating_kernel
def _lines(count: int, columns: int) -> Plane:
    """With free cells at each end. The first column is at `LANES`."""
    return scratch_plane(count, columns + 3 * LANES)


@inner_kernel
def _wrap(lines: Plane, columns: int) -> None:
    for line in range(len(lines)):
        for x in range(2):
            lines[line, LANES - 2 + x] = lines[line, LANES + columns - 2 + x]
            lines[line, LANES + columns + x] = lines[line, LANES + x]


@inner_kernel
def _split_row(image: Luma | Plane, y: int, phases: Plane) -> None:
    """Split a row into its even and its odd columns."""
    for x in range(0, image.shape[1] // 2, LANES):
        even, odd = unzip(load(image, y, 2 * x), load(image, y, 2 * x + LANES))
        put(phases, 0, LANES + x, even)
        put(phases, 1, LANES + x, odd)
    _wrap(phases, image.shape[1] // 2)


@inner_kernel
def _filtered(cells: tuple[Lanes, ...], taps: tuple[np.float32, ...]) -> Lanes:
    """Written out, since a loop over a tuple is compiled to a jump for each item."""
    part = cells[0] * taps[0] + cells[1] * taps[1] + cells[2] * taps[2] + cells[3] * taps[3]
    part = part + cells[4] * taps[4] + cells[5] * taps[5]
    total: Lanes = part + cells[6] * taps[6] + cells[7] * taps[7]
    return total


@inner_kernel
def _filter_row(phases: Plane, x: int) -> tuple[Lanes, Lanes]:
    """Give one row the wavelet's low pass and its high pass."""

    def pair(n: int) -> tuple[Lanes, Lanes]:
        return get(phases, 1, LANES + x + n - 2), get(phases, 0, LANES + x + n - 1)

    cells = pair(0) + pair(1) + pair(2) + pair(3)
    return _filtered(cells, _LOW), _filtered(cells, _HIGH)


@inner_kernel
def _filter_columns(ring: Plane, row: int, x: int) -> tuple[Lanes, Lanes]:
    def pair(n: int) -> tuple[Lanes, Lanes]:
        return get(ring, (2 * (row + n) - 3) & 7, x), get(ring, (2 * (row + n) - 2) & 7, x)

    cells = pair(0) + pair(1) + pair(2) + pair(3)
    return _filtered(cells, _LOW), _filtered(cells, _HIGH)


@inner_kernel
def _take_details(
    image: Luma | Plane, row: int, phases: Plane, low: Plane, high: Plane, details: Plane
) -> None:
    """For rows in order. The first three only fill the rings `low` and `high`."""
    columns, slot = image.shape[1] // 2, row % _WINDOW
    for y in (2 * row + 3, 2 * row + 4):
        _split_row(image, y % len(image), phases)
        for x in range(0, columns, LANES):
            smooth, sharp = _filter_row(phases, x)
            put(low, y & 7, x, smooth)
            put(high, y & 7, x, sharp)
    for x in range(0, columns, LANES):
        vertical, diagonal = _filter_columns(high, row, x)
        put(details, slot, x, _filter_columns(low, row, x)[1])
        put(details, _WINDOW + slot, x, vertical)
        put(details, 2 * _WINDOW + slot, x, diagonal)
    for band in range(3):
        put(details, band * _WINDOW + slot, columns, 0)


@inner_kernel
def _window(band: int, row: int, rows: int) -> tuple[int, ...]:
    """Where the nine rows around this one lie in the ring. Beyond the band there are zeros."""

    def slot(step: int) -> int:
        is_inside = 0 <= row % rows + step < rows
        return band * _WINDOW + (row + step) % _WINDOW if is_inside else _BLANK

    return slot(-4), slot(-3), slot(-2), slot(-1), slot(0), slot(1), slot(2), slot(3), slot(4)


@inner_kernel
def _keep_row(
    ring: Plane, window: tuple[int, ...], variance: np.float32, kept: Plane, row: int
) -> None:
    """The ring's rows end in at least a vector of zeros.

    Where the smallest window shows no more than noise, as in most of a photo, the others cannot
    change the result.
    """
    left, middle = every(0), _column_energies(ring, window, 0)[0]
    before: tuple[Lanes, ...] = every(0), every(0), every(0), every(0)
    here, upcoming = _column_energies(ring, window, 0), 0
    for x in range(0, ring.shape[1] - LANES, LANES):
        right = _column_energies(ring, window, x + LANES)[0]
        a = around(left, middle, right)
        least, cells = (a[3] + a[4] + a[5]) * (1 / 9), get(ring, window[_REACH], x)
        left, middle = middle, right
        if any_less(variance, least):
            if x != upcoming:
                before = _column_energies(ring, window, x - LANES)
                here = _column_energies(ring, window, x)
            after = _column_energies(ring, window, x + LANES)
            least = lesser(least, _least_of_larger(before, here, after))
            cells = cells * (variance / greater(least, variance))
            before, here, upcoming = here, after, x + LANES
        store(kept, row, x, cells)


@inner_kernel
def _least_of_larger(
    before: tuple[Lanes, ...], here: tuple[Lanes, ...], after: tuple[Lanes, ...]
) -> Lanes:
    b, c = around(before[1], here[1], after[1]), around(before[2], here[2], after[2])
    d = around(before[3], here[3], after[3])
    s5 = (b[2] + b[3] + b[4] + (b[5] + b[6])) * (1 / 25)
    s7 = (c[1] + c[2] + c[3] + c[4] + (c[5] + c[6] + c[7])) * (1 / 49)
    s9 = (d[0] + d[1] + d[2] + d[3] + d[4] + (d[5] + d[6] + d[7] + d[8])) * (1 / 81)
    least: Lanes = lesser(s5, lesser(s7, s9))
    return least


@inner_kernel
def _column_energies(ring: Plane, window: tuple[int, ...], x: int) -> tuple[Lanes, ...]:
    """Each column's sum of squares over 3, 5, 7 and 9 rows."""

    def plus(total: Lanes, step: int) -> Lanes:
        cells: Lanes = get(ring, window[_REACH + step], x)
        return total + cells * cells

    three = plus(plus(plus(every(0), 0), -1), 1)
    five = plus(plus(three, -2), 2)
    seven = plus(plus(five, -3), 3)
    return three, five, seven, plus(plus(seven, -4), 4)


@inner_kernel
def _merge_columns(coarser: Plane, kept: Plane, row: int, rows: int, mixed: Plane) -> None:
    """From the four rows up to this: the low and high pass along an odd row, then an even one."""
    wrapped = (row - 3) % rows, (row - 2) % rows, (row - 1) % rows, row % rows

    def smooth(n: int, x: int) -> tuple[Lanes, Lanes]:
        return load(coarser, wrapped[n], x), get(kept, (row + n - 3) & 3, x)

    def sharp(n: int, x: int) -> tuple[Lanes, Lanes]:
        return get(kept, 4 + ((row + n - 3) & 3), x), get(kept, 8 + ((row + n - 3) & 3), x)

    for x in range(0, kept.shape[1], LANES):
        cells = smooth(0, x) + smooth(1, x) + smooth(2, x) + smooth(3, x)
        put(mixed, 0, LANES + x, _filtered(cells, _ODD))
        put(mixed, 2, LANES + x, _filtered(cells, _EVEN))
    for x in range(0, kept.shape[1], LANES):
        cells = sharp(0, x) + sharp(1, x) + sharp(2, x) + sharp(3, x)
        put(mixed, 1, LANES + x, _filtered(cells, _ODD))
        put(mixed, 3, LANES + x, _filtered(cells, _EVEN))


@inner_kernel
def _merge_row(mixed: Plane, line: int, image: Plane, y: int, margin: int) -> None:
    def pair(at: int) -> tuple[Lanes, Lanes]:
        return get(mixed, line, at), get(mixed, line + 1, at)

    for x in range(0, image.shape[1], 2 * LANES):
        at = LANES + (x + margin) // 2 - 2
        shared = pair(at + 1) + pair(at + 2) + pair(at + 3)
        even, odd = _filtered(pair(at) + shared, _EVEN), _filtered(shared + pair(at + 4), _ODD)
        first, second = interleave(even, odd)
        store(image, y, x, first)
        store(image, y, x + LANES, second)
