"""The planner's path, brought into our ground-fixed frame."""

from typing import Any

import numpy as np

from trackers_ros.collision.own_path import Plan
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError
from trackers_ros.io.stamps import seconds
from trackers_ros.nodes.transforms import Transforms


def plan_from(message: Any, ego: EgoMotion, base_frame: str, odom_frame: str, transforms: Transforms) -> Plan | None:
    """None for an empty path, with which a planner says that it has no plan."""
    points = np.array([[step.pose.position.x, step.pose.position.y] for step in message.poses])
    if len(points) < 2:
        return None
    if not (np.abs(points) < 1e8).all():
        raise InputError("it holds NaN, infinity or an absurd number")
    frame = message.header.frame_id
    if frame != odom_frame:
        link = np.eye(4) if frame == base_frame else transforms.pose_in(base_frame, frame)
        points = ego.pose.to_parent(points @ link[:2, :2].T + link[:2, 3])
    times = np.array([seconds(step.header.stamp) for step in message.poses])
    # Planners that do not time their paths stamp every pose with the moment of planning.
    timed = (np.diff(times) > 0).all() and times[-1] - times[0] > 0.1
    return Plan(points, times if timed else None)
