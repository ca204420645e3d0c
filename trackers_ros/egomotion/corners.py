"""Corners of the still scene, followed from one frame to the next."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image

_CORNERS, _ENOUGH = 250, 100
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.02)


def follow_corners(before: Image, after: Image, free: Image, turned: Array) -> tuple[Array, Array]:
    """Pixels in `before`, where `free` is not zero if there are enough, and where they went in `after`.

    `turned` is the homography of the rotation that is expected, where the search starts.
    """
    found = cv2.goodFeaturesToTrack(before, _CORNERS, 0.003, before.shape[1] / 60, mask=free)
    if (found is None or len(found) < _ENOUGH) and not free.all():
        # In a queue there is little else, and traffic that runs parallel to us has our epipole.
        found = cv2.goodFeaturesToTrack(before, _CORNERS, 0.003, before.shape[1] / 60)
    if found is None:
        return np.empty((0, 2)), np.empty((0, 2))
    moved, kept, _ = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        found,
        cv2.perspectiveTransform(found, turned),
        winSize=(9, 9),
        maxLevel=3,
        criteria=_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    kept = kept.ravel() == 1
    return found.reshape(-1, 2)[kept].astype(float), moved.reshape(-1, 2)[kept].astype(float)
