"""Corners of the still scene, followed from one frame to the next."""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Mask, quantile
from trackers_ros.geometry.cells import strongest_in_cells

_CELLS, _MOST, _ENOUGH = 500, 240, 80
# Of the smaller eigenvalue, as OpenCV scales it. Weak corners lie on edges, and slide along them.
_THRESHOLD_LIMITS, _THRESHOLD_SHARE = (1e-4, 2e-3), 0.05
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.02)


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
    start = found[:, None].astype(np.float32)
    guess = cv2.perspectiveTransform(start, turned)
    moved, status, _ = cv2.calcOpticalFlowPyrLK(
        before, after, start, guess, winSize=(9, 9), maxLevel=3, criteria=_STOP, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
    )
    kept, flows = status.ravel() == 1, np.linalg.norm(moved - start, axis=2).ravel()
    if quantile(flows, 0.7) > 0.5:
        kept &= flows > 0.08  # what stays put while the scene moves is a bonnet or a caption
    return found[kept].astype(float), moved[kept, 0].astype(float), still[kept]


def _strongest_in_each_cell(image: Image) -> Array:
    """The strongest come first."""
    side = max(4, round(math.sqrt(image.size / _CELLS)))
    (height, width), rows, columns = image.shape, *((length - 4) // side for length in image.shape)
    first = (height - rows * side) // 2, (width - columns * side) // 2
    corners, strengths = strongest_in_cells(cv2.cornerMinEigenVal(image, 5), (rows, columns), (side, side), first)
    least, most = _THRESHOLD_LIMITS
    strong = strengths > min(max(_THRESHOLD_SHARE * quantile(strengths, 0.95), least), most)
    return corners[strong][np.argsort(-strengths[strong], kind="stable")]
