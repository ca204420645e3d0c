"""Corners in an image: finding them, following them, and the motion that most of them share."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Indices, Mask

_CONVERGED = 0.02  # px
_FEWEST = 10  # corners that must agree on a global motion


def strongest_in_cells(
    strength: Array, cells: tuple[int, int], sides: tuple[int, int], first: tuple[int, int] = (0, 0)
) -> tuple[Indices, Array]:
    """Each cell's best (column, row), and the strength there. A grid keeps one tree or caption from taking them all.

    The grid's `cells`, their `sides` and its `first` pixel are each (rows, columns).
    """
    (rows, columns), (high, wide), (top, left) = cells, sides, first
    grid = strength[top : top + rows * high, left : left + columns * wide].reshape(rows, high, columns, wide)
    flat, index = grid.swapaxes(1, 2).reshape(rows * columns, high * wide), np.arange(rows * columns)
    best = flat.argmax(axis=1)
    places = np.column_stack(
        [left + index % columns * wide + best % wide, top + index // columns * high + best // wide]
    )
    return places, flat[index, best]


def lucas_kanade(
    before: Image,
    after: Image,
    points: Array,
    guesses: Array | None = None,
    *,
    window: int = 9,
    levels: int = 3,
    iterations: int = 30,
) -> tuple[Array, Mask, Array]:
    """Pyramidal Lucas-Kanade: where `points`, shape (n, 2), went, which were found, and their misfit in grey levels.

    The search starts at the `guesses`, or else at the points.
    """
    if not len(points):
        return np.zeros((0, 2), np.float32), np.zeros(0, dtype=bool), np.zeros(0)
    start, guess = (np.array(each, np.float32, order="C") for each in (points, points if guesses is None else guesses))
    moved, status, misfit = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        start,
        guess,
        winSize=(window, window),
        maxLevel=levels,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, iterations, _CONVERGED),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return moved.reshape(-1, 2), status.ravel() == 1, misfit.ravel()


def global_motion(before: Image, after: Image, corners: Array, *, affine: bool) -> tuple[Array | None, float]:
    """The map, shape (2, 3), that most `corners` follow, or None; and the share that does.

    It is `affine`, for a camera that travels, or else a similarity, for one that only shakes.
    """
    fit, window, levels, tolerance = (
        (cv2.estimateAffine2D, 13, 3, 1.0) if affine else (cv2.estimateAffinePartial2D, 11, 2, 0.5)
    )
    moved, found, _ = lucas_kanade(before, after, corners, window=window, levels=levels)
    if found.sum() < _FEWEST:
        return None, 0
    motion, agree = fit(corners[found].astype(np.float32), moved[found], ransacReprojThreshold=tolerance)
    return (None, 0) if motion is None or agree.sum() < _FEWEST else (motion, agree.sum() / found.sum())
