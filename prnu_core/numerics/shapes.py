"""A frame's size and its parts. This needs no NumPy, which the quick commands never load."""

from typing import NamedTuple

Shape = tuple[int, int]
"""Rows, then columns."""


def turned(shape: Shape, rotation: int) -> Shape:
    """The shape after a rotation by this many degrees."""
    return (shape[1], shape[0]) if rotation % 180 else shape


class Area(NamedTuple):
    top: int
    left: int
    rows: int
    columns: int

    @property
    def shape(self) -> Shape:
        return self.rows, self.columns

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.rows), slice(self.left, self.left + self.columns)

    def moved(self, down: int, across: int) -> "Area":
        return Area(self.top + down, self.left + across, self.rows, self.columns)

    def grown(self, margin: int) -> "Area":
        return Area(
            self.top - margin, self.left - margin, self.rows + 2 * margin, self.columns + 2 * margin
        )

    def shared_pixels(self, other: "Area") -> int:
        shared = other.moved(-self.top, -self.left).within(self.shape)
        return shared.rows * shared.columns if shared else 0

    def within(self, frame: Shape) -> "Area | None":
        """The part of it that lies in a frame of this size."""
        top, left = max(self.top, 0), max(self.left, 0)
        rows = min(self.top + self.rows, frame[0]) - top
        columns = min(self.left + self.columns, frame[1]) - left
        return Area(top, left, rows, columns) if rows > 0 and columns > 0 else None
