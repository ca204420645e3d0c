"""`TrackArray` and `CollisionArray`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.collision.levels import LEVELS
from trackers_ros.collision.predictor import Collision
from trackers_ros.detection.detections import CLASSES
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import ASSUMED_ERROR, Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose, wrap
from trackers_ros.io.stamps import seconds
from trackers_ros.messages.geometry import (
    Fields,
    box_fields,
    box_from,
    header,
    planar_covariance,
    planar_pose,
    pose_and_twist,
    six_axes,
    vector,
)
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene
from trackers_ros.tracking.track import STATUSES, Track

_LARGEST = 1e12  # no field of ours comes near it, and its square is still finite
_TRACK_FIELDS = ("id", "score", "existence_probability", "standing", "age", "time_since_seen")
_COLLISION_FIELDS = (
    "track_id",
    "probability",
    "time_to_collision",
    "time_to_collision_deviation",
    "closing_speed",
    "required_deceleration",
)


def tracks_fields(scene: Scene, stamp: Fields, camera: Camera, parameters: Parameters) -> Fields:
    tracks, frame = scene.tracks, parameters.base_frame_id
    if parameters.tracks_frame == "odom":
        tracks, frame = tuple(in_parent(track, scene.ego.pose) for track in tracks), parameters.odom_frame_id
    return {
        "header": header(stamp, frame),
        "valid": not scene.reason,
        "reason": scene.reason,
        "calibrated": not camera.assumed and camera.focal_deviation < ASSUMED_ERROR / 3,
        "image_width": camera.width,
        "image_height": camera.height,
        "ego": _ego_fields(scene.ego, parameters),
        "tracks": [_track_fields(track) for track in tracks],
    }


def odometry_fields(tracks: Fields) -> Fields:
    """The own motion among a `TrackArray`'s fields, as `nav_msgs/Odometry`."""
    ego, stamp = tracks["ego"], tracks["header"]["stamp"]
    moving = {"pose": ego["pose"], "twist": ego["twist"]}
    return {"header": header(stamp, ego["odom_frame"]), "child_frame_id": ego["base_frame"], **moving}


def collisions_fields(
    collisions: Sequence[Collision], heading: Fields, reason: str, planned: bool, parameters: Parameters
) -> Fields:
    return {
        "header": heading,
        "valid": not reason,
        "reason": reason,
        "horizon": parameters.collision.horizon,
        "follows_plan": planned,
        "collisions": [
            {name: getattr(each, name) for name in _COLLISION_FIELDS}
            | {"level": LEVELS.index(each.level), "point": vector(*each.point)}
            for each in collisions
        ],
    }


def vehicle_frame(tracks: Any) -> str:
    return tracks.ego.base_frame or tracks.header.frame_id


def scene_from(tracks: Any, collisions: Any = None) -> Scene:
    """In the vehicle frame, from a `TrackArray` and the `CollisionArray` of the same stamp if there is one."""
    ego = _ego_from(tracks.ego, seconds(tracks.header.stamp))
    road_users = tuple(map(_track_from, tracks.tracks))
    if any(not np.array_equal(track.path_times, road_users[0].path_times) for track in road_users):
        raise InputError("the tracks' paths have different times")
    if tracks.header.frame_id == tracks.ego.odom_frame != vehicle_frame(tracks):
        x, y = ego.pose.to_local(np.zeros(2)).tolist()
        back = Pose(x, y, -ego.pose.yaw)
        road_users = tuple(in_parent(track, back) for track in road_users)
    road_users = tuple(_sharing_our_error(track, ego.covariance[0, 0]) for track in road_users)
    return Scene(ego, road_users, tuple(map(_collision_from, collisions.collisions if collisions else ())))


def _sharing_our_error(track: Track, variance: float) -> Track:
    """The variance of our own speed is part of every velocity's but a standing track's, so no field has to say so."""
    shares = not track.standing and track.covariance[3, 3] >= variance
    return replace(track, own_speed_covariance=np.array([variance * shares, 0]))


def in_parent(track: Track, frame: Pose) -> Track:
    turn = np.eye(8)
    for start in (0, 3, 6):
        turn[start : start + 2, start : start + 2] = frame.rotation
    shift = np.array([frame.x, frame.y, frame.yaw, 0, 0, 0, 0, 0])
    state, path = turn @ track.state + shift, track.path @ turn[:5, :5].T + shift[:5]
    state[2], path[:, 2] = wrap(state[2]), wrap(path[:, 2])
    spreads = turn[:3, :3] @ track.path_covariances @ turn[:3, :3].T
    return replace(track, state=state, covariance=turn @ track.covariance @ turn.T, path=path, path_covariances=spreads)


def _ego_fields(ego: EgoMotion, parameters: Parameters) -> Fields:
    place, rates = (ego.pose.x, ego.pose.y, ego.pose.yaw), (ego.forward, ego.left, ego.yaw_rate)
    return {
        "valid": ego.valid,
        "fixed": ego.fixed,
        "base_frame": parameters.base_frame_id,
        "odom_frame": parameters.odom_frame_id,
        "acceleration": ego.acceleration,
        "yaw_acceleration": ego.yaw_acceleration,
        "mount_position": vector(*ego.mount.position),
        "mount_roll": ego.mount.roll,
        "mount_pitch": ego.mount.pitch,
        "mount_yaw": ego.mount.yaw,
        **pose_and_twist(place, rates, (ego.pose_covariance, ego.covariance)),
    }


def _ego_from(message: Any, time: float) -> EgoMotion:
    twist, place = message.twist.twist, message.mount_position
    mount = place.z, message.mount_pitch, message.mount_roll, message.mount_yaw, place.x, place.y
    rates = twist.linear.x, twist.linear.y, twist.angular.z, message.acceleration
    spreads, own = (planar_covariance(message.twist), planar_covariance(message.pose)), planar_pose(message.pose.pose)
    _check("our own motion", [*own, *rates, *mount, message.yaw_acceleration], *spreads)
    if (np.diag(spreads[0]) < 0).any():
        raise InputError("our own motion has a negative variance")
    return EgoMotion(
        time,
        message.valid,
        Pose(*own),
        *rates,
        *spreads,
        Mount(*mount),
        fixed=message.fixed,
        yaw_acceleration=message.yaw_acceleration,
    )


def _track_fields(track: Track) -> Fields:
    state, covariance = track.state.tolist(), track.covariance
    acceleration_covariance = np.eye(3)  # the yaw's acceleration is not estimated
    acceleration_covariance[:2, :2] = covariance[6:, 6:]
    steps = zip(track.path_times.tolist(), track.path.tolist(), track.path_covariances.reshape(-1, 9), strict=True)
    return {name: getattr(track, name) for name in _TRACK_FIELDS} | {
        "classification": CLASSES.index(track.classification),
        "status": STATUSES.index(track.status),
        "acceleration": {"accel": {"linear": vector(*state[6:])}, "covariance": six_axes(acceleration_covariance)},
        "covariance": covariance.ravel(),
        "size": vector(*track.size),
        "size_deviation": vector(*track.size_deviation),
        "box": box_fields(track.box),
        "path": [
            {"time": time, "x": x, "y": y, "yaw": yaw, "vx": vx, "vy": vy, "covariance": spread}
            for time, (x, y, yaw, vx, vy), spread in steps
        ],
        **pose_and_twist(state[:3], state[3:6], (covariance[:3, :3], covariance[3:6, 3:6])),
    }


def _track_from(message: Any) -> Track:
    twist, acceleration, path = message.twist.twist, message.acceleration.accel.linear, message.path
    rates = twist.linear.x, twist.linear.y, twist.angular.z, acceleration.x, acceleration.y
    if message.classification >= len(CLASSES) or message.status >= len(STATUSES) or len(path) < 2:
        raise InputError(f"track {message.id} has an unknown class or status, or no predicted path")
    arrays: dict[str, Any] = {
        "state": np.array([*planar_pose(message.pose.pose), *rates]),
        "covariance": np.reshape(message.covariance, (8, 8)),
        "size": _xyz(message.size),
        "size_deviation": _xyz(message.size_deviation),
        "box": np.array(box_from(message.box)),
        "path_times": np.array([step.time for step in path]),
        "path": np.array([[step.x, step.y, step.yaw, step.vx, step.vy] for step in path]),
        "path_covariances": np.reshape([step.covariance for step in path], (-1, 3, 3)),
    }
    _check(f"track {message.id}", [message.age, message.time_since_seen], *arrays.values())
    if not 0 <= message.existence_probability <= 1 or (np.diff(arrays["path_times"]) <= 0).any():
        raise InputError(f"track {message.id} has an impossible probability, or a path whose times do not rise")
    same = {name: getattr(message, name) for name in _TRACK_FIELDS}
    return Track(classification=CLASSES[message.classification], status=STATUSES[message.status], **same, **arrays)


def _collision_from(message: Any) -> Collision:
    same, point = {name: getattr(message, name) for name in _COLLISION_FIELDS}, (message.point.x, message.point.y)
    _check("a collision", [*point, message.probability, message.time_to_collision])
    if message.level >= len(LEVELS):
        raise InputError(f"a collision has the unknown level {message.level}")
    return Collision(level=LEVELS[message.level], point=point, **same)


def _xyz(message: Any) -> Array:
    return np.array([message.x, message.y, message.z])


def _check(subject: str, *parts: Array | Sequence[float]) -> None:
    if not (np.abs(np.concatenate([np.ravel(part) for part in parts])) < _LARGEST).all():
        raise InputError(f"{subject} holds NaN, infinity or an absurd number")
