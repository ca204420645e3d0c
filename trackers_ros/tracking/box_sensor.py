"""The image box as a measurement of a solid box on the road.

Comparing all four edges uses every cue to range at once: the foot, the usual size, the parallax of
standing objects and the growth of approaching ones. Edges are in rays, free of lens distortion.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Mask
from trackers_ros.geometry.boxes import FOOTPRINT
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.tracking.layout import POSITION, RISE, SIZE, STATES, YAW

# A detector's box is tight, and vehicles are no bricks: each ring of four points has its share of
# the length and the width, and its height. They are the tyres, the bumpers, the flanks and the roof.
_RINGS = ((0.8, 0.98, 0), (1, 0.75, 0.3), (0.85, 1, 0.45), (0.75, 0.75, 1))
_CORNERS = np.array([[*corner * (along, across), up] for along, across, up in _RINGS for corner in FOOTPRINT])
_NEAREST = 0.3  # m; a corner behind the camera is held here, far outside the image
_WIDEST_RAY = 8.0
_BORDER = 0.005  # of the image's width: a box that comes this near the border is cut by it
_NOISE_PIXELS, _NOISE_SHARE = 0.7, np.array([0.024, 0.034] * 2)
_ACROSS = np.array([True, False, True, False])  # the left and right edges
OUTWARD = np.array([-1, -1, 1, 1])


@dataclass(frozen=True)
class Viewpoint:
    """The camera at one moment, with the vehicle's `pose` in the ground-fixed frame."""

    camera: Camera
    mount: Mount
    pose: Pose

    @property
    def position(self) -> Array:
        return self.pose.to_parent(self.mount.position[:2])

    @property
    def axes(self) -> Array:
        """The camera's right, down and forward as columns, in the ground-fixed frame."""
        axes = self.mount.rotation.copy()
        axes[:2] = self.pose.rotation @ axes[:2]
        return axes

    def edges(self, boxes: Array) -> Array:
        """Boxes in raw-image pixels as edges in rays."""
        return _map_edges(boxes, self.camera.rays)

    def boxes(self, edges: Array) -> Array:
        return _map_edges(edges, self.camera.pixels)

    def cut(self, boxes: Array) -> Mask:
        """Which edges lie at the image's border, where they say nothing about the object."""
        margin, width, height = max(_BORDER * self.camera.width, 2), self.camera.width, self.camera.height
        return (boxes - (margin, margin, width - margin, height - margin)) * OUTWARD > 0

    def edge_deviations(self, edges: Array) -> Array:
        """The detector's error at each edge: some pixels, and a share of the box."""
        sides = edges[..., (2, 3, 2, 3)] - edges[..., (0, 1, 0, 1)]
        return np.hypot(_NOISE_PIXELS / self.camera.focal_x, _NOISE_SHARE * sides)

    def project(self, states: Array, round_shape: bool) -> tuple[Array, Array]:
        """The edges of states, shape (..., 4), and their derivatives, shape (..., 4, STATES).

        A `round_shape` is as wide from every side, as a person is.
        """
        batch, states = states.shape[:-1], states.reshape(-1, STATES)
        offset, size, axes = states[:, POSITION] - self.position, np.exp(states[:, SIZE]), self.axes
        distance = np.hypot(offset[:, 0], offset[:, 1])[:, None] + 1e-9
        yaw = states[:, YAW]
        if round_shape:
            yaw, size = np.arctan2(offset[:, 1], offset[:, 0]), size[:, (1, 1, 2)] * (0.5, 1, 1)
        cos, sin = np.cos(yaw)[:, None], np.sin(yaw)[:, None]
        along, across, up = (size[:, axis, None] * _CORNERS[:, axis] for axis in range(3))
        arm_x, arm_y = cos * along - sin * across, sin * along + cos * across
        lift = states[:, RISE, None] * distance - self.mount.height
        points = np.stack([offset[:, :1] + arm_x, offset[:, 1:] + arm_y, lift + up], axis=-1) @ axes
        depths = np.maximum(points[..., 2], _NEAREST)
        rays = points[..., :2] / depths[..., None]

        # Each edge is one corner's, and moves as that corner does.
        rows, parts = np.arange(len(states))[:, None], np.array([0, 1, 0, 1])
        touching = rows, np.concatenate([rays.argmin(axis=1), rays.argmax(axis=1)], axis=1)
        edges, depth = rays[(*touching, parts)], depths[touching]
        by_x, by_y, by_z = ((row[parts] - edges * (depth > _NEAREST) * row[2]) / depth for row in axes)
        jacobian = np.zeros((len(states), 4, STATES))
        jacobian[..., 0] = by_x + by_z * states[:, RISE, None] * offset[:, :1] / distance
        jacobian[..., 1] = by_y + by_z * states[:, RISE, None] * offset[:, 1:] / distance
        by_length = (by_x * cos + by_y * sin) * along[touching]
        by_width = (by_y * cos - by_x * sin) * across[touching]
        by_yaw = by_y * arm_x[touching] - by_x * arm_y[touching]
        if round_shape:
            jacobian[..., POSITION] += by_yaw[..., None] * (offset[:, ::-1] * (-1, 1) / distance**2)[:, None]
            jacobian[..., SIZE.start + 1] = by_length + by_width
        else:
            jacobian[..., YAW] = by_yaw
            jacobian[..., SIZE.start], jacobian[..., SIZE.start + 1] = by_length, by_width
        jacobian[..., SIZE.start + 2], jacobian[..., RISE] = by_z * up[touching], by_z * distance
        # Far outside the image an edge's derivatives are huge, and would drown the others in rounding.
        jacobian[np.abs(edges) > _WIDEST_RAY] = 0
        return np.clip(edges, -_WIDEST_RAY, _WIDEST_RAY).reshape(*batch, 4), jacobian.reshape(*batch, 4, STATES)


def hidden_edges(boxes: Array) -> Mask:
    """Which edges end inside a nearer box, one with a lower foot, which may hide the true edge."""
    own, other = boxes[:, None], boxes[None]
    slack = 0.05 * (own[..., 2] - own[..., 0])
    middles = (own[..., :2] + own[..., 2:]) / 2
    covered = []
    for edge in range(4):
        x, y = (own[..., edge], middles[..., 1]) if _ACROSS[edge] else (middles[..., 0], own[..., edge])
        inside = (other[..., 0] - slack < x) & (x < other[..., 2] + slack) & (other[..., 1] < y) & (y < other[..., 3])
        covered.append((inside & (other[..., 3] > own[..., 3])).any(axis=1))
    return np.stack(covered, axis=-1)


def _map_edges(boxes: Array, mapping: Callable[[Array], Array]) -> Array:
    """Carry the middle of each edge through a mapping of points."""
    middles = (boxes[..., :2] + boxes[..., 2:]) / 2
    points = np.stack([np.where(_ACROSS, boxes, middles[..., :1]), np.where(_ACROSS, middles[..., 1:], boxes)], -1)
    mapped = mapping(points)
    return np.where(_ACROSS, mapped[..., 0], mapped[..., 1])
