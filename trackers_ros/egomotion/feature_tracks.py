"""Corners of the scene, followed over many frames, each with its inverse range."""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Mask, quantile
from trackers_ros.egomotion.relative_pose import INVERSE_RANGE_SPREAD, Fit
from trackers_ros.geometry.features import lucas_kanade, strongest_in_cells

_CELLS, _MOST, _REFILL = 450, 260, 0.8  # new corners are looked for when no more than this share is left
# Of the smaller eigenvalue, as OpenCV scales it. Weak corners lie on edges, and slide along them.
_THRESHOLD_LIMITS, _THRESHOLD_SHARE = (1e-4, 2e-3), 0.05
_NEIGHBOURHOOD, _CONTRAST, _FAINTEST = 31, 30, 5.0  # px, and grey levels
_WINDOW = 8  # px; OpenCV works on eight at once, so a narrower one takes twice as long
_MISFIT = 18  # the mean difference in grey levels from which on a corner is lost
_LEAST_NOISE = 0.1  # px
_GREY_NOISE = 0.004  # px for a corner of unit strength, which places a faint one less well
_STRONG = 0.3  # px of noise
_SLIDE = 0.02  # the share by which a corner's range changes as it slides over its surface, in a camera height of travel
_UNKNOWN = 1e6  # the variance of an inverse range that has not been measured


def normalised(grey: Image) -> tuple[Image, Array]:
    """The image with the same contrast everywhere, and the gain that this took.

    Then neither a dark street nor a change of exposure upsets the flow.
    """

    def around(image: Image) -> Array:
        for _ in range(2):  # only exact halves are quick
            rows, columns = (max(side // 2, 1) for side in image.shape)
            image = cv2.resize(image[: 2 * rows, : 2 * columns], (columns, rows), interpolation=cv2.INTER_AREA)
        return cv2.boxFilter(image, cv2.CV_32F, (_NEIGHBOURHOOD // 4,) * 2)

    detail: Array = cv2.subtract(grey, cv2.resize(around(grey), grey.shape[::-1]), dtype=cv2.CV_32F)
    gain = cv2.resize(_CONTRAST / (around(cv2.convertScaleAbs(detail)) + _FAINTEST), grey.shape[::-1])
    detail *= gain
    return cv2.add(detail, 128.0, dtype=cv2.CV_8U), gain  # type: ignore[call-overload]


class FeatureTracks:
    """`anchors` are the corners' pixels in the keyframe, and `pixels` those in the last image.

    `inverse_ranges` and their `variances` are from the keyframe's camera, in 1 / camera heights. `lost` are the anchors
    of the strong ones that have been lost since the keyframe. `noise` is in pixels.
    """

    def __init__(self) -> None:
        self.anchors = self.pixels = self.lost = np.zeros((0, 2))
        self.inverse_ranges = self.variances = self.noise = np.zeros(0)
        self.ids, self._count, self._filled = np.zeros(0, int), 0, _MOST
        self._image: Image | None = None

    def __len__(self) -> int:
        return len(self.pixels)

    @property
    def known(self) -> Mask:
        """Whose range has been measured."""
        return self.variances < INVERSE_RANGE_SPREAD**2

    @property
    def strong(self) -> Mask:
        """The others may be the sensor's noise, which moves and vanishes by itself."""
        return self.noise < _STRONG

    def follow(self, image: Image, guesses: Array) -> None:
        assert self._image is not None
        moved, found, misfit = lucas_kanade(self._image, image, self.pixels, guesses, window=_WINDOW, iterations=12)
        found &= (misfit < _MISFIT) & ((moved > 1) & (moved < np.subtract(image.shape[::-1], 2))).all(axis=1)
        self.pixels, self._image, self.lost = (
            moved.astype(float),
            image,
            np.vstack([self.lost, self.anchors[~found & self.strong]]),
        )
        self.keep(found)

    def keep(self, kept: Mask) -> None:
        self.anchors, self.pixels, self.noise = self.anchors[kept], self.pixels[kept], self.noise[kept]
        self.inverse_ranges, self.variances = self.inverse_ranges[kept], self.variances[kept]
        self.ids = self.ids[kept]

    def forget_ranges(self) -> None:
        self.variances = np.full(len(self), _UNKNOWN)

    def triangulate(self, fit: Fit, directions: Array, measured: bool) -> None:
        """Carry the ranges over to the camera at the end of `fit`. `directions` are the anchors', as unit vectors."""
        lever = fit.pose.distance * fit.leverage
        gains = self.variances * lever / (self.variances * lever**2 + fit.noise**2) * measured
        nearness = self.inverse_ranges + gains * (fit.parallax - self.inverse_ranges * lever)
        variances = self.variances * np.maximum(1 - gains * lever, 1e-12)
        growth = 1 / np.maximum(np.linalg.norm(directions - nearness[:, None] * fit.pose.translation, axis=1), 0.2)
        self.inverse_ranges = nearness * growth
        self.variances = variances * growth**4 + (_SLIDE * nearness) ** 2 * min(abs(fit.pose.distance), 1)

    def rescale(self, factor: float) -> None:
        """All ranges are `factor` times what they were taken to be."""
        self.inverse_ranges, self.variances = self.inverse_ranges / factor, self.variances / factor**2

    def start_keyframe(self, image: Image, gain: Array, free: Image) -> None:
        """Anchor all at their present pixels, and add corners in the empty cells, first where `free` is not zero."""
        side = max(4, round(math.sqrt(image.size / _CELLS)))
        (height, width), rows, columns = image.shape, *(max((length - 8) // side, 0) for length in image.shape)
        first = (height - rows * side) // 2, (width - columns * side) // 2
        corners, strengths = np.zeros((0, 2), int), np.zeros(0)
        if rows and columns and len(self) < _REFILL * self._filled:
            cells = np.clip((self.pixels - first[::-1]) // side, 0, (columns - 1, rows - 1)).astype(int) @ (1, columns)
            corners, strengths = strongest_in_cells(
                cv2.cornerMinEigenVal(image, 5), (rows, columns), (side, side), first
            )
            least, most = _THRESHOLD_LIMITS
            strengths[strengths < min(max(_THRESHOLD_SHARE * quantile(strengths, 0.95), least), most)] = 0
            strengths[cells] = 0
            strengths = strengths / gain[corners[:, 1], corners[:, 0]] ** 2
            order = np.lexsort((-strengths, free[corners[:, 1], corners[:, 0]] == 0))
            order = order[strengths[order] > 0][: max(_MOST - len(self), 0)]
            corners, strengths = corners[order], strengths[order]
            self._filled = max(len(self) + len(corners), _MOST // 2)
        self.noise = np.append(self.noise, np.sqrt(_LEAST_NOISE**2 + _GREY_NOISE**2 / strengths))
        self.anchors = self.pixels = np.vstack([self.pixels, corners])
        self.inverse_ranges = np.append(self.inverse_ranges, np.zeros(len(corners)))
        self.variances = np.append(self.variances, np.full(len(corners), _UNKNOWN))
        self.ids, self._count = np.append(self.ids, self._count + np.arange(len(corners))), self._count + len(corners)
        self._image, self.lost = image, np.zeros((0, 2))
