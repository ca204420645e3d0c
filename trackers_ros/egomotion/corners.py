"""Corners of the still scene, followed from one frame to the next."""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Mask, quantile
from trackers_ros.geometry.features import lucas_kanade, strongest_in_cells

_CELLS, _MOST, _ENOUGH = 500, 240, 80
# Of the smaller eigenvalue, as OpenCV scales it. Weak corners lie on edges, and slide along them.
_THRESHOLD_LIMITS, _THRESHOLD_SHARE = (1e-4, 2e-3), 0.05


def follow_corners(before: Image, after: Image, free: Image, turned: Array) -> tuple[Array, Array, Mask]:
    """Pixels in `before`, where they went in `after`, and which of them lie where `free` is not zero.

    `turned` is the homography of the rotation that is expected, where the search starts.
    """
    found = _strongest_in_each_cell(before)
    still = free[found[:, 1], found[:, 0]] > 0
    # In a queue there is little but traffic; and what runs parallel to us has our epipole.
    if still.sum() >= _ENOUGH:
        found, still = found[still], still[still]
    found, still = found[:_MOST], still[:_MOST]
    if not len(found):
        return found, found, still
    guesses = cv2.perspectiveTransform(found[None].astype(np.float32), turned)[0]
    moved, kept, _ = lucas_kanade(before, after, found, guesses, iterations=12)
    flows = np.linalg.norm(moved - found, axis=1)
    if quantile(flows, 0.7) > 0.5:
        kept &= flows > 0.08  # what stays put while the scene moves is a bonnet or a caption
    return found[kept].astype(float), moved[kept].astype(float), still[kept]


def _strongest_in_each_cell(image: Image) -> Array:
    """The strongest come first."""
    side = max(4, round(math.sqrt(image.size / _CELLS)))
    (height, width), rows, columns = image.shape, *((length - 4) // side for length in image.shape)
    first = (height - rows * side) // 2, (width - columns * side) // 2
    corners, strengths = strongest_in_cells(cv2.cornerMinEigenVal(image, 5), (rows, columns), (side, side), first)
    least, most = _THRESHOLD_LIMITS
    strong = strengths > min(max(_THRESHOLD_SHARE * quantile(strengths, 0.95), least), most)
    return corners[strong][np.argsort(-strengths[strong], kind="stable")]
