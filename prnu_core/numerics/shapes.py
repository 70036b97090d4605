"""The size of a frame. This needs no NumPy, which the quick commands never load."""

Shape = tuple[int, int]
"""Rows, then columns."""


def turned(shape: Shape, rotation: int) -> Shape:
    """After a rotation by this many degrees."""
    return (shape[1], shape[0]) if rotation % 180 else shape
