"""Autoware's `TrackedObjects` and `PredictedObjects`.

Autoware gives a pose in the map, at the middle of the body, and the twist and acceleration in the body's own axes.
"""

from collections.abc import Callable, Sequence

import numpy as np

from trackers_ros.geometry.pose import Pose
from trackers_ros.messages.geometry import Fields, pose, pose_and_twist, six_axes, stamp_at, vector
from trackers_ros.messages.tracks import in_parent
from trackers_ros.tracking.track import Track

RoadHeight = Callable[[float, float], float]
"""The road's z at an x and y of the map, in metres."""

# The constants of ObjectClassification, Shape and TrackedObjectKinematics.
_LABELS = {"unknown": 0, "car": 1, "truck": 2, "bus": 3, "motorcycle": 5, "cyclist": 6, "pedestrian": 7}
_BOUNDING_BOX, _CYLINDER = 0, 1
_UNAVAILABLE, _SIGN_UNKNOWN, _AVAILABLE = 0, 1, 2


def objects_fields(tracks: Sequence[Track], ego: Pose, road: RoadHeight, run: bytes) -> tuple[list[Fields], ...]:
    """The confirmed tracks as tracked and as predicted objects. `ego` is our pose in the map.

    `run` is the first 8 bytes of each UUID, since the ids count from 0 in each process.
    """
    tracked, predicted = [], []
    for track in (in_parent(each, ego) for each in tracks if each.status != "tentative"):
        common, motion = _identity(track, run), _motion(track, road)
        tracked.append(common | {"kinematics": motion | _standing(track)})
        initial = {f"initial_{name}": value for name, value in motion.items()}
        predicted.append(common | {"kinematics": initial | {"predicted_paths": [_path(track, road)]}})
    return tracked, predicted


def _identity(track: Track, run: bytes) -> Fields:
    length, width, height = track.size.tolist()
    round_ = track.classification == "pedestrian"
    sides = (max(length, width),) * 2 if round_ else (length, width)
    return {
        "object_id": {"uuid": list(run + track.id.to_bytes(8, "big"))},
        "existence_probability": track.existence_probability,
        "classification": [{"label": _LABELS[track.classification], "probability": 1.0}],
        "shape": {"type": _CYLINDER if round_ else _BOUNDING_BOX, "dimensions": vector(*sides, height)},
    }


def _motion(track: Track, road: RoadHeight) -> Fields:
    turn = np.eye(8)
    turn[3:5, 3:5] = turn[6:, 6:] = Pose(0, 0, track.yaw).rotation.T
    state, covariance = turn @ track.state, turn @ track.covariance @ turn.T
    x, y, yaw = state[:3].tolist()
    place = x, y, yaw, road(x, y) + track.size[2] / 2
    moving = pose_and_twist(place, state[3:6].tolist(), (covariance[:3, :3], covariance[3:6, 3:6]))
    spread = np.eye(3)  # the yaw's acceleration is not estimated
    spread[:2, :2] = covariance[6:, 6:]
    return {
        "pose_with_covariance": moving["pose"],
        "twist_with_covariance": moving["twist"],
        "acceleration_with_covariance": {"accel": {"linear": vector(*state[6:])}, "covariance": six_axes(spread)},
    }


def _standing(track: Track) -> Fields:
    """Only its motion tells a road user's front from its back, and a person's box tells no axis."""
    at_rest = _UNAVAILABLE if track.classification in ("pedestrian", "unknown") else _SIGN_UNKNOWN
    return {"orientation_availability": at_rest if track.standing else _AVAILABLE, "is_stationary": track.standing}


def _path(track: Track, road: RoadHeight) -> Fields:
    return {
        "path": [pose(x, y, yaw, road(x, y) + track.size[2] / 2) for x, y, yaw in track.path[:, :3].tolist()],
        "time_step": stamp_at(float(track.path_times[1] - track.path_times[0])),
        "confidence": 1.0,
    }
