"""Find the steps at which noise repeats, in any direction. A sensor's own pattern has none.

Some phones add the same pseudorandom noise to each photo of each unit. It repeats at slanted
steps, such as 65 pixels down and 60 across (Vázquez-Padín et al., arXiv:2510.09509).
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from prnu_core.noise.periodic import OWN_LAGS
from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Plane, Vector, robust_sigma, shape_of
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.shapes import Shape

# In standard deviations. Chance passes it at one of 25 million lags in 1 of 1,000 frames.
_SIGNIFICANT = 6.5
# The FFT wraps around, which buries a long step in noise. So the frame is padded as far as memory
# allows, and lower peaks get a second look.
_MOST_PADDING = 1.6
_MOST_CELLS = 20_000_000
_PROMISING = 4.0
_LEAST_OVERLAP = 0.1  # of the frame, for a step to be measured
# These three bound the time, at one pass over the frame for each lag that is measured.
_MOST_STEPS = 48
_MOST_FAILURES = 16
_MOST_PEAKS = 256
_MOST_REMOVED = 4  # a pattern may have parts that repeat at different steps
_AFFORDABLE = 0.1  # of the sensor's pattern, to be rid of even a faint repeating one
_SURROUNDINGS = 16  # lags around a peak, against which it must stand out
_AXIS_WIDTH = 2  # pixels beside an axis that banding still reaches
_JPEG_BLOCK = 8
_TILE = 32  # pixels; neighbouring pixels are correlated, and sums over this many hardly are
_BESIDE = 6  # strips of tiles on either side of one
_LEAST_OFF_LINES = 0.5  # of a step's product


@dataclass(frozen=True)
class Step:
    down: int
    across: int
    correlation: float = 0.0
    """Of the noise with itself, displaced by this step, where the two overlap."""

    def overlap(self, shape: Shape) -> float:
        """The share of a frame that a copy displaced by this step still covers."""
        return max(1 - abs(self.down) / shape[0], 0) * max(1 - abs(self.across) / shape[1], 0)


def find_steps(noise: Pattern) -> list[Step]:
    """The sharp peaks of the autocorrelation at far lags, the clearest first."""
    shape = shape_of(noise)
    padding = min(max(math.sqrt(_MOST_CELLS / noise.size), 1), _MOST_PADDING)
    grid = fourier.fast_grid((round(padding * shape[0]), round(padding * shape[1])))
    surface = _autocorrelation(noise, grid)
    energy = displaced_product(noise, noise, Step(0, 0))[0]
    steps: list[Step] = []
    failures = 0
    for row, column in _peaks(surface)[:_MOST_PEAKS].tolist():
        sigma = _local_sigma(surface, row, column)
        if surface[row, column] < _PROMISING * sigma:
            continue
        unwrapped = itertools.product((row, row - grid[0]), (column, column - grid[1]))
        lags = [Step(*lag) for lag in unwrapped if Step(*lag).overlap(shape) > _LEAST_OVERLAP]
        z, step = max(
            (_measure(noise, lag, sigma, energy) for lag in lags),
            key=lambda measured: measured[0],
            default=(0.0, Step(0, 0)),
        )
        if z > _SIGNIFICANT:
            steps.append(step)
        elif not _is_on_axis(step):  # banding gives many peaks there
            failures += 1
        if len(steps) == _MOST_STEPS or failures == _MOST_FAILURES:
            break
    return steps


def displaced_product(first: Pattern, second: Pattern, step: Step) -> tuple[float, float]:
    """Σ first(p) · second(p + step), and its variance by the spread of the sums over tiles.

    Along an axis, banding and straight edges tie a whole strip of tiles together.
    """
    return _total(_products_by_tile(first, second, step), step)


def remove_repeats(plane: Plane, steps: list[Step]) -> None:
    """Subtract the mean of each chain of pixels that lie whole steps apart, in place.

    Chains of n pixels take 1 / n of the sensor's pattern along, which is the share that a
    displaced copy fails to overlap. A long step is therefore left in unless its pattern is strong.
    """
    shape = shape_of(plane)
    noise = quantise(plane)[0]
    removed = 0
    for step in steps:
        cost = 1 - step.overlap(shape)
        if cost > max(_AFFORDABLE, 2 * step.correlation) or removed == _MOST_REMOVED:
            continue
        product, variance = displaced_product(noise, noise, step)
        if product > _SIGNIFICANT * math.sqrt(variance):  # or it went with an earlier step
            sign = -1 if (step.down, step.across) < (0, 0) else 1
            _subtract_chain_means(plane, sign * step.down, sign * step.across)
            noise = quantise(plane)[0]
            removed += 1


def _is_on_axis(step: Step) -> bool:
    return min(abs(step.down), abs(step.across)) <= _AXIS_WIDTH


def _products_by_tile(first: Pattern, second: Pattern, step: Step) -> Vector:
    top, left = max(-step.down, 0), max(-step.across, 0)
    rows, columns = first.shape[0] - abs(step.down), first.shape[1] - abs(step.across)
    return _tile_products(first, second, top, left, rows, columns, step.down, step.across)


def _total(sums: Vector, step: Step) -> tuple[float, float]:
    parts = [sums]
    if _is_on_axis(step):
        parts.append(sums.sum(axis=0 if abs(step.down) > abs(step.across) else 1))
    return float(sums.sum()), max(float(part.var() * part.size) for part in parts)


def _measure(noise: Pattern, lag: Step, sigma: float, energy: float) -> tuple[float, Step]:
    """The z of one lag: against the lags around it, or between tiles, whichever is lower."""
    sums = _products_by_tile(noise, noise, lag)
    product, variance = _total(sums, lag)
    overlap = lag.overlap(shape_of(noise))
    z = product / max(sigma * energy * math.sqrt(overlap), math.sqrt(variance), 1.0)
    if z > _SIGNIFICANT and _without_lines(sums, lag) < _LEAST_OFF_LINES * product:
        z = 0.0
    return z, Step(lag.down, lag.across, product / (energy * overlap))


def _without_lines(sums: Vector, step: Step) -> float:
    """The total, with each strip of tiles along the step held to the median of those beside it.

    A straight edge in the scene repeats along itself at any slant, but only in its own strip.
    """
    rows, columns = np.indices(sums.shape)
    across_strips = (rows * step.across - columns * step.down) / math.hypot(step.down, step.across)
    strips = np.rint(across_strips - across_strips.min()).astype(np.intp).ravel()
    counts = np.bincount(strips)
    means = np.pad(np.bincount(strips, sums.ravel()) / np.maximum(counts, 1), _BESIDE, "reflect")
    return float(np.median(sliding_window_view(means, 2 * _BESIDE + 1), axis=1) @ counts)


def _autocorrelation(noise: Pattern, grid: Shape) -> Plane:
    """At the lags that point down: 1 at no lag, and divided by the root of each lag's overlap.

    That gives chance the same spread at all lags. Negative lags across lie at the right edge.
    """
    spectrum = fourier.forward(noise, grid)
    fourier.square(spectrum)
    surface = fourier.inverse(spectrum, (grid[0] // 2 + 1, grid[1]))
    surface /= surface[0, 0] or 1
    surface /= _root_of_overlap(len(surface), noise.shape[0], grid[0])[:, np.newaxis]
    surface /= _root_of_overlap(grid[1], noise.shape[1], grid[1])
    return surface


def _root_of_overlap(count: int, side: int, period: int) -> Plane:
    lags = np.arange(count, dtype=np.float32)
    overlap = np.maximum(1 - lags / side, 0) + np.maximum(1 - (period - lags) / side, 0)
    root: Plane = np.sqrt(overlap)
    return root


def _peaks(surface: Plane) -> NDArray[np.intp]:
    """The row and column of each promising local maximum at a far lag, the highest first."""
    height, width = surface.shape
    is_promising = surface > _PROMISING * robust_sigma(surface[::7, ::7])
    rows, columns = np.divmod(np.flatnonzero(is_promising), width)
    heights = surface[rows, columns]
    is_peak = (rows >= OWN_LAGS) | (np.minimum(columns, width - columns) >= OWN_LAGS)
    is_peak &= (rows > 0) | (2 * columns < width)  # the first row holds each lag twice
    for down, across in itertools.product((-1, 0, 1), repeat=2):
        neighbours = np.clip(rows + down, 0, height - 1), (columns + across) % width
        is_peak &= heights >= surface[neighbours]
    order = np.argsort(-heights[is_peak], kind="stable")
    peaks: NDArray[np.intp] = np.column_stack((rows, columns))[is_peak][order]
    return peaks


def _local_sigma(surface: Plane, row: int, column: int) -> float:
    """A scene's texture raises a whole region of lags, and JPEG blocks all those on their grid.

    Straight edges raise a ridge along an axis.
    """
    height, width = surface.shape

    def spread(down: int, across: int, stride: int = 1) -> float:
        rows = row + stride * np.arange(-down, down + 1)
        columns = (column + stride * np.arange(-across, across + 1)) % width
        return robust_sigma(surface[np.ix_(rows[(rows >= 0) & (rows < height)], columns)])

    sideways = min(column, width - column)
    grid = math.gcd(row, sideways, _JPEG_BLOCK)
    return max(
        spread(_SURROUNDINGS, _SURROUNDINGS),
        spread(_JPEG_BLOCK, _JPEG_BLOCK, grid) if grid > 1 else 0.0,
        spread(0, _SURROUNDINGS) if row <= _AXIS_WIDTH else 0.0,
        spread(_SURROUNDINGS, 0) if sideways <= _AXIS_WIDTH else 0.0,
    )


@kernel
def _tile_products(
    first: Pattern,
    second: Pattern,
    top: int,
    left: int,
    rows: int,
    columns: int,
    down: int,
    across: int,
) -> NDArray[np.float64]:
    sums = np.zeros((-(-rows // _TILE), -(-columns // _TILE)))
    band = np.empty(columns, np.int32)
    for tile_row in range(sums.shape[0]):
        band[:] = 0
        for y in range(top + tile_row * _TILE, top + min((tile_row + 1) * _TILE, rows)):
            ours, theirs = first[y, left:], second[y + down, left + across :]
            for x in range(columns):
                band[x] += np.int32(ours[x]) * np.int32(theirs[x])
        for x in range(columns):
            sums[tile_row, x // _TILE] += band[x]
    return sums


@kernel
def _subtract_chain_means(plane: Plane, down: int, across: int) -> None:
    height, width = plane.shape
    for y in range(height):
        for x in range(width):
            if y >= down and 0 <= x - across < width:
                continue  # not the first of its chain
            length = height * width
            if down:
                length = (height - 1 - y) // down + 1
            if across:
                length = min(length, (width - 1 - x if across > 0 else x) // abs(across) + 1)
            total = 0.0
            for link in range(length):
                total += plane[y + link * down, x + link * across]
            for link in range(length):
                plane[y + link * down, x + link * across] -= total / length
