"""Find any cut at any scale: for each scale in turn, every shift at once, at a reduced size."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from prnu_core.geometry.alignment import area_on_sensor, from_sensor
from prnu_core.geometry.cache import Reduced
from prnu_core.geometry.deep.space import Guess, pitches_to_try
from prnu_core.geometry.placement import Placement
from prnu_core.geometry.transforms import TURNS, Transform
from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Plane, Weighted, shape_of
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.packed import multiply_conjugate, packed_spectrum, whole_energy
from prnu_core.numerics.resampling import Axis, resample, resize
from prnu_core.numerics.shapes import Area, Shape, turned

_HEADROOM = 1.2  # of the copy from which all the scales are made, over the largest of them
# Two neighbouring shifts, added, stand for the half pixel between them. They correlate by about ¼.
_PAIR_GAIN = np.float32(1 / math.sqrt(2.5))


def guess_scaled(
    residual: Weighted, level: Reduced, frame: Shape, likely: Sequence[float]
) -> Iterator[Guess]:
    """The best guess for each scale and turn. The pitches nearest to the `likely` go first."""
    shape = shape_of(residual)
    trials = [
        (pitch, quarter)
        for quarter in (0, 90)
        for pitch in pitches_to_try(turned(shape, quarter), frame, level.pitch)
    ]
    if not trials:
        return
    if likely:
        trials.sort(key=lambda trial: min(abs(math.log(trial[0] / each)) for each in likely))
    shrink = min(_HEADROOM * max(trials)[0] / level.pitch, 1)
    base = resize(residual, (round(shape[0] * shrink), round(shape[1] * shrink)))
    # The pattern is turned in place of the picture, so that one transform serves four turns.
    patterns = {turn: _Turned(level, turn) for turn in TURNS}
    for pitch, quarter in trials:
        own = [each for turn, each in patterns.items() if turn.rotation % 180 == quarter]
        axes = [
            Axis(0, level.pitch / pitch * small / side, min(int(side * pitch / level.pitch), room))
            for small, side, room in zip(base.shape, shape, own[0].shape, strict=True)
        ]
        scaled = resample(base, *axes)
        spectrum = fourier.forward(scaled, fourier.fast_grid(own[0].shape))
        for each in own:
            yield each.best_guess(spectrum, shape_of(scaled), shape, pitch)


class _Turned:
    """The reduced pattern as it would lie in the picture's file."""

    def __init__(self, level: Reduced, turn: Transform) -> None:
        pattern = from_sensor(level.pattern, turn)
        self.shape = shape_of(pattern)
        self._turn, self._pitch = turn, level.pitch
        self._spectrum = packed_spectrum(pattern)

    def best_guess(
        self, spectrum: fourier.Spectrum, scaled: Shape, picture: Shape, pitch: float
    ) -> Guess:
        cross = spectrum.copy()
        multiply_conjugate(cross, self._spectrum)
        energy, grid = whole_energy(cross.view(np.float32)), fourier.grid_of(cross)
        rows, columns = (room - own + 2 for room, own in zip(self.shape, scaled, strict=True))
        surface = fourier.inverse(cross, (min(rows, grid[0]), min(columns, grid[1])))
        peak, y, x = _highest(surface)
        z = peak / math.sqrt(max(energy, 1.0) / math.prod(grid))
        # In halves of the reduced pattern's pixels.
        extent = (round(2 * side * pitch / self._pitch) for side in picture)
        whole = (2 * self.shape[0], 2 * self.shape[1])
        area = area_on_sensor(Area(y, x, *extent), whole, self._turn)
        corner = area.top * self._pitch / 2, area.left * self._pitch / 2
        upright = turned(picture, self._turn.rotation)
        return Guess(z, Placement.at(upright, corner, (pitch, pitch), self._turn), self._pitch)


@kernel
def _highest(surface: Plane) -> tuple[float, int, int]:
    """The highest correlation, and where it lies in half pixels."""
    best, best_y, best_x = np.float32(0), 0, 0
    for y in range(len(surface) - 1):
        upper, lower = surface[y], surface[y + 1]
        for x in range(surface.shape[1] - 1):
            down, across = upper[x] + lower[x], upper[x] + upper[x + 1]
            both = (down + upper[x + 1] + lower[x + 1]) * _PAIR_GAIN
            between = max(down, across, both) * _PAIR_GAIN
            if max(upper[x], between) > best:
                best = max(upper[x], between)
                is_between = between > upper[x]
                best_y = 2 * y + int(is_between and max(down, both) > across)
                best_x = 2 * x + int(is_between and max(across, both) > down)
    return float(best), best_y, best_x
