"""The focal length, learned in turns where no calibration gives it."""

import math
from dataclasses import replace

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.egomotion.bundle_adjustment import Shot, adjust
from trackers_ros.egomotion.relative_pose import RelativePose
from trackers_ros.geometry.camera import ASSUMED_ERROR, Camera
from trackers_ros.geometry.mount import Mount

_WINDOW, _LEAST_TURN = 10, 0.1  # keyframes that are adjusted together, and the radians that they must have turned by
_CENTRE, _DISTORTION = 0.015, 0.1  # σ of the centre as a share of the width, and of the radial coefficient
_OPTIMISM = 25  # a corner slides the same way from frame to frame, which the adjustment takes for independent errors
_FLOOR = 0.02  # the share that more turns do not remove, such as a rolling shutter's
_ODOMETRY_ERROR = 0.05  # of its turns


class FocalLength:
    """`camera` has the best focal length so far, which may be off by the share `deviation`.

    Driving straight tells nothing: a longer lens shows the same images of a longer street. In a turn the image moves by
    the focal length times the angle, and faster towards its sides the wider the lens is.
    """

    def __init__(self, camera: Camera) -> None:
        self.camera, self.deviation = camera, camera.focal_deviation or ASSUMED_ERROR * camera.assumed
        # The centre and the distortion are estimated only so that they do not pass for a focal length.
        self._intrinsics = np.array([math.log(camera.focal_x), camera.centre_x, camera.centre_y, 0])
        deviations = self.deviation or 1, _CENTRE * camera.width, _CENTRE * camera.width, _DISTORTION
        self._information = np.diag(np.array(deviations) ** -2.0)
        self._shots: list[Shot] = []
        self._turns = np.zeros(2)  # by the images and by odometry

    def interrupt(self) -> None:
        self._shots = []

    def add_odometry(self, visual_turn: float, turn: float) -> None:
        """The same frame's turn in radians, by the images and by odometry."""
        self._turns += visual_turn, turn

    def add_step(
        self, pose: RelativePose, mount: Mount, factor: float, ids: Indices, before: Array, after: Array, noise: Array
    ) -> float | None:
        """A step between keyframes, after which all lengths grew by `factor`; with the pixels of its corners.

        Gives the factor by which the focal length has changed, if it has.
        """
        if self.deviation <= 1.2 * _FLOOR or any(self.camera.distortion):
            return None
        last = self._shots.pop() if self._shots else Shot(np.eye(3), np.zeros(3), ids[:0], before[:0], noise[:0])
        new = ~np.isin(ids, last.ids)
        to_level = last.rotation @ mount.rotation.T
        self._shots += [
            last.with_corners(ids[new], before[new], noise[new]),
            Shot(
                to_level @ pose.rotation @ mount.rotation,
                last.position + to_level @ pose.translation,
                ids,
                after,
                noise,
            ),
        ]
        self._shots = [replace(shot, position=shot.position * factor) for shot in self._shots[-_WINDOW:]]
        turned = math.acos(min(self._shots[0].rotation[:, 2] @ self._shots[-1].rotation[:, 2], 1))
        if len(self._shots) < _WINDOW or turned < _LEAST_TURN:
            return None
        if adjusted := adjust(self._shots, self.camera, self._intrinsics, self._information * _OPTIMISM):
            self._intrinsics, self._information = adjusted[0], adjusted[1] / _OPTIMISM
        self._shots = []
        self._compare_turns()
        return self._take_up()

    def _compare_turns(self) -> None:
        (visual, odometry), self._turns = self._turns.tolist(), np.zeros(2)
        if abs(odometry) < _LEAST_TURN or not 1 / 2.5 < visual / odometry < 2.5:
            return
        # The images' turn falls about as the focal length grows, the more exactly the nearer it is to the truth.
        miss = math.log(visual / odometry)
        precision = 1 / (_ODOMETRY_ERROR**2 + (miss / 3) ** 2)
        self._information[0, 0] += precision
        innovation = math.log(self.camera.focal_x) + miss - self._intrinsics[0]
        self._intrinsics += np.linalg.inv(self._information)[0] * precision * innovation

    def _take_up(self) -> float:
        camera, factor = self.camera, math.exp(self._intrinsics[0]) / self.camera.focal_x
        self.deviation = math.hypot(math.sqrt(np.linalg.inv(self._information)[0, 0]), _FLOOR)
        self.camera = replace(
            camera, focal_x=camera.focal_x * factor, focal_y=camera.focal_y * factor, focal_deviation=self.deviation
        )
        return factor
