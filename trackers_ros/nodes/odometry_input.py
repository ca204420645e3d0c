"""The vehicle's own odometry, if it has any."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry as OdometryMessage

from trackers_ros.egomotion.motion import EgoMotion, Odometry
from trackers_ros.geometry.pose import Pose
from trackers_ros.io.odometry_messages import ODOMETRY, TWISTS, OdometryReader
from trackers_ros.io.stamps import seconds
from trackers_ros.messages.geometry import planar_pose
from trackers_ros.nodes.managed import EVERY, ManagedNode

_TYPES = dict(zip((ODOMETRY, *TWISTS), (OdometryMessage, TwistStamped, TwistWithCovarianceStamped), strict=True))


class OdometryInput:
    def __init__(self, node: ManagedNode) -> None:
        self._node = node
        self._wheels: deque[Odometry] = deque(maxlen=200)
        self._their_pose: tuple[float, Pose] | None = None
        self._taken = 0.0
        self.latest: Odometry | None = None
        self.placed: Any = None  # the odometry's newest `geometry_msgs/Pose`, if that is in `odom_frame`
        self._reader, self._kind = OdometryReader(), ODOMETRY
        self._leave: Callable[[], None] | None = node.listen(OdometryMessage, "odom", self._on_odometry, EVERY)
        node.every(0.5, self._follow_publisher)

    def take(self) -> Odometry | None:
        """The mean since the last call."""
        if self._wheels:
            self.latest, self._taken = Odometry.mean(self._wheels), self._node.active_for
            self._wheels.clear()
        elif self.latest and self._node.active_for - self._taken > self._node.settings.input_timeout:
            self._node.complain("odometry", "the odometry has stopped, so our own motion comes from the images")
            self.latest = None
        return self.latest

    def in_their_frame(self, ego: EgoMotion) -> EgoMotion:
        """Plans in the odometry's frame must meet our poses, so its pose replaces our own."""
        if not self._their_pose:
            return ego
        stamp, pose = self._their_pose
        delay = ego.time - stamp if abs(ego.time - stamp) < 1 else 0
        self._their_pose = ego.time, pose.driven(ego.forward, ego.left, ego.yaw_rate, delay)
        return replace(ego, pose=self._their_pose[1])

    def _follow_publisher(self) -> None:
        """Subscribe with the type that the topic has."""
        if not self._leave:  # a turn after leaving, since DDS lets a process have one type for a topic at a time
            self._leave = self._node.listen(_TYPES[self._kind], "odom", self._on_odometry, EVERY)
        if not self._node.stopped("odom"):
            return
        topic = self._node.resolve_topic_name("odom")
        offered = {each.topic_type for each in self._node.get_publishers_info_by_topic(topic)}
        if not offered or self._kind in offered:
            return
        if not (usable := [kind for kind in _TYPES if kind in offered]):
            self._node.complain("odometry", f"{topic} is {min(offered)}, and is not used; give {' or '.join(_TYPES)}")
            return
        self._leave()
        self._leave, self._reader, self._kind = None, OdometryReader(), usable[0]
        self._their_pose = self.placed = None

    def _on_odometry(self, message: Any) -> None:
        if motion := self._reader.read(message, time.monotonic()):
            self._wheels.append(motion)
        if not hasattr(message, "pose"):
            return
        place = planar_pose(message.pose.pose)
        filled = any(place) and all(abs(part) < 1e8 for part in place)
        shared = filled and message.header.frame_id == self._node.settings.odom_frame_id
        self._their_pose = (seconds(message.header.stamp), Pose(*place)) if shared else None
        self.placed = message.pose.pose if shared else None
