"""What differs from the empty scene, under a light and a camera gain that change."""

from functools import reduce

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Image
from trackers_ros.estimation.dynamics import constant_velocity
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.estimation.kalman import KalmanFilter
from trackers_ros.estimation.sensor import Sensor

_WIDTH = 640  # px; wider images are halved
_MEMORY, _HOLD = 6.0, 120.0  # s, in which the background follows the scene, and takes in what has stopped
_UPKEEP = 0.25  # s between updates of the model
_NOISE = 4.5  # grey levels at least
_SURE, _LIKELY = 5.55, 2.85  # standard deviations of change, for a seed and for what joins it
_DARKEST_SHADOW, _SHADOW_TINT = 0.5, 0.05  # shares of the background's brightness
_LIGHT = KalmanFilter(constant_velocity(3, 0.02))  # the log gain of each colour, and its drift
_LIGHT_SENSOR = Sensor(np.eye(3, 6), np.eye(3) * 0.002**2)
_MEAN = np.full(3, 1 / 3)


class Background:
    """`scale` is by how much the masks are smaller than the images."""

    def __init__(self) -> None:
        self._scene: Array | None = None
        self._light = Gaussian(np.zeros(6), np.eye(6) * 1e-4)
        self._start = self._time = self._kept_up = 0.0
        self.scale = 1

    def foreground(self, time: float, image: Image) -> Image:
        """A mask of 0 and 255, without shadows."""
        self.scale = 1 << max(0, int(np.ceil(np.log2(image.shape[1] / _WIDTH))))
        small: Image = cv2.resize(image, None, fx=1 / self.scale, fy=1 / self.scale, interpolation=cv2.INTER_AREA)
        if small.ndim == 2:
            small = small[..., None].repeat(3, axis=2)
        if self._scene is None or self._scene.shape != small.shape:
            self._scene, self._start, self._time, self._kept_up = small.astype(np.float32), time, time, time
            self._variance = np.full(small.shape[:2], _NOISE**2, np.float32)
            self._trust = np.full(small.shape[:2], 1 / _NOISE, np.float32)
            self._stored, self._before = small.copy(), small
        gain = self._gain(small, abs(time - self._time))
        levels = cv2.convertScaleAbs(np.arange(256).reshape(1, -1, 1) * gain)  # it clips as the camera does
        expected: Image = cv2.LUT(self._stored, levels)
        self._time = time
        change = _brightest(cv2.absdiff(small, expected))
        deviations, gained = change * self._trust, max(gain.mean(), 0.5) ** 0.5  # noise grows with the gain
        changed = (deviations > float(_LIKELY * gained)).view(np.uint8) * np.uint8(255)
        shadows = _core.shadows(small, expected, changed, darkest=_DARKEST_SHADOW, tint=_SHADOW_TINT)
        mask = _objects(changed - shadows, deviations > float(_SURE * gained))
        if abs(time - self._kept_up) >= _UPKEEP:
            self._keep_up(small, expected, gain, change, changed, mask)
        return mask

    def _gain(self, image: Image, duration: float) -> Array:
        """Light multiplies, so in logarithms its filter is linear. The median tells it, as most is background."""
        # A row for each colour, since NumPy is slow to reduce along a short axis.
        now, usual = (
            np.array(cv2.split(each[3::9, 3::9]), np.float32).reshape(3, -1) for each in (image, self._stored)
        )
        clear = (np.minimum(now, usual).min(axis=0) > 15) & (np.maximum(now, usual).max(axis=0) < 250)
        self._light = _LIGHT.predict(self._light, min(duration, 1))
        if clear.sum() > 20:
            ratios = np.log(now.compress(clear, axis=1) / usual.compress(clear, axis=1))
            # Of those, the ones near the expected gain are the road; unless few are, for then the gain has stepped.
            near = np.abs(ratios - self._light.mean[:3, None]).max(axis=0) < 0.06
            if near.mean() < 0.25:
                self._light = trusted(
                    self._light.mean * (1, 1, 1, 0, 0, 0), self._light.covariance + np.diag([1, 1, 1, 0, 0, 0])
                )
                near[:] = True
            self._light = _LIGHT.update(self._light, _LIGHT_SENSOR, np.median(ratios.compress(near, axis=1), axis=1))
        return np.exp(np.clip(self._light.mean[:3], -3, 3))

    def _keep_up(self, image: Image, expected: Image, gain: Array, change: Image, changed: Image, mask: Image) -> None:
        assert self._scene is not None
        step, self._kept_up = min(abs(self._time - self._kept_up), 1), self._time
        rate = step / min(abs(self._time - self._start) + step, _MEMORY)
        # The scene follows the image at `rate` where that shows it, slowly under objects, and at once under ghosts.
        covered, shares = cv2.dilate(mask, np.ones((3, 3))) > 0, np.full(mask.shape, rate, np.float32)
        if gain.max() > 1.05:  # what the camera has clipped says nothing
            shares[_brightest(image) > 253] = 0
        shares[changed > 0], shares[covered] = rate / 4, step / _HOLD
        shares[_ghosts(image, expected, self._before, mask) > 0] = 1
        usual_light = cv2.transform(image.astype(np.float32), np.diag(1 / gain))
        self._scene += cv2.merge([shares] * 3) * (usual_light - self._scene)
        squares = np.minimum(change.astype(np.float32) ** 2, 16 * self._variance)
        self._variance += np.where(covered, np.float32(step / _HOLD / 10), np.float32(rate / 2)) * (
            squares - self._variance
        )
        self._trust = 1 / np.sqrt(np.maximum(cv2.blur(self._variance, (3, 3)), _NOISE**2))
        self._stored, self._before = cv2.convertScaleAbs(self._scene), image


def _brightest(image: Image) -> Image:
    """The greatest of each pixel's three colours."""
    return reduce(cv2.max, cv2.split(image))


def _objects(likely: Image, sure: Array) -> Image:
    """The likely regions that have enough sure pixels, closed and without holes."""
    closed = cv2.morphologyEx(cv2.medianBlur(likely, 3), cv2.MORPH_CLOSE, np.ones((5,) * 2))
    mask = np.zeros_like(likely)
    for outline in cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        left, top, width, height = cv2.boundingRect(outline)
        if width * height > 15 and sure[top : top + height, left : left + width].sum() > max(
            6, 0.15 * cv2.contourArea(outline)
        ):
            cv2.drawContours(mask, [outline], 0, (255,), cv2.FILLED)
    return mask


def _ghosts(image: Image, expected: Image, before: Image, mask: Image) -> Image:
    """Where something has left the background: there the outline is the model's, not the image's, and nothing moves."""
    moving = cv2.dilate(cv2.cvtColor(cv2.absdiff(image, before), cv2.COLOR_BGR2GRAY), np.ones((3, 3))) > 14
    still: Image = mask * ~moving
    count, labels = cv2.connectedComponents(still)
    rim = np.flatnonzero(still & ~cv2.erode(mask, np.ones((3, 3))) > 0)
    around = np.clip(
        rim + (np.arange(-1, 2)[:, None] * mask.shape[1] + np.arange(-1, 2)).reshape(9, 1), 0, mask.size - 1
    )
    now, usual = (
        np.bincount(labels.ravel()[rim], np.ptp(each.reshape(-1, 3).take(around, axis=0) @ _MEAN, axis=0), count)
        for each in (image, expected)
    )
    if not (left := usual > 1.5 * now + 50).any():
        return np.zeros_like(mask)
    return cv2.dilate(left.astype(np.uint8)[labels.astype(int)], np.ones((3, 3)))
