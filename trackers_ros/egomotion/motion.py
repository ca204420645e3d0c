"""The values that describe our own motion."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose

_KEPT_FOR = 5.0  # s


@dataclass(frozen=True)
class Odometry:
    """Means since the last frame: `speed` in m/s, negative in reverse, and `yaw_rate` in rad/s.

    A base that can move sideways gives `lateral_speed`, in m/s and positive to the left; `speed` is then the part
    along its heading.
    """

    speed: float
    yaw_rate: float
    lateral_speed: float = 0.0

    def __post_init__(self) -> None:
        if not (math.hypot(self.speed, self.lateral_speed) < 200 and abs(self.yaw_rate) < 20):
            sideways = f", {self.lateral_speed} m/s sideways" if self.lateral_speed else ""
            raise InputError(
                f"the odometry, {self.speed} m/s{sideways} and {self.yaw_rate} rad/s, is impossible; check its units"
            )

    @classmethod
    def mean(cls, several: Sequence["Odometry"]) -> "Odometry":
        return cls(*(fmean(column) for column in zip(*map(astuple, several), strict=True)))


@dataclass(frozen=True, eq=False)
class EgoMotion:
    """Where the vehicle frame is in the ground-fixed frame at `time`, and how it moves, in SI units.

    `forward` and `left` are its velocity in its own axes. `covariance` is that of (forward, left,
    yaw_rate), and `pose_covariance` that of the pose since the start. `valid` says that the speed
    was measured in this frame, to about a tenth or better. If not, it is rough or held, as `covariance` shows.
    `measured` says that at least its changes are known, perhaps in a wrong scale. `nod_deviation` is the
    pitch disturbance: how much the camera may pitch without `mount` showing it. `knows_pitch` is whether
    the pitch has been measured against the road, and `pitch_deviation` how well. `pitch_correction` sums up the changes
    of that pitch that were learned, and so were no rotation. `scale_deviation` is the relative error that the camera's
    assumed height and focal length leave in every range on the road, and `focal_deviation` the focal length's alone.
    """

    time: float
    valid: bool
    pose: Pose
    forward: float
    left: float
    yaw_rate: float
    acceleration: float
    covariance: Array
    pose_covariance: Array
    mount: Mount
    fixed: bool = False
    nod_deviation: float = 0.0
    knows_pitch: bool = False
    yaw_acceleration: float = 0.0
    scale_deviation: float = 0.0
    focal_deviation: float = 0.0
    measured: bool = False
    pitch_deviation: float = 0.0
    pitch_correction: float = 0.0

    @property
    def speed(self) -> float:
        """Negative in reverse."""
        return math.copysign(math.hypot(self.forward, self.left), self.forward)

    @cached_property
    def packed(self) -> Array:
        """The pose, followed by the rows of `covariance`."""
        return np.array([self.pose.x, self.pose.y, self.pose.yaw, *self.covariance.ravel().tolist()], dtype=float)


class History:
    """Our recent motion, for detections that come late. `time` is the newest's."""

    def __init__(self) -> None:
        self._motions: deque[EgoMotion] = deque()
        self.time = -math.inf

    def add(self, motion: EgoMotion) -> None:
        self._motions.append(motion)
        self.time = motion.time
        while self._motions[0].time < motion.time - _KEPT_FOR:
            self._motions.popleft()

    def at(self, time: float) -> EgoMotion | None:
        """None outside its span. A frame may have been dropped at that time."""
        if not self._motions[0].time <= time <= self.time:
            return None
        after = self._motions[bisect_left(self._motions, time, key=lambda motion: motion.time)]
        if after.time == time:
            return after
        pose = after.pose.driven(after.forward, after.left, after.yaw_rate, time - after.time)
        return replace(after, time=time, pose=pose)
