"""How high the ground lies. A verge or a banked road leaves the plane that the vehicle stands on."""

import cv2
import numpy as np

from trackers_ros.arrays import Array

_CELLS, _SMOOTHING = 48, 1.0  # across the square that is covered, and the deviation of the kernel in cells
_STEP = 0.5  # of the least obstacle's height: what lies this near to the ground so far is ground too
_ROUNDS = 3
_PLANE_WEIGHT = 0.15  # in points a cell


def ground_heights(places: Array, min_height: float, reach: float) -> Array:
    """Beneath each of the `places`, shape (n, 3), in metres. Those further than `reach` share the border's cells.

    It grows outwards from the plane, as far as it rises gently. It never sinks, since reflections seem to lie beneath.
    """
    rows, columns = np.clip((places[:, :2] / reach + 1) * (_CELLS / 2), 0, _CELLS - 1).astype(int).T
    cells, heights, ground = rows * _CELLS + columns, places[:, 2], np.zeros(len(places))
    for _ in range(_ROUNDS):
        near = np.abs(heights - ground) < _STEP * min_height
        totals = [np.bincount(cells[near], each, _CELLS**2) for each in (heights[near], None)]
        smooth = cv2.GaussianBlur(np.stack(totals, -1).astype(np.float32).reshape(_CELLS, -1, 2), (5, 5), _SMOOTHING)
        ground = np.maximum(smooth[..., 0] / (smooth[..., 1] + _PLANE_WEIGHT), 0).ravel()[cells]
    return ground
