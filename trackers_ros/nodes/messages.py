"""Detections, tracks and collisions, to and from our messages.

Every number goes through `float` or `tolist`: a NumPy scalar in a field aborts the publisher.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs import msg as geometry

from trackers_ros import msg
from trackers_ros.arrays import Array
from trackers_ros.collision.levels import LEVELS
from trackers_ros.collision.predictor import Collision
from trackers_ros.detection.detections import CLASSES, UNKNOWN, Detections
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene
from trackers_ros.tracking.track import STATUSES, Track

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw among ROS's six axes
_OFF_PLANE_VARIANCE = 0.01  # of z, roll and pitch, which the road sets; zero would make the matrix singular


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def point(x: float, y: float, z: float = 0.0) -> Any:
    return geometry.Point(x=float(x), y=float(y), z=float(z))


def vector(x: float, y: float, z: float) -> Any:
    return geometry.Vector3(x=float(x), y=float(y), z=float(z))


def pose(x: float, y: float, yaw: float, z: float = 0.0) -> Any:
    turned = geometry.Quaternion(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return geometry.Pose(position=point(x, y, z), orientation=turned)


def yaw_of(quaternion: Any) -> float:
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def planar_pose(message: Any) -> tuple[float, float, float]:
    return message.position.x, message.position.y, yaw_of(message.orientation)


def _xyz(message: Any) -> Array:
    return np.array([message.x, message.y, message.z])


def _six_axes(planar: Array) -> Array:
    covariance = np.eye(6) * _OFF_PLANE_VARIANCE
    covariance[_PLANAR] = planar
    return covariance.ravel()


def _with_covariances(place: Sequence[float], rates: Sequence[float], spreads: tuple[Array, Array]) -> dict[str, Any]:
    twist = geometry.Twist(linear=vector(rates[0], rates[1], 0), angular=vector(0, 0, rates[2]))
    return {
        "pose": geometry.PoseWithCovariance(pose=pose(*place), covariance=_six_axes(spreads[0])),
        "twist": geometry.TwistWithCovariance(twist=twist, covariance=_six_axes(spreads[1])),
    }


def _box_message(box: Array) -> Any:
    left, top, right, bottom = map(float, box)
    return msg.ImageBox(left=left, top=top, right=right, bottom=bottom)


def _box_from(message: Any) -> list[float]:
    return [message.left, message.top, message.right, message.bottom]


def detections_message(found: Detections, image: Any, detector: str) -> Any:
    rows = zip(found.boxes, found.scores.tolist(), found.classes.tolist(), strict=True)
    return msg.DetectionArray(
        header=image.header,
        image_width=image.width,
        image_height=image.height,
        detector=detector,
        detections=[
            msg.Detection(classification=kind, score=score, box=_box_message(box)) for box, score, kind in rows
        ],
    )


def detections_from(message: Any, width: int, height: int) -> Detections:
    """The boxes, scaled to an image of this size."""
    scale = (width / (message.image_width or width), height / (message.image_height or height)) * 2
    boxes = np.array([_box_from(each.box) for each in message.detections]).reshape(-1, 4) * scale
    classes = np.array([each.classification for each in message.detections], dtype=int)
    scores = np.array([each.score for each in message.detections])
    return Detections(boxes, scores, np.where(classes < len(CLASSES), classes, UNKNOWN))


def ego_message(ego: EgoMotion, parameters: Parameters) -> Any:
    place, rates = (ego.pose.x, ego.pose.y, ego.pose.yaw), (ego.forward, ego.left, ego.yaw_rate)
    return msg.EgoMotion(
        valid=ego.valid,
        fixed=ego.fixed,
        base_frame=parameters.base_frame,
        odom_frame=parameters.odom_frame,
        acceleration=float(ego.acceleration),
        yaw_acceleration=float(ego.yaw_acceleration),
        mount_position=point(*ego.mount.position),
        mount_roll=float(ego.mount.roll),
        mount_pitch=float(ego.mount.pitch),
        mount_yaw=float(ego.mount.yaw),
        **_with_covariances(place, rates, (ego.pose_covariance, ego.covariance)),
    )


def _ego_from(message: Any, time: float) -> EgoMotion:
    twist, place = message.twist.twist, message.mount_position
    return EgoMotion(
        time=time,
        valid=message.valid,
        pose=Pose(*planar_pose(message.pose.pose)),
        forward=twist.linear.x,
        left=twist.linear.y,
        yaw_rate=twist.angular.z,
        acceleration=message.acceleration,
        covariance=np.reshape(message.twist.covariance, (6, 6))[_PLANAR],
        pose_covariance=np.reshape(message.pose.covariance, (6, 6))[_PLANAR],
        mount=Mount(place.z, message.mount_pitch, message.mount_roll, message.mount_yaw, place.x, place.y),
        fixed=message.fixed,
        yaw_acceleration=message.yaw_acceleration,
    )


def track_message(track: Track) -> Any:
    state, covariance = track.state.tolist(), track.covariance
    acceleration_covariance = np.eye(3)  # the yaw's acceleration is not estimated
    acceleration_covariance[:2, :2] = covariance[6:, 6:]
    steps = zip(track.path_times.tolist(), track.path.tolist(), track.path_covariances.reshape(-1, 9), strict=True)
    return msg.Track(
        id=track.id,
        classification=CLASSES.index(track.classification),
        status=STATUSES.index(track.status),
        existence_probability=track.existence_probability,
        score=track.score,
        standing=track.standing,
        age=float(track.age),
        time_since_seen=float(track.time_since_seen),
        acceleration=geometry.AccelWithCovariance(
            accel=geometry.Accel(linear=vector(state[6], state[7], 0)), covariance=_six_axes(acceleration_covariance)
        ),
        covariance=covariance.flatten(),
        size=vector(*track.size),
        size_deviation=vector(*track.size_deviation),
        box=_box_message(track.box),
        path=[
            msg.PathPoint(time=time, x=x, y=y, yaw=yaw, vx=vx, vy=vy, covariance=spread.copy())
            for time, (x, y, yaw, vx, vy), spread in steps
        ],
        **_with_covariances(state[:3], state[3:6], (covariance[:3, :3], covariance[3:6, 3:6])),
    )


def _track_from(message: Any) -> Track:
    twist, acceleration, path = message.twist.twist, message.acceleration.accel.linear, message.path
    rates = twist.linear.x, twist.linear.y, twist.angular.z, acceleration.x, acceleration.y
    if message.classification >= len(CLASSES) or message.status >= len(STATUSES) or len(path) < 2:
        raise InputError(f"track {message.id} has an unknown class or status, or no predicted path")
    return Track(
        id=message.id,
        classification=CLASSES[message.classification],
        status=STATUSES[message.status],
        score=message.score,
        existence_probability=message.existence_probability,
        standing=message.standing,
        age=message.age,
        time_since_seen=message.time_since_seen,
        state=np.array([*planar_pose(message.pose.pose), *rates]),
        covariance=np.reshape(message.covariance, (8, 8)),
        size=_xyz(message.size),
        size_deviation=_xyz(message.size_deviation),
        box=np.array(_box_from(message.box)),
        path_times=np.array([step.time for step in path]),
        path=np.array([[step.x, step.y, step.yaw, step.vx, step.vy] for step in path]),
        path_covariances=np.reshape([step.covariance for step in path], (-1, 3, 3)),
    )


def scene_from(tracks: Any, collisions: Any = None) -> Scene:
    """From a TrackArray, and the CollisionArray of the same stamp if there is one."""
    ego = _ego_from(tracks.ego, seconds(tracks.header.stamp))
    road_users = tuple(map(_track_from, tracks.tracks))
    numbers: list[Any] = [
        ego.speed,
        ego.yaw_rate,
        ego.acceleration,
        ego.yaw_acceleration,
        ego.covariance,
        ego.pose.x,
        ego.pose.y,
        ego.pose.yaw,
    ]
    for track in road_users:
        numbers += [
            track.state,
            track.covariance,
            track.size,
            track.path,
            track.path_covariances,
            track.existence_probability,
        ]
    if not all(np.isfinite(part).all() for part in numbers):
        raise InputError("the tracks hold NaN or infinity")
    return Scene(ego, road_users, tuple(map(_collision_from, collisions.collisions if collisions else ())))


_COLLISION_FIELDS = (
    "track_id",
    "probability",
    "time_to_collision",
    "time_to_collision_deviation",
    "closing_speed",
    "required_deceleration",
)


def collision_message(collision: Collision) -> Any:
    same = {name: getattr(collision, name) for name in _COLLISION_FIELDS}
    return msg.Collision(level=LEVELS.index(collision.level), point=point(*collision.point), **same)


def _collision_from(message: Any) -> Collision:
    same = {name: getattr(message, name) for name in _COLLISION_FIELDS}
    return Collision(level=LEVELS[message.level], point=(message.point.x, message.point.y), **same)
