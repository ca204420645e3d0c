"""Image boxes, as (left, top, right, bottom), and solid boxes on the road."""

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.geometry.pose import turn

_NEAREST = 0.2  # m
FOOTPRINT = np.array([[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]])
"""A footprint's corners in units of its length and width, anticlockwise from the front left."""


def area(boxes: Array) -> Array:
    return (boxes[..., 2] - boxes[..., 0]) * (boxes[..., 3] - boxes[..., 1])


def shared_area(first: Array, second: Array) -> Array:
    """The area in both boxes; the shapes (..., 4) are broadcast."""
    return _core.box_overlaps(first, second)[0][()]


def overlap(first: Array, second: Array) -> Array:
    """Intersection over union; the shapes (..., 4) are broadcast."""
    return _core.box_overlaps(first, second)[1][()]


def greatest_overlaps(boxes: Array, others: Array) -> Array:
    """Each box's intersection over union with the one of the `others` that it overlaps most."""
    greatest, (rows, columns) = np.zeros(len(boxes)), _core.intersecting_pairs(boxes, others)
    np.maximum.at(greatest, rows, overlap(boxes[rows], others[columns]))
    return greatest


def clip(boxes: Array, width: int, height: int) -> Array:
    return np.minimum(np.maximum(boxes, 0), (width, height, width, height))


def footprints(poses: Array, sizes: Array) -> Array:
    """The corners, shape (..., 4, 2), for poses (x, y, yaw) and sizes (length, width, ...)."""
    return poses[..., None, :2] + turn(FOOTPRINT * sizes[..., None, :2], poses[..., None, 2])


def in_front(points: Array) -> Array:
    """The part of a polygon, in homogeneous pixels, that is in front of the camera."""
    kept = []
    for point, following in zip(points, np.roll(points, -1, axis=0), strict=True):
        if point[2] >= _NEAREST:
            kept.append(point)
        if (point[2] >= _NEAREST) != (following[2] >= _NEAREST):
            kept.append(point + (following - point) * (_NEAREST - point[2]) / (following[2] - point[2]))
    return np.array(kept)
