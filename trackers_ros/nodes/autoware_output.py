"""The tracks as Autoware's objects, where its messages are installed."""

import os
from typing import Any

from trackers_ros.messages.autoware import RoadHeight, objects_fields
from trackers_ros.messages.geometry import Fields, header
from trackers_ros.nodes.doubts import watch
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.pipeline import Scene

_TOPICS = ("tracked_objects", "predicted_objects")


class AutowareOutput:
    """Make it when the node is configured."""

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._run = node, os.urandom(8)
        try:
            from autoware_perception_msgs.msg import PredictedObjects, TrackedObjects
        except ImportError:
            self._installed = False
            return
        self._installed = True
        for kind, topic in zip((TrackedObjects, PredictedObjects), _TOPICS, strict=True):
            node.advertise(kind, topic)

    def activate(self) -> None:
        watch(self._node, "autoware", self._doubt)

    def publish(self, scene: Scene, stamp: Fields, placed: Any) -> None:
        """`placed` is the odometry's `geometry_msgs/Pose`, if there is one.

        These messages have no `valid`, so none is sent while the output is not valid.
        """
        if scene.reason or not any(map(self._node.wanted, _TOPICS)):
            return
        both = objects_fields(scene.tracks, scene.ego.pose, _road_under(placed), self._run)
        for topic, objects in zip(_TOPICS, both, strict=True):
            if self._node.wanted(topic):
                self._node.send(topic, {"header": header(stamp, self._node.settings.odom_frame_id), "objects": objects})

    def _doubt(self) -> str:
        node, frame = self._node, self._node.settings.odom_frame_id
        if not (asked := [name for name in map(node.resolve_topic_name, _TOPICS) if node.count_subscribers(name)]):
            return ""
        if not self._installed:
            return f"{asked[0]} needs autoware_perception_msgs, which is not installed here"
        if frame != "map":
            return f"{asked[0]} is in {frame}, and Autoware plans in map; set odom_frame to map, and give its odometry"
        return ""


def _road_under(placed: Any) -> RoadHeight:
    """The plane that we stand on. Autoware's planner ignores what is far above or below its road."""
    if placed is None:
        return lambda x, y: 0.0
    at, turn = placed.position, placed.orientation
    # The vehicle's z axis in the map.
    forward, left = 2 * (turn.x * turn.z + turn.w * turn.y), 2 * (turn.y * turn.z - turn.w * turn.x)
    up = max(1 - 2 * (turn.x**2 + turn.y**2), 0.5)
    return lambda x, y: at.z - (forward * (x - at.x) + left * (y - at.y)) / up
