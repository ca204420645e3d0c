"""Our own velocity and pose over time, from whatever measures them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.detection.detections import Detections
from trackers_ros.egomotion.floor import find_floor
from trackers_ros.egomotion.horizon import CarHorizon
from trackers_ros.egomotion.motion import EgoMotion, Odometry
from trackers_ros.egomotion.odometry_check import OdometryCheck
from trackers_ros.egomotion.self_calibration import SelfCalibration
from trackers_ros.egomotion.speed_model import CAR, Limits, predicted_speed, speed_filter
from trackers_ros.egomotion.standing_objects import StandingObjects
from trackers_ros.egomotion.visual_odometry import VisualOdometry, VisualStep
from trackers_ros.estimation.dynamics import ContinuousDynamics
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.estimation.kalman import KalmanFilter, kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.depth import Depth
from trackers_ros.geometry.picture import Picture
from trackers_ros.geometry.pose import Pose
from trackers_ros.geometry.shake import ShakeEstimator
from trackers_ros.parameters.settings import MountParameters

_SPEED_FILTER = speed_filter()
_YAW_FILTER = KalmanFilter(ContinuousDynamics(np.array([[-0.1]]), np.array([[0.2**2]])))
_UNKNOWN_SPEED = 15.0  # m/s, the deviation of a speed of which nothing is known
_TREND_TIME = 0.25  # s over which the yaw rate's change is taken
_HOLD_TIME = 0.3  # s in which an acceleration that nothing measures is dropped, so that the speed is held
_WHEEL_ERROR = 0.015  # the share of odometry's speed that averaging cannot remove
_LASTING_PITCH = 0.15  # the share of the pitch's error that does not average out over the steps
# A speed is valid if its deviation is within this share of it, or within so many camera heights a second.
_VALID_SHARE, _VALID_FLOOR = 0.1, 0.25
_ROUGH_SCALE = 0.2  # from this deviation of the log scale on, the images' speed is only a guess
_SLIPPING_SCALE = 0.4  # and at this one, half of their acceleration is believed
_HEIGHTS = 0.05, 4.0  # m, between which odometry may place a camera whose height was not given


class EgoMotionEstimator:
    """Filters speed and yaw rate, and integrates them. Odometry, where given, sets the speed.

    `sensed_at` is when anything was last measured, if only the rotation.
    """

    def __init__(self, camera: Camera, mount: MountParameters, rear_axle: float, limits: Limits = CAR) -> None:
        self.calibration, self.odometry_check, self.sensed_at = SelfCalibration(mount), OdometryCheck(), -math.inf
        self._visual = VisualOdometry(camera, self.calibration, rear_axle, limits)
        self.own_vehicle = self._visual.own_vehicle
        self._rear_axle, self._given, self._unknown_speed = rear_axle, mount, min(_UNKNOWN_SPEED, limits.speed)
        self._shake, self._standing, self._horizon = ShakeEstimator(), StandingObjects(), CarHorizon()
        self._speed = trusted(np.zeros(2), np.diag([self._unknown_speed, 1]) ** 2)
        self._yaw_rate = trusted(np.zeros(1), np.array([[0.3**2]]))
        self._lasting, self._from_images = 0.0, True  # m/s of error that the filter does not know of, and its source
        self._lateral_speed: float | None = None
        self._pose, self._pose_covariance = Pose(), np.zeros((3, 3))
        self._recent_yaw_rate: float | None = None
        self._time: float | None = None

    @property
    def camera(self) -> Camera:
        """With the focal length as learned so far."""
        return self._visual.camera

    @property
    def corners(self) -> tuple[Indices, Array]:
        """The ids and the pixels of the corners that were followed into the last image."""
        return self._visual.corners

    def update(
        self,
        time: float,
        picture: Picture | None,
        odometry: Odometry | None,
        movers: Array,
        shake: Array | None = None,
        depth: Depth | None = None,
    ) -> EgoMotion:
        """The motion at `time`. `movers` are boxes in the image that are not the still scene."""
        if self._given.fixed:
            self.sensed_at = time
            return self._fixed_motion(time, picture, shake)
        duration, self._time, yaw_before = (
            0.0 if self._time is None else time - self._time,
            time,
            self.calibration.mount.yaw,
        )
        self._speed = predicted_speed(_SPEED_FILTER, self._speed, duration)
        self._yaw_rate = _YAW_FILTER.predict(self._yaw_rate, duration)
        if odometry:
            self._lateral_speed = odometry.lateral_speed if self._crabs(odometry) else None
        sideslip = (
            math.atan(self._lateral_speed / (odometry.speed or 1e-9)) if odometry and self._lateral_speed else 0.0
        )
        step = self._visual.measure(picture, duration, movers, sideslip, depth)
        if depth and (floor := find_floor(depth.points, self.calibration.mount)):
            self.calibration.add_floor(floor, duration)
        if step:
            variance = step.yaw_rate_variance + 1e-6 + (step.yaw_rate * self._focal_deviation) ** 2 * bool(odometry)
            self._yaw_rate = _observed(self._yaw_rate, [1], step.yaw_rate, variance)
        if odometry:
            self._take_odometry(odometry, step, duration)
        measured = bool(odometry or (step and self._take_images(step)))
        if not measured:
            self._hold(duration)
        self.sensed_at = time if odometry or step else self.sensed_at
        return self._motion(time, duration, measured, step, yaw_before)

    def add_boxes(self, time: float, found: Detections) -> None:
        """The detections of the frame at `time`."""
        if self._given.pitch is None:
            pitches = self._horizon.pitches(time, found, self.camera, self.calibration.mount.height)
            self.calibration.add_rough_pitches(*pitches)

    def add_vehicles(self, ego: EgoMotion, vehicles: Mapping[int, tuple[Array, float]]) -> None:
        """The boxes and the heights in metres of the vehicles that are tracked at `ego`, by their ids."""
        if self._visual.speed.scale.deviation > _VALID_SHARE / 2 and not ego.fixed:  # else the road says it better
            for speed, deviation, odds in self._standing.speeds(ego, self.camera, vehicles):
                self._visual.speed.add_standing(speed / ego.mount.height, deviation / ego.mount.height, odds)

    @property
    def _focal_deviation(self) -> float:
        return self._visual.focal_length.deviation

    @property
    def _scale_deviation(self) -> float:
        """Of ranges on the road. Odometry measures the product of the height and the focal length."""
        height = self.calibration.deviation("height")
        return height if "height" in self.calibration.learned() else math.hypot(height, self._focal_deviation)

    def _crabs(self, odometry: Odometry) -> bool:
        """Whether it moves sideways by more than a turn explains, wherever on the vehicle it is measured."""
        explained = 2 * abs(odometry.yaw_rate * self._rear_axle) + 0.02 * abs(odometry.speed)
        return abs(odometry.lateral_speed) > explained + 1e-3

    def _visual_speed(self, step: VisualStep) -> tuple[Gaussian, float]:
        """The origin's speed and acceleration by the images, and the deviation of its log in camera heights."""
        visual, mount = self._visual.speed, self.calibration.mount
        (speed, acceleration), covariance = visual.in_metres(mount.height)
        # The camera and the origin both turn about a point on the rear axle's line.
        swing = step.yaw_rate * (self._rear_axle + mount.x)
        forward = math.copysign(math.sqrt(max(speed**2 - swing**2, 0)), speed) + step.yaw_rate * mount.y
        speed = math.copysign(math.hypot(forward, step.yaw_rate * self._rear_axle), forward)
        tilt = _LASTING_PITCH * math.sqrt(self.calibration.pitch_variance)
        doubt = math.hypot(visual.scale.deviation, 2 * visual.reach * tilt, visual.bias)
        return trusted(np.array([speed, acceleration]), covariance), doubt

    def _take_images(self, step: VisualStep) -> bool:
        """Gives whether they have measured the speed."""
        if not (step.travels or step.stands):
            return False
        state, doubt = self._visual_speed(step)
        # Two deviations must reach the upper end of the scale's interval, which is further than the lower.
        share = math.hypot(math.expm1(2 * min(doubt, 2)) / 2, self._scale_deviation)
        share = math.hypot(share, min(self._focal_deviation, _VALID_SHARE))  # in a turn it misleads the pitch too
        lasting = min(abs(state.mean.item(0)) * share, self._unknown_speed)
        if not self._from_images and lasting**2 + state.covariance.item(0) > self._speed_variance:
            return False  # what odometry last said is still the better guess
        # A scale that slips looks like an acceleration, and collisions are foreseen by that.
        state.mean[1] /= 1 + (doubt / _SLIPPING_SCALE) ** 2
        self._speed, self._lasting, self._from_images, self._lateral_speed = state, lasting, True, None
        return step.stands or doubt < _ROUGH_SCALE

    def _take_odometry(self, odometry: Odometry, step: VisualStep | None, duration: float) -> None:
        check = self.odometry_check
        if step:
            self._check(odometry, step, duration)
        if check.trusts_yaw_rate:
            self._yaw_rate = _observed(self._yaw_rate, [1], odometry.yaw_rate, 0.005**2)
        if self._from_images:
            self._speed = trusted(self._speed.mean * (1, 0), np.diag([self._unknown_speed, 1]) ** 2)
        self._speed = _observed(self._speed, [1, -duration / 2], odometry.speed, 0.02**2 + (0.01 * odometry.speed) ** 2)
        self._lasting = math.hypot(_WHEEL_ERROR * odometry.speed, check.speed_error(odometry.speed))
        self._from_images = False

    def _check(self, odometry: Odometry, step: VisualStep, duration: float) -> None:
        check, height = self.odometry_check, self.calibration.mount.height
        deviation = math.hypot(math.sqrt(step.yaw_rate_variance), step.yaw_rate * self._focal_deviation)
        check.compare_yaw_rates(odometry.yaw_rate, step.yaw_rate, deviation, duration)
        self._visual.focal_length.add_odometry(step.yaw_rate * duration, odometry.yaw_rate * duration)
        state, doubt = self._visual_speed(step)
        if not (step.stands or (step.travels and doubt < _ROUGH_SCALE)):
            return
        seen, noise = state.mean.item(0) - state.mean.item(1) * duration / 2, math.sqrt(state.covariance.item(0))
        said = math.copysign(
            math.hypot(odometry.speed, self._lateral_speed or 0), odometry.speed or self._lateral_speed or 1
        )
        implied = height * said / seen if step.travels and seen else 0.0
        unknown = self._given.height is None and "height" not in self.calibration.learned()
        usable = (
            _HEIGHTS[0] < implied < _HEIGHTS[1]
            if unknown
            else abs(implied / height - 1) < 0.25 + 2 * self._focal_deviation
        )
        if usable and abs(seen) > 0.5 * height:
            self.calibration.add_height(implied, math.hypot(doubt, noise / seen, _WHEEL_ERROR), duration)
        if not (usable and unknown):
            check.compare_speeds(
                said, seen, math.hypot(noise, seen * math.hypot(doubt, self._focal_deviation)), height, duration
            )

    def _hold(self, duration: float) -> None:
        (speed, acceleration), covariance = self._speed.mean.tolist(), self._speed.covariance
        kept = min(self._unknown_speed**2 / covariance.item(0), 1)
        self._speed = trusted(np.array([speed, acceleration * math.exp(-duration / _HOLD_TIME)]), covariance * kept)

    @property
    def _speed_variance(self) -> float:
        return self._speed.covariance.item(0) + self._lasting**2

    def _motion(
        self, time: float, duration: float, measured: bool, step: VisualStep | None, yaw_before: float
    ) -> EgoMotion:
        (speed, acceleration), yaw_rate, mount = (
            self._speed.mean.tolist(),
            self._yaw_rate.mean.item(),
            self.calibration.mount,
        )
        yaw_variance = self._yaw_rate.covariance.item() + (yaw_rate * self._focal_deviation) ** 2 * self._from_images
        slip = np.array([0, self._rear_axle, 1])
        covariance = np.outer(slip, slip) * yaw_variance + np.diag(
            [self._speed_variance, (0.005 * speed) ** 2 + 1e-6, 0]
        )
        if self._lateral_speed:
            covariance[1, 1] += 0.02**2 + (_WHEEL_ERROR * self._lateral_speed) ** 2
        self._advance(speed - acceleration * duration / 2, yaw_rate, duration, covariance)
        # What was integrated is the camera's heading, so a corrected mount turns the vehicle.
        self._pose = Pose(self._pose.x, self._pose.y, self._pose.yaw - (mount.yaw - yaw_before))
        limit = max(_VALID_FLOOR * mount.height, _VALID_SHARE * abs(speed))
        return EgoMotion(
            time,
            measured and self._speed_variance <= limit**2,
            self._pose,
            *self._velocity(speed, yaw_rate),
            yaw_rate,
            acceleration,
            covariance,
            self._pose_covariance,
            mount,
            nod_deviation=0.002 if step else 0.005,
            yaw_acceleration=self._yaw_trend(yaw_rate, duration),
            knows_pitch=self.calibration.knows_pitch,
            scale_deviation=self._scale_deviation,
            focal_deviation=self._focal_deviation,
            measured=measured,
            pitch_correction=self.calibration.pitch_correction,
            pitch_deviation=math.sqrt(self.calibration.pitch_variance),
        )

    def _fixed_motion(self, time: float, picture: Picture | None, shake: Array | None) -> EgoMotion:
        mount, focal, still = self.calibration.mount, self.camera.focal_x, np.zeros((3, 3))
        if shake is None:
            shake = np.zeros(3) if picture is None else self._shake.measure(time, picture.image)
        right, down, turn = shake.tolist()
        yaw, pitch = right / focal / math.cos(mount.pitch), -down / focal
        roll = -turn + yaw * math.sin(mount.pitch)
        mount = replace(mount, yaw=mount.yaw + yaw, pitch=mount.pitch + pitch, roll=mount.roll + roll)
        motion = EgoMotion(time, True, Pose(), 0, 0, 0, 0, still, still, mount, fixed=True)
        # A shake of more pixels would have been measured.
        disturbance = min(0.001, 1.2 / focal)
        return replace(
            motion,
            nod_deviation=disturbance,
            scale_deviation=self._scale_deviation,
            focal_deviation=self._focal_deviation,
        )

    def _yaw_trend(self, yaw_rate: float, duration: float) -> float:
        recent = yaw_rate if self._recent_yaw_rate is None else self._recent_yaw_rate
        trend = (yaw_rate - recent) / (_TREND_TIME + duration)
        self._recent_yaw_rate = recent + trend * duration if self.sensed_at == self._time else None
        return trend

    def _velocity(self, speed: float, yaw_rate: float) -> tuple[float, float]:
        """Forward and left: ahead of the rear axle, the origin slips sideways in a turn."""
        if self._lateral_speed:
            return speed, self._lateral_speed
        left = max(-abs(speed), min(abs(speed), yaw_rate * self._rear_axle))
        return math.copysign(math.sqrt(speed**2 - left**2), speed), left

    def _advance(self, speed: float, yaw_rate: float, duration: float, covariance: Array) -> None:
        before = self._pose
        self._pose = before.driven(*self._velocity(speed, yaw_rate), yaw_rate, duration)
        carried, added = np.eye(3), np.eye(3) * duration
        carried[:2, 2] = before.y - self._pose.y, self._pose.x - before.x
        added[:2, :2] = before.rotation * duration
        self._pose_covariance = carried @ self._pose_covariance @ carried.T + added @ covariance @ added.T


def _observed(state: Gaussian, row: list[float], value: float, variance: float) -> Gaussian:
    sensor = trusted_sensor(np.array([row], dtype=float), np.array([[variance]]))
    return kalman_update(state, sensor, value - sensor.matrix @ state.mean)
