"""The camera's rotation and travel since a keyframe, from corners at any distance.

Each corner's flow has two parts. Across its epipolar line it tells of the rotation and the direction of travel. Along
it, it tells the distance travelled, as far as the corner's range is known from earlier frames.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Mask
from trackers_ros.geometry.mount import body_rotation

ROLL, PITCH, YAW, BEARING, SLOPE, DISTANCE = range(6)
USUAL_INVERSE_RANGE, INVERSE_RANGE_SPREAD = 0.04, 0.08
"""Of a corner that is new, in 1 / camera heights. One that is known better than this spread counts as known."""

_ROBUST_SCALES = 12, 6, 3, 2, 1.5, 1.5  # of Cauchy weights, in units of the noise: wide first, to find the basin
_WIDE_ROUNDS = 2  # in which the prior's doubt of the distance also widens the known corners' gates
_FLOW_SHARE = 0.005  # of a corner's flow, by which its patch deforms and so slips
_SOFTENING = 0.01  # rad, which keeps the epipolar lines defined at the epipole
_ALONG_WEIGHT = 0.1  # the ranges share the errors of the poses that they came from, so many count as few
_TIGHT = 0.08  # rad in a camera height of travel
_GATE = 12  # squared deviations


@dataclass(frozen=True, eq=False)
class RelativePose:
    """In the keyframe's level axes (forward, left, up), with lengths in camera heights.

    `rotation` turns the later axes into those. `bearing` and `slope` are the angles of the direction of travel, which
    points forward even in reverse. `covariance` is by `ROLL` to `DISTANCE`.
    """

    rotation: Array
    bearing: float
    slope: float
    distance: float
    covariance: Array

    @property
    def axes(self) -> Array:
        """Columns: along the travel, to its left, and up."""
        return body_rotation(self.bearing, -self.slope, 0)

    @property
    def translation(self) -> Array:
        return self.axes[:, 0] * self.distance

    @property
    def turn(self) -> float:
        """The angle about the vertical."""
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    @property
    def blur(self) -> float:
        """How many times its usual error a tight turn adds to the travel, whose parallax drowns in the turn's flow."""
        return abs(self.turn) / (abs(self.distance) * _TIGHT + 1e-3)


@dataclass(frozen=True, eq=False)
class Fit:
    """The `pose`, and for each corner whether it `agrees` and its `parallax` along its epipolar line.

    The parallax, in radians and with this `noise`, is `leverage` times the distance times the inverse range.
    """

    pose: RelativePose
    agrees: Mask
    parallax: Array
    noise: Array
    leverage: Array


def fit_pose(
    before: Array,
    after: Array,
    inverse_ranges: Array,
    variances: Array,
    weights: Array,
    prior: RelativePose,
    noise: Array,
) -> Fit:
    """A robust Gauss-Newton fit to pairs of unit vectors, shape (corners, 3), whose `noise` is in radians."""
    known = variances < INVERSE_RANGE_SPREAD**2
    nearness = np.where(known, inverse_ranges, USUAL_INVERSE_RANGE)
    spread = np.where(known, variances, INVERSE_RANGE_SPREAD**2)
    by_distance = (nearness**2 + spread) * prior.covariance[DISTANCE, DISTANCE]
    precision, total, pose = np.linalg.inv(prior.covariance), np.zeros(6), prior
    corners, to_level = np.array([known, nearness, spread, by_distance, noise, weights]).T.copy(), np.eye(6)
    for index, scale in enumerate(_ROBUST_SCALES):
        if index == _WIDE_ROUNDS:
            corners[:, 3] *= ~known
        to_level[:3, :3] = axes = pose.axes
        equations, flows = _core.pose_equations(
            np.dot(before, axes),
            np.dot(after, pose.rotation.T @ axes),
            corners,
            distance=pose.distance,
            scale=scale,
            flow_share=_FLOW_SHARE,
            softening=_SOFTENING,
            along_weight=_ALONG_WEIGHT,
        )
        equations = to_level @ equations
        covariance = np.linalg.inv(precision + equations[:, :-1] @ to_level.T)
        step = -covariance @ (equations[:, -1] + precision @ total)
        total += step
        bearing, slope, distance = (step[BEARING:] + (pose.bearing, pose.slope, pose.distance)).tolist()
        pose = RelativePose(cv2.Rodrigues(step[:BEARING])[0] @ pose.rotation, bearing, slope, distance, covariance)
    squares, *along_the_lines = flows.T
    return Fit(pose, (squares < _GATE) & (weights > 0), *along_the_lines)
