"""How the whole picture moves when the camera does."""

import cv2
import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.geometry.picture import Picture, level_for

_WIDTH = 400  # px, at about which it is measured
_CORNERS, _FEWEST = 80, 10


def background_motion(before: Picture, after: Picture, ignored: Array | None = None) -> Array | None:
    """The affine map, shape (2, 3), that most corners outside the box `ignored` follow. None if there is none."""
    level = level_for(before.width / _WIDTH)
    first, second = before.grey(level), after.grey(level)
    mask = np.full_like(first, 255)
    if ignored is not None:
        left, top, right, bottom = np.clip(ignored / 2**level, 0, max(first.shape)).astype(int)
        mask[top : bottom + 1, left : right + 1] = 0
    corners = cv2.goodFeaturesToTrack(first, _CORNERS, 0.01, max(first.shape) / 30, mask=mask)
    if corners is None or len(corners) < _FEWEST:
        return None
    moved, status, _ = cv2.calcOpticalFlowPyrLK(first, second, corners, corners.copy(), winSize=(13, 13), maxLevel=3)
    if (kept := status.ravel() == 1).sum() < _FEWEST:
        return None
    motion, agree = cv2.estimateAffine2D(corners[kept], moved[kept], ransacReprojThreshold=1.0)
    return None if motion is None or agree.sum() < _FEWEST else motion * (1, 1, 2**level)
