"""The measurement model: an image box is the outline of a solid on the road.

Comparing all four edges uses every cue to range at once: the foot, the usual size, the parallax of standing objects
and the growth of approaching ones. *Edges* are a box's (left, top, right, bottom) in rays, free of lens distortion.
"""

import cmath
from functools import cache, lru_cache

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Mask
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.geometry.boxes import FOOTPRINT
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import OPTICAL_AXES, Mount, body_rotation
from trackers_ros.geometry.pose import Pose
from trackers_ros.tracking import config
from trackers_ros.tracking.table import (
    GROUND_OFFSET,
    HEIGHT,
    LENGTH,
    MOVING,
    POSITION,
    STANDING,
    WIDTH,
    YAW,
    TrackTable,
    X,
    Y,
)

LEFT, TOP, RIGHT, BOTTOM = EDGES = range(4)
OUTWARD = np.array([-1.0, -1, 1, 1])
VERTICAL = np.array([0.0, 1, 0, 1])
"""The edges that a change of pitch moves."""
BY_PITCH = np.outer(VERTICAL, VERTICAL)
SIDES = np.array([[-1.0, 0, -1, 0], [0, -1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]])
"""`box @ SIDES` is (width, height, width, height)."""
_OWN_AXIS = np.column_stack([1 - VERTICAL, VERTICAL]) > 0
_MIDDLES = _OWN_AXIS / 2


@cache
def _vertices(billboard: bool) -> Array:
    """In units of the size. A detector's box is tight and vehicles are no bricks, so the solid is a stack of rings."""
    corners = np.column_stack([FOOTPRINT, np.ones(len(FOOTPRINT))]) * (config.PERSON_DEPTH if billboard else 1, 1, 1)
    return (config.RINGS[:, None] * corners).reshape(-1, corners.shape[1])


@lru_cache(maxsize=2)
def _by_edge_constants(*intrinsics: float) -> tuple[Array, ...]:
    """For each edge: the focal length, the principal point, the image's size, and how far out an uncut edge may lie."""
    focal, principal, size = np.tile(np.array(intrinsics, dtype=float).reshape(-1, 2), 2)
    return focal, principal, size, size * (OUTWARD > 0) - max(config.BORDER_SHARE * size[0], config.BORDER_PIXELS)


class Viewpoint:
    """The camera at one moment, on a vehicle with this `pose` in the ground-fixed frame.

    There it lies at `position`, and its `axes` are the columns (right, down, forward). `own_vehicle` hides part of it.
    The road ahead bends upward with this `curvature`, in 1/m.
    """

    def __init__(
        self, camera: Camera, mount: Mount, pose: Pose, own_vehicle: OwnVehicle | None = None, curvature: float = 0.0
    ) -> None:
        self.curvature = curvature
        self.camera, self.mount, self.pose, self.yaw = camera, mount, pose, pose.yaw + mount.yaw
        place = pose.moved(mount.x, mount.y)
        self._centre = np.array([place.x, place.y, mount.height])
        self.position = self._centre[:2]
        self.axes = body_rotation(self.yaw, mount.pitch, mount.roll) @ OPTICAL_AXES
        self.focal, self._principal, self._size, self._border = _by_edge_constants(
            camera.focal_x, camera.focal_y, camera.centre_x, camera.centre_y, camera.width, camera.height
        )
        self._own_vehicle = own_vehicle if own_vehicle and own_vehicle.mask.any() else None
        self._distorted = any(camera.distortion)

    def edges(self, boxes: Array) -> Array:
        return (
            _by_edge(self.camera.rays(_middles(boxes))) if self._distorted else (boxes - self._principal) / self.focal
        )

    def boxes(self, edges: Array) -> Array:
        return (
            _by_edge(self.camera.pixels(_middles(edges))) if self._distorted else edges * self.focal + self._principal
        )

    def sights(self, edges: Array) -> Array:
        """Towards the middles of the tops, and of the feet: shape (2, boxes, 3), for a metre along the ground."""
        middle = (edges[:, LEFT] + edges[:, RIGHT]) / 2
        rays = middle[:, None] * self.axes[:, 0] + edges.T[[TOP, BOTTOM], :, None] * self.axes[:, 1] + self.axes[:, 2]
        return rays / (np.hypot(rays[..., 0], rays[..., 1])[..., None] + 1e-9)

    def clipped(self, boxes: Array) -> Array:
        return np.minimum(np.maximum(boxes, 0), self._size)

    def cut(self, boxes: Array) -> Mask:
        """Which edges lie at the image's border or at our bonnet, where they say nothing about the object."""
        cut: Mask = boxes * OUTWARD > self._border
        if self._own_vehicle:
            limits = self._own_vehicle.limits(boxes) * OUTWARD
            ours = limits < self._border
            cut |= ours & (boxes * OUTWARD > limits - config.OWN_VEHICLE_MARGIN * self.camera.height)
        return cut

    def uncovered(self, boxes: Array) -> Array:
        """The parts of the boxes that a detector can see."""
        if self._own_vehicle:
            limits = self._own_vehicle.limits(boxes)
            return np.minimum(np.maximum(boxes, limits[..., [LEFT, TOP] * 2]), limits[..., [RIGHT, BOTTOM] * 2])
        return self.clipped(boxes)

    def by_curvature(self, places: Array) -> Array:
        """The angle by which a unit of curvature lifts the road at these ground-fixed places."""
        sight = places[..., X] - self.position[X] + 1j * (places[..., Y] - self.position[Y])
        return (sight * cmath.rect(1, -self.pose.yaw)).real ** 2 / (2 * np.abs(sight) + 1e-9)

    def project(self, states: Array, billboard: bool) -> tuple[Array, Array]:
        """The states' edges, and their Jacobians, of shape (..., 4, STATES)."""
        if self.curvature:
            states = states.copy()
            states[..., GROUND_OFFSET] += self.curvature * self.by_curvature(states[..., POSITION])
        return _core.project_solids(
            states,
            columns=(X, Y, YAW, WIDTH if billboard else LENGTH, WIDTH, HEIGHT, GROUND_OFFSET),
            vertices=_vertices(billboard),
            billboard=billboard,
            position=self._centre,
            axes=self.axes,
            nearest=config.NEAREST_DEPTH,
            widest=config.WIDEST_RAY,
        )

    def model_boxes(self, leading: TrackTable, billboard: bool) -> Array:
        """Where tracks with one heading each appear, cut to the image."""
        edges = self.project(leading.mean[:, 0], billboard)[0] * leading.weights[:, 0, :, None]
        return self.clipped(self.boxes(edges[:, STANDING] + edges[:, MOVING]))


def rim_distances(states: Array, aspects: Array) -> Array:
    """From each footprint's centre to its rim, in m, along a line at the angle `aspects` to its heading."""
    length, width = (np.exp(np.minimum(states[..., side], config.DIVERGED_LOG_SIZE)) for side in (LENGTH, WIDTH))
    return np.minimum(length / (np.abs(np.cos(aspects)) + 1e-6), width / (np.abs(np.sin(aspects)) + 1e-6)) / 2


def _middles(boxes: Array) -> Array:
    """The middle of each edge, shape (boxes, 4, 2). Those are what goes through the lens."""
    return np.where(_OWN_AXIS, boxes[..., None], (boxes @ _MIDDLES)[:, None])


def _by_edge(points: Array) -> Array:
    return np.where(VERTICAL, points[..., 1], points[..., 0])
