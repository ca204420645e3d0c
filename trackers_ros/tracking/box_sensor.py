"""The image box as a measurement of a solid box on the road.

Comparing all four edges uses every cue to range at once: the foot, the usual size, the parallax of
standing objects and the growth of approaching ones. Edges are in rays, free of lens distortion.
The solid and its projection are in box_sensor.hpp.
"""

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Mask
from trackers_ros.estimation.gaussian import Gaussian, trusted
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.tracking.hypotheses import Hypotheses
from trackers_ros.tracking.layout import STATES

OUTWARD = np.array([-1, -1, 1, 1])


class Viewpoint:
    """The camera at one moment, with the vehicle's `pose` in the ground-fixed frame. `packed` is viewpoint.hpp's."""

    def __init__(self, camera: Camera, mount: Mount, pose: Pose) -> None:
        self.camera, self.mount, self.pose, self.packed = camera, mount, pose, np.empty(15 + len(camera.packed))
        place = pose.x, pose.y, pose.yaw, mount.height, mount.pitch, mount.roll, mount.yaw, mount.x, mount.y
        kernel.run("place_camera", camera.packed, camera.width, camera.height, *place, self.packed)

    @property
    def position(self) -> Array:
        return self.packed[:2]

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
        boxes = np.empty((len(hypotheses.weights), 4))
        kernel.run("leading_boxes", self.packed, round_shape, hypotheses.state.mean, hypotheses.weights, boxes)
        return boxes
