"""Our own velocity and pose over time, from whatever measures them."""

import math
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion, Odometry
from trackers_ros.egomotion.self_calibration import SelfCalibration
from trackers_ros.egomotion.visual_odometry import VisualOdometry, VisualStep
from trackers_ros.estimation.dynamics import ContinuousDynamics
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.estimation.kalman import KalmanFilter, kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.picture import Picture
from trackers_ros.geometry.pose import Pose
from trackers_ros.geometry.shake import ShakeEstimator
from trackers_ros.parameters.settings import MountParameters

_SPEED, _ACCELERATION, _YAW_RATE = range(3)
# The acceleration and the yaw rate fade, so that a long time unmeasured leads nowhere absurd.
_FILTER = KalmanFilter(
    ContinuousDynamics(np.array([[0, 1, 0], [0, -0.5, 0], [0, 0, -0.1]]), np.diag([0, 1.3, 0.2]) ** 2)
)
_UNKNOWN = Gaussian(np.zeros(3), np.diag([20, 1, 0.3]) ** 2)
_TREND_TIME = 0.25  # s over which the yaw rate's change is taken
_GATE = 5  # deviations, beyond which a speed from the road is taken for a false match
_MOST_TRUST = 0.5  # s of such speeds, after which it is the filter that is wrong; less if it is young


class EgoMotionEstimator:
    """Filters speed and yaw rate, and integrates them. Odometry, where given, sets the speed."""

    def __init__(self, camera: Camera, mount: MountParameters, rear_axle: float) -> None:
        self.calibration = SelfCalibration(mount)
        self._visual = VisualOdometry(camera, self.calibration, rear_axle)
        self._rear_axle, self._fixed = rear_axle, mount.fixed
        self._shake, self._focal = ShakeEstimator(), camera.focal_x
        self._state, self._trust = _UNKNOWN, 0.0
        self._pose, self._pose_covariance = Pose(), np.zeros((3, 3))
        self._recent_yaw_rate: float | None = None
        self._time: float | None = None

    def update(
        self, time: float, picture: Picture | None, odometry: Odometry | None, movers: Array, shake: Array | None = None
    ) -> EgoMotion:
        """The motion at `time`. `movers` are boxes in the image that are not the still scene."""
        mount, still = self.calibration.mount, np.zeros((3, 3))
        if self._fixed:
            if shake is None:
                shake = np.zeros(3) if picture is None else self._shake.measure(time, picture.image)
            right, down, turn = shake
            yaw, pitch = right / self._focal / math.cos(mount.pitch), -down / self._focal
            roll = -turn + yaw * math.sin(mount.pitch)
            mount = replace(
                mount, yaw=mount.yaw + float(yaw), pitch=mount.pitch + float(pitch), roll=mount.roll + float(roll)
            )
            disturbance = min(0.001, 1.2 / self._focal)  # a shake of more pixels would have been measured
            return EgoMotion(time, True, Pose(), 0, 0, 0, 0, still, still, mount, fixed=True, nod_deviation=disturbance)
        duration, self._time = 0.0 if self._time is None else time - self._time, time
        self._predict(duration)
        expected = float(self._state.mean[_SPEED]), math.sqrt(self._state.covariance[_SPEED, _SPEED])
        if odometry:  # the road's speed is off by as much as the height is
            expected = odometry.speed, 0.1 + 0.2 * abs(odometry.speed)
        step = self._visual.measure(picture, duration, movers, *expected)
        if step:
            self._observe([0, 0, 1], step.yaw_rate, step.yaw_rate_variance + 1e-6)
        if odometry:
            self._observe([0, 0, 1], odometry.yaw_rate, 0.005**2)
            self._observe([1, -duration / 2, 0], odometry.speed, 0.02**2 + (0.01 * odometry.speed) ** 2)
            if step and step.speed and abs(odometry.speed) * duration > 0.05 * mount.height:
                self.calibration.add_scale(odometry.speed / (self._origin_speed(step, mount) or math.inf))
        valid = bool(odometry or (step and self._observe_road(step, mount, duration)))

        speed, acceleration, yaw_rate = self._state.mean.tolist()
        covariance = self._velocity_covariance()
        self._advance(speed - acceleration * duration / 2, yaw_rate, duration, covariance)
        learned = self.calibration.mount
        # What was integrated is the camera's heading, so a corrected mount turns the vehicle.
        self._pose = Pose(self._pose.x, self._pose.y, self._pose.yaw - (learned.yaw - mount.yaw))
        forward, left = self._velocity(speed, yaw_rate)
        return EgoMotion(
            time,
            valid,
            self._pose,
            forward,
            left,
            yaw_rate,
            acceleration,
            covariance,
            self._pose_covariance,
            learned,
            nod_deviation=0.002 if step else 0.005,
            yaw_acceleration=self._yaw_trend(yaw_rate, duration, valid),
            knows_pitch=self.calibration.knows_pitch,
        )

    def _predict(self, duration: float) -> None:
        speed, acceleration, _ = self._state.mean
        self._state = _FILTER.predict(self._state, duration)
        if speed * self._state.mean[_SPEED] <= 0 and abs(acceleration) > 1.5:
            # Hard braking ends in a standstill, not in reverse.
            self._state = Gaussian(self._state.mean * (0, 0, 1), self._state.covariance + np.diag([0.3, 1, 0]) ** 2)

    def _yaw_trend(self, yaw_rate: float, duration: float, valid: bool) -> float:
        recent = yaw_rate if self._recent_yaw_rate is None else self._recent_yaw_rate
        trend = (yaw_rate - recent) / (_TREND_TIME + duration)
        self._recent_yaw_rate = recent + trend * duration if valid else None
        return trend

    def _observe(self, row: list[float], value: float, variance: float) -> None:
        sensor = trusted_sensor(np.array([row], dtype=float), np.array([[variance]]))
        self._state = kalman_update(self._state, sensor, value - sensor.matrix @ self._state.mean)

    def _observe_road(self, step: VisualStep, mount: Mount, duration: float) -> bool:
        if step.speed is None:
            return False
        speed = self._origin_speed(step, mount)
        row, variance = [1, -duration / 2, 0], step.speed_variance + 0.01**2
        miss = speed - row @ self._state.mean
        if miss**2 > _GATE**2 * (row @ self._state.covariance @ row + variance):
            self._trust -= duration
            if self._trust > 0:
                return False
            self._state = Gaussian(self._state.mean * (1, 0, 1), self._state.covariance + np.diag([miss**2 * 10, 1, 0]))
        self._trust = min(max(self._trust, 0) + duration, _MOST_TRUST)
        self._observe(row, speed, variance)
        return True

    def _origin_speed(self, step: VisualStep, mount: Mount) -> float:
        """From the camera's speed: both turn about a point on the rear axle's line."""
        speed, swing = step.speed or 0.0, step.yaw_rate * (self._rear_axle + mount.x)
        forward = math.copysign(math.sqrt(max(speed**2 - swing**2, 0)), speed) + step.yaw_rate * mount.y
        return math.copysign(math.hypot(forward, step.yaw_rate * self._rear_axle), forward)

    def _velocity(self, speed: float, yaw_rate: float) -> tuple[float, float]:
        """Forward and left: ahead of the rear axle, the origin slips sideways in a turn."""
        left = max(-abs(speed), min(abs(speed), yaw_rate * self._rear_axle))
        return math.copysign(math.sqrt(speed**2 - left**2), speed), left

    def _velocity_covariance(self) -> Array:
        from_state = np.array([[1, 0, 0], [0, 0, self._rear_axle], [0, 0, 1]])
        speed = self._state.mean[_SPEED]
        # What averaging cannot remove: the scale of wheels or of the camera's height, and tyre slip.
        lasting = np.diag([(0.015 * speed) ** 2, (0.005 * speed) ** 2 + 1e-6, 0])
        return from_state @ self._state.covariance @ from_state.T + lasting

    def _advance(self, speed: float, yaw_rate: float, duration: float, covariance: Array) -> None:
        before = self._pose
        self._pose = before.driven(*self._velocity(speed, yaw_rate), yaw_rate, duration)
        carried, added = np.eye(3), np.eye(3) * duration
        carried[:2, 2] = before.y - self._pose.y, self._pose.x - before.x
        added[:2, :2] = before.rotation * duration
        self._pose_covariance = carried @ self._pose_covariance @ carried.T + added @ covariance @ added.T
