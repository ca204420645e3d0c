"""Headers, points and poses."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from trackers_ros.arrays import Array

Fields = dict[str, Any]

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw among ROS's six axes
_OFF_PLANE_VARIANCE = 0.01  # of z, roll and pitch, which the road sets; zero would make the matrix singular


def stamp_at(seconds: float) -> Fields:
    whole, part = divmod(round(seconds * 1e6), 10**6)  # a double holds no more of today's date
    return {"sec": whole, "nanosec": part * 1000}


def stamp_of(message: Any) -> Fields:
    return {"sec": message.header.stamp.sec, "nanosec": message.header.stamp.nanosec}


def header(stamp: Fields, frame: str) -> Fields:
    return {"stamp": stamp, "frame_id": frame}


def vector(x: float, y: float, z: float = 0.0) -> Fields:
    return {"x": x, "y": y, "z": z}


def pose(x: float, y: float, yaw: float, z: float = 0.0) -> Fields:
    return {"position": vector(x, y, z), "orientation": vector(0, 0, math.sin(yaw / 2)) | {"w": math.cos(yaw / 2)}}


def six_axes(planar: Array) -> Array:
    covariance = np.eye(6) * _OFF_PLANE_VARIANCE
    covariance[_PLANAR] = planar
    return covariance.ravel()


def pose_and_twist(place: Sequence[float], rates: Sequence[float], spreads: tuple[Array, Array]) -> Fields:
    twist = {"linear": vector(rates[0], rates[1]), "angular": vector(0, 0, rates[2])}
    return {
        "pose": {"pose": pose(*place), "covariance": six_axes(spreads[0])},
        "twist": {"twist": twist, "covariance": six_axes(spreads[1])},
    }


def box_fields(box: Array) -> Fields:
    return dict(zip(("left", "top", "right", "bottom"), box.tolist(), strict=True))


def box_from(message: Any) -> list[float]:
    return [message.left, message.top, message.right, message.bottom]


def yaw_of(quaternion: Any) -> float:
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def planar_pose(message: Any) -> tuple[float, float, float]:
    return message.position.x, message.position.y, yaw_of(message.orientation)


def planar_covariance(message: Any) -> Array:
    return np.reshape(message.covariance, (6, 6))[_PLANAR]
