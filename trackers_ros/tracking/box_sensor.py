"""The image box as a measurement of a solid box on the road.

Comparing all four edges uses every cue to range at once: the foot, the usual size, the parallax of
standing objects and the growth of approaching ones. Edges are in rays, free of lens distortion.
The solid and its projection are in box_sensor.hpp.
"""

import math
from collections.abc import Callable

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Mask
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.geometry.boxes import clip
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import OPTICAL_AXES, Mount, body_rotation
from trackers_ros.geometry.pose import Pose
from trackers_ros.tracking.hypotheses import Hypotheses
from trackers_ros.tracking.layout import STATES

_ACROSS = np.array([True, False, True, False])  # the left and right edges
OUTWARD = np.array([-1, -1, 1, 1])


class Viewpoint:
    """The camera at one moment, with the vehicle's `pose` in the ground-fixed frame.

    `axes` are the camera's right, down and forward as columns in that frame. `packed` is all this for the kernel.
    """

    def __init__(self, camera: Camera, mount: Mount, pose: Pose) -> None:
        self.camera, self.mount, self.pose = camera, mount, pose
        cos, sin, yaw = math.cos(pose.yaw), math.sin(pose.yaw), pose.yaw + mount.yaw
        place = pose.x + cos * mount.x - sin * mount.y, pose.y + sin * mount.x + cos * mount.y
        self.axes = body_rotation(yaw, mount.pitch, mount.roll) @ OPTICAL_AXES
        lens = camera.focal_x, camera.focal_y, camera.centre_x, camera.centre_y
        self.packed = np.array(
            [*place, mount.height, yaw, *self.axes.ravel().tolist(), lens[0], camera.width, camera.height]
        )
        self.position = self.packed[:2]
        self._focal, self._centre = np.array(lens[:2] * 2), np.array(lens[2:] * 2)

    def edges(self, boxes: Array) -> Array:
        """Boxes in raw-image pixels as edges in rays."""
        return (
            _map_edges(boxes, self.camera.rays) if any(self.camera.distortion) else (boxes - self._centre) / self._focal
        )

    def boxes(self, edges: Array) -> Array:
        return (
            _map_edges(edges, self.camera.pixels) if any(self.camera.distortion) else edges * self._focal + self._centre
        )

    def cut(self, boxes: Array) -> Mask:
        """Which boxes touch the image's border."""
        cut = np.empty(len(boxes), dtype=bool)
        kernel.run("find_cut", self.packed, np.asarray(boxes, dtype=float), cut)
        return cut

    def expect(self, hypotheses: Hypotheses, round_shape: bool) -> tuple[Array, Array, Gaussian]:
        """The hypotheses' edges, their derivatives of shape (..., 4, STATES), and the edges that each track expects.

        A `round_shape` is as wide from every side, as a person is.
        """
        shape = hypotheses.weights.shape
        edges, jacobians = np.empty((*shape, 4)), np.empty((*shape, 4, STATES))
        mean, covariance = np.empty((shape[0], 4)), np.empty((shape[0], 4, 4))
        kernel.run("expect_edges", self.packed, round_shape, *hypotheses.arrays, edges, jacobians, mean, covariance)
        return edges, jacobians, trusted(mean, covariance)

    def model_boxes(self, hypotheses: Hypotheses, round_shape: bool) -> Array:
        """Where the tracks' solid boxes appear under their likeliest headings, cut to the image."""
        edges = np.empty((len(hypotheses.weights), 4))
        kernel.run("leading_edges", self.packed, round_shape, hypotheses.state.mean, hypotheses.weights, edges)
        return clip(self.boxes(edges), self.camera.width, self.camera.height)


def _map_edges(boxes: Array, mapping: Callable[[Array], Array]) -> Array:
    """Carry the middle of each edge through a mapping of points."""
    middles = (boxes[..., :2] + boxes[..., 2:]) / 2
    points = np.stack([np.where(_ACROSS, boxes, middles[..., :1]), np.where(_ACROSS, middles[..., 1:], boxes)], -1)
    mapped = mapping(points)
    return np.where(_ACROSS, mapped[..., 0], mapped[..., 1])
