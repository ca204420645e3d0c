"""Own motion from the messages of ROS 1 and 2: their twist, or their poses where the twist is empty."""

import logging
import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.io.mounts import transform_matrix
from trackers_ros.io.stamps import JUMP, seconds

ODOMETRY = "nav_msgs/msg/Odometry"
TWISTS = ("geometry_msgs/msg/TwistStamped", "geometry_msgs/msg/TwistWithCovarianceStamped")

_SHORTEST_STEP = 0.04  # s between poses; over less, their noise would be most of the speed
_LONGEST_REPEAT = 0.25  # s for which an unchanged pose may be an old one, sent again
_LEAP, _HARDEST = 0.3, 15.0  # m and m/s²: a pose further from the expected one is a correction, not motion
_FASTEST_HOLONOMIC = 4.0  # m/s
_MOST_WITHHELD = 10  # messages
_MEMORY = 5.0  # s over which the twist is compared with the poses

_log = logging.getLogger(__name__)


class OdometryReader:
    """Reads one topic's messages in turn: `nav_msgs/Odometry`, or a stamped twist."""

    def __init__(self) -> None:
        self._poses, self._patience = _PoseRates(), _MOST_WITHHELD
        self._states_velocity = self._states_turn = self._in_fixed_frame = False
        self._misses = np.zeros(2)  # against the poses: of the twist as it stands, and as one in the fixed frame

    def read(self, message: Any, arrival: float) -> Odometry | None:
        """None where this message tells nothing new. `arrival`, in seconds, serves where it has no stamp."""
        twist = getattr(message.twist, "twist", message.twist)
        velocity, yaw_rate = np.array([twist.linear.x, twist.linear.y], dtype=float), twist.angular.z
        Odometry(twist.linear.x, yaw_rate, twist.linear.y)  # refuses what is impossible
        # Once a part has been stated, its zeros are a standstill, whatever the poses' noise says.
        self._states_velocity |= bool(velocity.any())
        self._states_turn |= bool(yaw_rate)
        pose = _matrix(message.pose.pose) if hasattr(message, "pose") else None
        if pose is None or not (np.abs(pose) < 1e8).all():
            return _motion(velocity, yaw_rate, confirmed=False)
        step = self._poses.step(seconds(message.header.stamp) or arrival, pose)
        if not self._states_velocity:
            if step is None:
                return None
            velocity = step[1][:2]
        elif self._poses.rates is None and pose[1, 0] and abs(velocity[1]) > 0.1 * abs(velocity[0]) and self._patience:
            self._patience -= 1  # the next pose will tell in which axes this is
            return None
        else:
            velocity = self._in_own_axes(velocity, pose, step)
        if not self._states_turn and self._poses.rates is not None:
            yaw_rate = self._poses.rates[2]
        # Positions without a heading, as from a satellite receiver, cannot tell forward from sideways.
        return _motion(velocity, yaw_rate, confirmed=self._poses.has_turned)

    def _in_own_axes(self, velocity: Array, pose: Array, step: tuple[float, Array] | None) -> Array:
        """The twist should be in the vehicle's axes, but simulators and navigation units often use the fixed ones."""
        turned = velocity @ pose[:2, :2]
        if step and step[1][:2].any():
            duration, rates = step
            misses = [np.sum((each - rates[:2]) ** 2) for each in (velocity, turned)]
            self._misses = self._misses * math.exp(-duration / _MEMORY) + np.multiply(misses, duration)
            if not self._in_fixed_frame and self._misses[0] > 10 * self._misses[1] + 0.01:
                self._in_fixed_frame = True
                _log.warning("by its poses, the odometry's twist is in the fixed frame; it is turned into our own axes")
            self._in_fixed_frame &= bool(self._misses[0] >= self._misses[1])
        return turned if self._in_fixed_frame else velocity


class _PoseRates:
    """`rates` are the last (forward, left, yaw rate), in m/s and rad/s."""

    def __init__(self) -> None:
        self.rates: Array | None = None
        self.has_turned = self._leapt = False
        self._time, self._pose = -math.inf, np.eye(4)

    def step(self, time: float, pose: Array) -> tuple[float, Array] | None:
        """The seconds since the last pose that was used, and the mean rates over them."""
        duration, before = time - self._time, self._pose
        moving = self.rates is None or self.rates.any()
        if 0 <= duration < (_LONGEST_REPEAT if moving and (pose == before).all() else _SHORTEST_STEP):
            return None
        self._time, self._pose = time, pose
        if not 0 < duration < JUMP:
            self.rates = None
            return None
        turn, shift = before[:3, :3].T @ pose[:3, :3], (pose[:3, 3] - before[:3, 3]) @ before[:3, :3]
        half = math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1]) / 2
        # The chord of an arc points half way between the two headings.
        arc = complex(*shift[:2]) * complex(math.cos(half), -math.sin(half)) / float(np.sinc(half / math.pi))
        rates = np.array([arc.real, arc.imag, 2 * half]) / duration
        miss = 0.0 if self.rates is None else math.dist(rates[:2], self.rates[:2]) * duration
        self._leapt = miss > _LEAP + _HARDEST * duration**2 and not self._leapt
        if self._leapt:
            return None
        self.rates, self.has_turned = rates, self.has_turned or bool(pose[1, 0])
        return duration, rates


def _matrix(pose: Any) -> Array:
    with np.errstate(all="ignore"):
        return transform_matrix(SimpleNamespace(rotation=pose.orientation, translation=pose.position))


def _motion(velocity: Array, yaw_rate: float, confirmed: bool) -> Odometry:
    """What is as fast as a car is taken to slide only where its poses have `confirmed` the twist's axes."""
    forward, left = velocity.tolist()
    if (speed := math.hypot(forward, left)) > _FASTEST_HOLONOMIC and not confirmed:
        return Odometry(math.copysign(speed, forward), float(yaw_rate))
    return Odometry(forward, float(yaw_rate), left)
