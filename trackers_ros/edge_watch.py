"""Whether something comes into view that has no track yet, by the flow at the image's edges."""

import math

import numpy as np

from trackers_ros.arrays import Array, Image, Mask
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.features import lucas_kanade
from trackers_ros.geometry.picture import Picture, working_level

_INSETS, _ALONG = (0.03, 0.06, 0.09), np.linspace(0.05, 0.95, 24)  # shares of the view, at which the flow is taken
_SLOWEST, _LEAST_FLOW = 0.05, 0.7  # rad/s and px inwards
_SURE, _MISFIT = 0.5, 12  # px by which the flow back and forth may differ, and grey levels
_FEWEST = 4  # points of one edge
_INWARD = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])


class EdgeWatch:
    """While we drive forward, the still scene streams out at the sides. What moves inward there moves by itself.

    A fixed camera's upper and lower edges are watched too.
    """

    def __init__(self) -> None:
        self._last: tuple[Image, EgoMotion] | None = None

    def update(self, picture: Picture, camera: Camera, ego: EgoMotion, own: OwnVehicle, tracked: Array) -> bool:
        """`tracked` are the boxes of the present tracks."""
        level = working_level(picture.width) + 1
        grey, shrink = picture.grey(level), 2**level
        last, self._last = self._last, (grey, ego)
        if last is None:
            return False
        (earlier, before), (points, edges) = last, _points(own, tracked, 4 if ego.fixed else 2)
        start = points / shrink
        then, found, misfit = lucas_kanade(grey, earlier, start, levels=2, iterations=10)
        turn = math.remainder(ego.pose.yaw + ego.mount.yaw - before.pose.yaw - before.mount.yaw, math.tau)
        by_turn = turn * camera.focal_x * (1 + camera.rays(points)[:, 0] ** 2) / shrink * _INWARD[edges, 0]
        # A turn counts only against a point, since what is fixed in the image does not follow it.
        flows = ((start - then) * _INWARD[edges]).sum(axis=1) - np.maximum(by_turn, 0)
        slowest = _SLOWEST + 2 * math.sqrt(ego.covariance[2, 2])
        least = max(slowest * (ego.time - before.time) * camera.focal_x / shrink, _LEAST_FLOW)
        inward = found & (misfit < _MISFIT) & (flows > least)
        again, found, _ = lucas_kanade(earlier, grey, then[inward], levels=2, iterations=10)
        sure = found & (np.linalg.norm(again - start[inward], axis=1) < _SURE)
        return bool(np.bincount(edges[inward][sure], minlength=1).max() >= _FEWEST)


def _points(own: OwnVehicle, tracked: Array, count: int) -> tuple[Array, Array]:
    """Those along so many edges that lie neither on our own vehicle nor in a box; and the edge of each."""
    left = np.stack(np.meshgrid(_INSETS, _ALONG), axis=-1).reshape(-1, 2)
    shares = np.concatenate([left, 1 - left, left[:, ::-1], 1 - left[:, ::-1]][:count])
    points = own.frame[:2] + shares * (own.frame[2:] - own.frame[:2])
    boxed = ((points[:, None] > tracked[:, :2]) & (points[:, None] < tracked[:, 2:])).all(axis=2).any(axis=1)
    free: Mask = ~boxed & ~own.covers(points)
    return points[free], (np.arange(len(points)) // len(left))[free]
