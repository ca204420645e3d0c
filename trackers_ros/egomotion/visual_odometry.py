"""One step of our own motion from two images."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.egomotion.corners import follow_corners
from trackers_ros.egomotion.epipolar import Turn, fit_turn
from trackers_ros.egomotion.road_homography import View, measure_step
from trackers_ros.egomotion.self_calibration import SelfCalibration
from trackers_ros.egomotion.still_layer import StillLayer
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import body_rotation
from trackers_ros.geometry.picture import Picture

# Images are halved until the focal length in pixels is below these: detail beyond costs only time.
_ROAD_FOCAL, _CORNER_FOCAL = 1000, 500
_CORNER_NOISE = 0.15  # px
_SPEEDS = (-8, 50)  # m/s, the range that is searched
_NEAREST_SCENE = 4  # camera heights that the usual corner is at least away, over the sine of its bearing
_STANDING_PARALLAX = 3e-4  # rad
_LONGEST_STEP = 4  # camera heights; beyond, two frames hardly share any road


@dataclass(frozen=True)
class VisualStep:
    """Means over one step, in SI units, each with its variance. Without road in view, `speed` is None."""

    yaw_rate: float
    yaw_rate_variance: float
    speed: float | None = None
    speed_variance: float = 0.0


class VisualOdometry:
    """Rotation and direction of travel from corners, then the step's length from the road."""

    def __init__(self, camera: Camera, calibration: SelfCalibration, rear_axle: float) -> None:
        self.calibration = calibration
        self._camera, self._lever = camera, rear_axle + calibration.mount.x
        self._levels = [max(0, math.ceil(math.log2(camera.focal_x / focal))) for focal in (_ROAD_FOCAL, _CORNER_FOCAL)]
        self._road_scale, self._corner_scale = (2**level for level in self._levels)
        self._still_layer = StillLayer()
        self._before: tuple[Image, Image] | None = None
        self._spin = np.zeros(3)

    def measure(
        self, picture: Picture | None, duration: float, movers: Array, speed: float, speed_deviation: float
    ) -> VisualStep | None:
        """The step that ends with `picture`, or None if the images show none.

        `movers` are the boxes of road users in the last image; `speed` is the one expected.
        """
        before, after = (
            self._before,
            None if picture is None else (picture.grey(self._levels[0]), picture.grey(self._levels[1])),
        )
        self._before = after
        if before is None or after is None or not cv2.norm(before[0], after[0], cv2.NORM_INF):
            return None  # equal images are a frozen camera: a standing one still has noise
        free, mount = self._free_pixels(after[0], movers), self.calibration.mount
        turn = self._fit_turn(before[1], after[1], free, duration, speed)
        if turn is None:
            self._spin = np.zeros(3)
            return None
        self._spin = turn.angles / duration
        yaw_rate, yaw_rate_variance = float(self._spin[2]), float(4 * turn.covariance[2, 2] / duration**2)

        bearing = math.atan2(turn.direction[1], turn.direction[0])
        road = body_rotation(bearing, -self.calibration.add_turn(turn, duration), 0)
        views = (
            View(images[0], self._road_scale, self._still_layer.image, free, mount.rotation.T @ back @ road)
            for images, back in ((before, np.eye(3)), (after, turn.rotation.T))
        )
        unit = mount.height / duration  # the speed of one camera height a step
        span = max(_SPEEDS[0] / unit, -1), min(_SPEEDS[1] / unit, _LONGEST_STEP)
        least = _NEAREST_SCENE * (turn.parallax or 0)
        step = measure_step(self._camera, next(views), next(views), span, least, (speed / unit, speed_deviation / unit))
        if turn.travelled:
            self._still_layer.learn(before[0])
        if step is None:
            if turn.parallax is not None and turn.parallax < _STANDING_PARALLAX and abs(speed) + speed_deviation < 2:
                return VisualStep(yaw_rate, yaw_rate_variance, 0.0, 0.1**2)
            return VisualStep(yaw_rate, yaw_rate_variance)
        if step.bank is not None:
            self.calibration.add_bank(step.bank)
        camera_speed = step.length * unit
        if abs(step.length) > 0.1 and turn.covariance[3, 3] < 0.01**2 and abs(yaw_rate) < 0.01 * abs(camera_speed):
            self.calibration.add_straight_travel(bearing - self._slip(yaw_rate, camera_speed, duration))
        return VisualStep(yaw_rate, yaw_rate_variance, camera_speed, (step.deviation * unit) ** 2)

    def _slip(self, yaw_rate: float, speed: float, duration: float) -> float:
        """How far left of straight ahead the camera travels in a step, since it is not on the rear axle."""
        return yaw_rate * duration / 2 + math.atan(yaw_rate * self._lever * speed / (speed**2 + 0.25))

    def _free_pixels(self, image: Image, movers: Array) -> Image:
        free = np.full_like(image, 255)
        # The margin takes in a step's motion, and below, the shadow.
        margins = np.tile(movers[:, 2:] - movers[:, :2], 2) * (-0.02, -0.02, 0.02, 0.1)
        for left, top, right, bottom in np.maximum((movers + margins) / self._road_scale, 0).astype(int):
            free[top : bottom + 1, left : right + 1] = 0
        return free

    def _fit_turn(self, before: Image, after: Image, free: Image, duration: float, speed: float) -> Turn | None:
        camera, mount, scale = self._camera, self.calibration.mount, self._corner_scale
        expected = cv2.Rodrigues(self._spin * (0, 0, duration))[0]
        to_pixels = np.diag([1 / scale, 1 / scale, 1]) @ camera.matrix @ mount.rotation.T
        free = cv2.resize(free, before.shape[::-1], interpolation=cv2.INTER_NEAREST)
        *corners, still = follow_corners(before, after, free, to_pixels @ expected.T @ np.linalg.inv(to_pixels))
        earlier, later = (mount.directions(camera.rays(pixels * scale)) for pixels in corners)
        return fit_turn(
            earlier,
            later,
            still,
            expected,
            self._slip(self._spin[2], speed, duration),
            _CORNER_NOISE * scale / camera.focal_x,
        )
