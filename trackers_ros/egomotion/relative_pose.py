"""The camera's rotation and travel since a keyframe, from corners at any distance.

Each corner's flow has two parts. Across its epipolar line it tells of the rotation and the direction of travel. Along
it, it tells the distance travelled, as far as the corner's range is known from earlier frames.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros.arrays import Array, Mask
from trackers_ros.geometry.mount import body_rotation

ROLL, PITCH, YAW, BEARING, SLOPE, DISTANCE = range(6)
USUAL_INVERSE_RANGE, INVERSE_RANGE_SPREAD = 0.04, 0.08
"""Of a corner that is new, in 1 / camera heights. One that is known better than this spread counts as known."""

_ROBUST_SCALES = 12, 6, 3, 2, 1.5, 1.5  # of Cauchy weights, in units of the noise: wide first, to find the basin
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
    across_rows, along_rows, to_level = np.zeros((6, len(before))), np.zeros((6, len(before))), np.eye(6)
    for index, scale in enumerate(_ROBUST_SCALES):
        # In axes along the travel, each epipolar line runs straight out from the first axis.
        to_level[:3, :3] = axes = pose.axes
        (x, y, z), later = axes.T @ before.T, axes.T @ pose.rotation @ after.T
        shrink = 1 / np.sqrt(y**2 + z**2 + _SOFTENING**2)
        left, up = y * shrink, z * shrink
        outward = left * later[1] + up * later[2]
        across, parallax = left * later[2] - up * later[1], x * outward - (left * y + up * z) * later[0]
        across_rows[:3] = outward, -later[0] * left, -later[0] * up
        across_rows[BEARING] = (z * later[0] - x * (later[2] - left * across)) * shrink
        across_rows[SLOPE] = (x * (later[1] + up * across) - y * later[0]) * shrink
        squared_noise = noise**2 + (_FLOW_SHARE * parallax) ** 2

        leverage = np.sqrt(np.maximum(1 - later[0] ** 2, 1e-6))
        lever = pose.distance * leverage
        along = parallax - nearness * lever
        along_variance = squared_noise + spread * lever**2 + by_distance * leverage**2 * (~known | (index < 2))
        # With the range as this step corrects it. The earlier one's noise would pull the distance towards zero.
        corrected = (nearness + spread * lever * along / along_variance) * known
        along_rows[PITCH], along_rows[YAW], along_rows[DISTANCE] = -up, left, -corrected * leverage
        along_rows[BEARING:DISTANCE] = later[1:] * (corrected * pose.distance * later[0] / leverage)

        squares = across**2 / squared_noise + along**2 / along_variance * known
        robust = weights / (1 + squares / scale**2)
        first = across_rows * (robust / squared_noise)
        second = along_rows * (_ALONG_WEIGHT * robust / (along_variance + along**2 * ~known / scale**2))
        information = to_level @ (first @ across_rows.T + second @ along_rows.T) @ to_level.T
        covariance = np.linalg.inv(precision + information)
        step = -covariance @ (to_level @ (first @ across + second @ along) + precision @ total)
        total += step
        bearing, slope, distance = (step[BEARING:] + (pose.bearing, pose.slope, pose.distance)).tolist()
        pose = RelativePose(cv2.Rodrigues(step[:BEARING])[0] @ pose.rotation, bearing, slope, distance, covariance)
    return Fit(pose, (squares < _GATE) & (weights > 0), parallax, np.sqrt(squared_noise), leverage)
