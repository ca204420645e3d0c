"""Corners that are spread over an image. A grid keeps one tree, or one caption, from taking them all."""

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices


def strongest_in_cells(
    strength: Array, cells: tuple[int, int], sides: tuple[int, int], first: tuple[int, int] = (0, 0)
) -> tuple[Indices, Array]:
    """Each cell's best (column, row) of a single-precision image, and the strength there, row by row.

    The grid's `cells`, their `sides` and its `first` pixel are each (rows, columns).
    """
    places, strengths = np.empty((cells[0] * cells[1], 2), dtype=np.int64), np.empty(cells[0] * cells[1])
    kernel.run("strongest_in_cells", strength, strength.shape[1], cells[1], *sides, *first, places, strengths)
    return places, strengths
