"""One marked object, followed from a moving camera with no calibration and no detector."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from trackers_ros.arrays import Array, Image
from trackers_ros.errors import InputError
from trackers_ros.estimation.dynamics import constant_velocity
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.estimation.kalman import KalmanFilter
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.features import global_motion
from trackers_ros.geometry.picture import Picture, level_for
from trackers_ros.measurement.corners import Corners
from trackers_ros.measurement.edges import Edges
from trackers_ros.measurement.mean_shift import MeanShift
from trackers_ros.measurement.measurer import GATE, RegionMeasurer

_LOST_AT = 2.0  # box sizes of standard deviation, for a measurer that has no test of its own
_RENEWED_AFTER, _RENEWED_FROM = 0.25, 0.5  # s, and the quality below which the view may be of an occluder
_AGILITY = (0.15, 5.0)  # the limits of a factor on the process noise, which is learned from the misses
_BACKGROUND_WIDTH, _BACKGROUND_CORNERS = 400, 80  # px at about which its motion is measured, and from how many
_SURFACE = np.array([0.01, 0.01, 0.003, 0.003])  # what a renewed model may be off by, in box sizes


@dataclass(frozen=True, eq=False)
class Followed:
    """The `verdict` is "seen", "occluded" or "lost". `box` is in pixels, and `angle` clockwise from the start.

    `search` is the matrix S of the ellipse x' inv(S) x <= 1 around `expected`, in which the centre was looked for.
    `threshold` is the share of a whole match that `Edges` asked for, and NaN for the other measurers.
    """

    verdict: str
    box: Array
    angle: float
    expected: Array
    search: Array
    threshold: float

    @property
    def search_area(self) -> float:
        return math.pi * math.sqrt(max(np.linalg.det(self.search), 0))


class Follower:
    """A Kalman filter on place, log scale and angle in the image, which is moved along with the background."""

    def __init__(self, measurer: RegionMeasurer, time: float, image: Image, box: ArrayLike) -> None:
        self._measurer, self._picture, self._time, self._learned = measurer, Picture(image), time, time
        measurer.learn(self._picture, {0: box})
        if 0 not in measurer.sides:
            raise InputError("the box is blank, under 8 pixels across, or mostly outside the image; mark the object")
        edges, self._sides = np.asarray(box, dtype=float), measurer.sides[0]
        self._base, self._lost, self._agility = np.zeros(4), False, 1.0
        size = math.sqrt(self._sides.prod())
        self._filter = KalmanFilter(constant_velocity(4, [1.0, 1.0, 0.2, 0.15]))
        start = np.concatenate([(edges[:2] + edges[2:]) / 2, np.zeros(6)])
        self._state = Gaussian(start, np.diag([0.5, 0.5, 0.005, 0.005, 2 * size, 2 * size, 0.3, 0.1]) ** 2)
        self.followed = self._result("seen", self._state[...], 0, math.nan)

    def update(self, time: float, image: Image) -> Followed:
        """Once it is lost, it stays so."""
        if self._lost:
            return self.followed
        picture = Picture(image)
        self._predict(time - self._time, _background_motion(self._picture, picture, self.followed.box))
        self._picture, self._time = picture, time
        prediction = trusted(self._state.mean[:4] - self._base, self._state.covariance[:4, :4])
        deviation = np.linalg.det(prediction.covariance[:2, :2]) ** 0.25
        sigmas, threshold, self._lost = GATE, math.nan, bool(deviation > _LOST_AT * self._size)
        if isinstance(self._measurer, Edges):
            search = self._measurer.search(0, prediction)
            sigmas, threshold, self._lost = search.sigmas, search.threshold, search.lost
        if found := None if self._lost else self._measurer.measure(picture, {0: prediction}).get(0):
            noise = found.covariance + np.diag(_SURFACE * (self._size, self._size, 1, 1)) ** 2
            self._state = self._filter.update(self._state, Sensor(np.eye(4, 8), noise), found.mean + self._base)
            miss = (found.mean - prediction.mean)[:2]
            surprise = miss @ np.linalg.solve((prediction.covariance + noise)[:2, :2], miss) / 2
            self._agility = float(np.clip(self._agility * (0.8 + 0.4 * surprise) ** 0.5, *_AGILITY))
        verdict = "lost" if self._lost else "seen" if found else "occluded"
        self.followed = self._result(verdict, prediction, sigmas, threshold)
        if found and self._is_due(time, found.quality):
            self._renew(picture)
        return self.followed

    @property
    def _size(self) -> float:
        return math.sqrt(self._sides.prod()) * math.exp(min(self._state.mean[2], 5))

    def _predict(self, duration: float, background: Array | None) -> None:
        # The noise is declared in box sizes times the agility, so the places are too for this step.
        units = np.tile([self._size, self._size, 1, 1], 2) * self._agility
        state = self._filter.predict(
            trusted(self._state.mean / units, self._state.covariance / np.outer(units, units)), duration
        )
        mean, covariance = state.mean * units, state.covariance * np.outer(units, units)
        if background is not None and (determinant := np.linalg.det(linear := background[:, :2])) > 0.5:
            moved = np.eye(8)
            moved[:2, :2] = moved[4:6, 4:6] = linear
            turn = math.atan2(linear[1, 0] - linear[0, 1], linear[0, 0] + linear[1, 1])
            mean = moved @ mean + [*background[:, 2], math.log(determinant) / 2, turn, 0, 0, 0, 0]
            covariance = moved @ covariance @ moved.T
        # The object is not at the background's depth, and so does not move quite as that does.
        parallax = np.array([0.04, 0.04, 0.025, 0.002, 0, 0, 0, 0]) * units
        self._state = trusted(mean, covariance + np.diag(parallax) ** 2)

    def _is_due(self, time: float, quality: float) -> bool:
        """Colours keep. An edge model keeps until the object's size changes, since renewing it lets it drift."""
        if isinstance(self._measurer, MeanShift) or (
            quality < _RENEWED_FROM and not isinstance(self._measurer, Corners)
        ):
            return False
        if isinstance(self._measurer, Edges):
            return abs(self._state.mean[2] - self._base[2]) > 0.06
        return time - self._learned >= _RENEWED_AFTER

    def _renew(self, picture: Picture) -> None:
        sides = self.followed.box[2:] - self.followed.box[:2]
        if picture.share_inside(self._state.mean[:2], sides) > 0.6 and sides.min() >= 8:
            self._measurer.learn(picture, {0: self.followed.box})
            self._base[2:], self._learned = self._state.mean[2:4], self._time

    def _result(self, verdict: str, prediction: Gaussian, sigmas: float, threshold: float) -> Followed:
        centre, half = self._state.mean[:2], self._sides * math.exp(min(self._state.mean[2], 5)) / 2
        box, search = np.concatenate([centre - half, centre + half]), sigmas**2 * prediction.covariance[:2, :2]
        return Followed(verdict, box, float(self._state.mean[3]), prediction.mean[:2], search, threshold)


def _background_motion(before: Picture, after: Picture, ignored: Array) -> Array | None:
    """The affine map, shape (2, 3), that most corners outside the box `ignored` follow. None if there is none."""
    level = level_for(before.width / _BACKGROUND_WIDTH)
    first = before.grey(level)
    mask = np.full_like(first, 255)
    left, top, right, bottom = np.clip(ignored / 2**level, 0, max(first.shape)).astype(int)
    mask[top : bottom + 1, left : right + 1] = 0
    corners = cv2.goodFeaturesToTrack(first, _BACKGROUND_CORNERS, 0.01, max(first.shape) / 30, mask=mask)
    motion = None if corners is None else global_motion(first, after.grey(level), corners[:, 0], affine=True)[0]
    return None if motion is None else motion * (1, 1, 2**level)
