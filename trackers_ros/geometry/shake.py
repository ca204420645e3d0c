"""Camera shake: how far a fixed camera has turned from its usual view."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.features import global_motion, strongest_in_cells

_WIDTH, _CELLS = 320, 9  # px at which it is measured, and cells along a side
_MEMORY = 60.0  # s, over which the usual view is the mean
_STILL = 0.5  # px; less is taken for none
_REST = 0.5  # s between looks at a camera that has been still


class ShakeEstimator:
    def __init__(self) -> None:
        self._reference: tuple[Image, Array] | None = None
        self._usual, self._last, self._base = np.zeros((3, 3))
        self._start = self._time = self._moved = 0.0
        self._answer: tuple[float, Array] | None = None

    def measure(self, time: float, image: Image) -> Array:
        """Pixels right and down, and radians clockwise, by which this image lies off the usual one.

        Asking again for the same time measures nothing anew.
        """
        if self._answer is None or self._answer[0] != time:
            self._answer = time, self._measure(time, image)
        return self._answer[1]

    def _measure(self, time: float, image: Image) -> Array:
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
        if self._reference is None:
            return None, 0
        before, corners = self._reference
        motion, share = global_motion(before, small, corners, affine=False)
        if motion is None:
            return None, 0
        middle = np.array(small.shape[::-1]) / 2
        return np.array([*(motion @ (*middle, 1) - middle), motion[1, 0]]), share


def _spread_corners(grey: Image) -> Array:
    """The best of each cell. The strongest of all are on vehicles, and a queue that moves off would pass for shake."""
    high, wide = (side // _CELLS for side in grey.shape)
    if not (high and wide):
        return np.zeros((0, 2))
    return strongest_in_cells(cv2.cornerMinEigenVal(grey, 5), (_CELLS, _CELLS), (high, wide))[0]


def steadied(image: Image, shake: Array) -> Image:
    if not shake.any():
        return image
    size = image.shape[1], image.shape[0]
    back: Array = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), -np.degrees(shake[2]), 1)
    back[:, 2] += shake[:2]
    return cv2.warpAffine(
        image, back, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REPLICATE
    )
