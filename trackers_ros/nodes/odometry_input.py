"""The vehicle's own odometry, if it has any."""

from collections import deque
from dataclasses import replace
from typing import Any

from nav_msgs.msg import Odometry as OdometryMessage

from trackers_ros.egomotion.motion import EgoMotion, Odometry
from trackers_ros.geometry.pose import Pose
from trackers_ros.io.odometry_file import odometry_from
from trackers_ros.io.stamps import seconds
from trackers_ros.messages.geometry import planar_pose
from trackers_ros.nodes.managed import EVERY, ManagedNode


class OdometryInput:
    def __init__(self, node: ManagedNode) -> None:
        self._node = node
        self._wheels: deque[Odometry] = deque(maxlen=200)
        self._their_pose: tuple[float, Pose] | None = None
        self._taken = 0.0
        self.latest: Odometry | None = None
        node.listen(OdometryMessage, "odom", self._on_odometry, EVERY)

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

    def _on_odometry(self, message: Any) -> None:
        self._wheels.append(odometry_from(message))
        place = planar_pose(message.pose.pose)
        filled = any(place) and all(abs(part) < 1e8 for part in place)
        shared = filled and message.header.frame_id == self._node.settings.odom_frame_id
        self._their_pose = (seconds(message.header.stamp), Pose(*place)) if shared else None
