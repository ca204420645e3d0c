"""The last keyframes, so that a slow camera can measure the road over a longer way than one step."""

import itertools
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.relative_pose import RelativePose
from trackers_ros.egomotion.road_homography import View
from trackers_ros.geometry.mount import Mount, body_rotation
from trackers_ros.geometry.picture import Picture

_ENOUGH, _MOST_TURN, _LONGEST = 0.6, 0.3, 3.0  # camera heights, rad and s
_TRIES, _MOST_DOUBT = (-0.625, 1.5), 0.8  # σ of a doubtful scale by which the way is longer; a robot tries both
_KEPT = 12


@dataclass(eq=False)
class _Earlier:
    """A camera's `axes` and its `place` in the axes of the newest keyframe's camera, which is `age` seconds later."""

    picture: Picture
    axes: Array
    place: Array
    age: float


@dataclass(frozen=True, eq=False)
class Baseline:
    """Two views that are `duration` seconds apart. The last step makes up this `share` of the way between them."""

    before: View
    after: View
    duration: float
    share: float


class RoadBaseline:
    """The corners tell how the steps compare, so one length on the road serves for all. Lengths are in their scale."""

    def __init__(self, crawls: bool) -> None:
        self._earlier: deque[_Earlier] = deque(maxlen=_KEPT)
        self._tries = itertools.cycle(_TRIES if crawls else _TRIES[:1])

    def clear(self) -> None:
        self._earlier.clear()

    def to(
        self,
        picture: Picture,
        key: Picture,
        mount: Mount,
        pose: RelativePose,
        duration: float,
        slope: float,
        doubt: float,
    ) -> Baseline:
        """From the `key` frame or an earlier one. `doubt` is the deviation of the log of the corners' scale."""
        wanted = _ENOUGH * math.exp(next(self._tries) * min(doubt, _MOST_DOUBT))
        start, way = _Earlier(key, np.eye(3), np.zeros(3), 0), pose.translation
        for each in reversed(self._earlier):
            longer: Array = pose.translation - mount.rotation @ each.place
            turn = math.acos(min(each.axes[2, 2], 1))
            if np.linalg.norm(way) > wanted or turn > _MOST_TURN or each.age > _LONGEST or (longer - way) @ way <= 0:
                break
            start, way = each, longer
        bearing = math.atan2(way[1] * pose.distance, way[0] * pose.distance) if start.age else pose.bearing
        road, to_camera = body_rotation(bearing, -slope, 0), mount.rotation.T
        return Baseline(
            View(start.picture, start.axes.T @ to_camera @ road),
            View(picture, to_camera @ pose.rotation.T @ road),
            start.age + duration,
            abs(pose.distance) / float(np.linalg.norm(way)) if start.age else 1,
        )

    def add(self, key: Picture, mount: Mount, pose: RelativePose, duration: float, factor: float) -> None:
        """The step from the `key` frame has ended, and the corners' scale has grown by this `factor`."""
        self._earlier.append(_Earlier(key.without_colour(), np.eye(3), np.zeros(3), 0))
        back, step = mount.rotation.T @ pose.rotation.T @ mount.rotation, mount.rotation.T @ pose.translation
        for each in self._earlier:
            each.axes, each.place, each.age = back @ each.axes, back @ (each.place - step) * factor, each.age + duration
