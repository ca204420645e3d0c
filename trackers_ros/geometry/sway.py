"""How far a fixed camera has swayed from its usual view."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.cells import strongest_in_cells

_WIDTH, _CELLS, _FEWEST = 320, 9, 10  # px at which it is measured, cells along a side, and corners
_MEMORY = 60.0  # s, over which the usual view is the mean
_STILL = 0.5  # px; less is taken for none
_REST = 0.5  # s between looks at a camera that has been still


class Sway:
    def __init__(self) -> None:
        self._reference: tuple[Image, Array] | None = None
        self._usual, self._last, self._base = np.zeros((3, 3))
        self._start = self._time = self._moved = 0.0

    def measure(self, time: float, image: Image) -> Array:
        """Pixels right and down, and radians clockwise, by which this image lies off the usual one."""
        if self._reference and time - self._moved > 2 and 0 <= time - self._time < _REST:
            return np.zeros(3)
        scale = max(1, round(image.shape[1] / _WIDTH))
        small = cv2.resize(image, None, fx=1 / scale, fy=1 / scale, interpolation=cv2.INTER_AREA)
        small = cv2.cvtColor(small, cv2.COLOR_BGR2GRAY) if small.ndim == 3 else small
        small = cv2.convertScaleAbs(
            small, alpha=110 / (cv2.mean(small)[0] + 1)
        )  # the flow cannot take a change of gain
        if self._reference is None:
            self._start = self._time = self._moved = time
        shift, share = self._against_reference(small)
        if shift is not None and share > 0.3:
            self._last = self._base + shift * (scale, scale, 1)
        if share < 0.4:  # the light or the traffic has changed too much
            self._reference, self._base = (small, _spread_corners(small)), self._last
        step, self._time = abs(time - self._time), time
        self._usual = self._usual + (self._last - self._usual) * step / (
            min(abs(time - self._start), _MEMORY) + step + 1e-9
        )
        off = self._last - self._usual
        if np.abs(off * (1, 1, image.shape[1] / 2)).max() > _STILL:
            self._moved = time
        return off if time - self._moved < 1 and self._moved > self._start else np.zeros(3)

    def _against_reference(self, small: Image) -> tuple[Array | None, float]:
        if self._reference is None or len(self._reference[1]) < _FEWEST:
            return None, 0
        before, corners = self._reference
        moved, status, _ = cv2.calcOpticalFlowPyrLK(
            before, small, corners, corners.copy(), winSize=(11, 11), maxLevel=2
        )
        middle, kept = np.array(small.shape[::-1]) / 2, status.ravel() == 1
        if kept.sum() < _FEWEST:
            return None, 0
        motion, agree = cv2.estimateAffinePartial2D(
            corners[kept] - middle, moved[kept] - middle, ransacReprojThreshold=0.5
        )
        if motion is None or agree.sum() < _FEWEST:
            return None, 0
        return np.array([motion[0, 2], motion[1, 2], motion[1, 0]]), agree.sum() / kept.sum()


def _spread_corners(grey: Image) -> Array:
    """The best of each cell. The strongest of all are on vehicles, and a queue that moves off would pass for sway."""
    high, wide = (side // _CELLS for side in grey.shape)
    if not (high and wide):
        return np.zeros((0, 1, 2))
    corners, _ = strongest_in_cells(cv2.cornerMinEigenVal(grey, 5), (_CELLS, _CELLS), (high, wide))
    return corners[:, None].astype(np.float32)


def steadied(image: Image, sway: Array) -> Image:
    if not sway.any():
        return image
    size = image.shape[1], image.shape[0]
    back: Array = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), -np.degrees(sway[2]), 1)
    back[:, 2] += sway[:2]
    return cv2.warpAffine(
        image, back, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE
    )
