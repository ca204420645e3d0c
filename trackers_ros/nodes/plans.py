"""The planner's path, brought into our ground-fixed frame."""

from typing import Any

import numpy as np
from rclpy.time import Time

from trackers_ros.collision.own_path import Plan
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError
from trackers_ros.geometry.pose import Pose
from trackers_ros.nodes.messages import seconds, yaw_of


def transform_buffer(node: Any) -> Any:
    """A tf2 buffer that fills itself, or None where tf2_ros is not installed."""
    try:
        import tf2_ros
    except ImportError:
        return None
    buffer = tf2_ros.Buffer()
    tf2_ros.TransformListener(buffer, node)  # the node's subscriptions keep it alive
    return buffer


def plan_from(message: Any, ego: EgoMotion, frames: Any, transforms: Any) -> Plan | None:
    """None for an empty path, with which a planner says that it has no plan."""
    points = np.array([[step.pose.position.x, step.pose.position.y] for step in message.poses])
    if len(points) < 2:
        return None
    frame = message.header.frame_id
    if frame != frames.odom_frame:
        points = ego.pose.to_parent(_in_vehicle_frame(frame, frames.base_frame, transforms).to_parent(points))
    times = np.array([seconds(step.header.stamp) for step in message.poses])
    # Planners that do not time their paths stamp every pose with the moment of planning.
    timed = (np.diff(times) > 0).all() and times[-1] - times[0] > 0.1
    return Plan(points, times if timed else None)


def _in_vehicle_frame(frame: str, base_frame: str, transforms: Any) -> Pose:
    if frame == base_frame:
        return Pose()
    if transforms is None:
        raise InputError(f"its frame is {frame!r}, and tf2_ros is not installed; give it in {base_frame}")
    try:
        found = transforms.lookup_transform(base_frame, frame, Time()).transform
    except Exception as error:  # tf2's own errors cannot be named where it is absent
        raise InputError(f"tf does not link its frame {frame!r} to {base_frame}: {error}") from None
    return Pose(found.translation.x, found.translation.y, yaw_of(found.rotation))
