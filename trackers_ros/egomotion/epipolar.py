"""The rotation and the direction of travel between two frames, from corners at any distance.

Flow on the road alone confuses yaw with side-slip and pitch. Corners all over the image do not.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Mask, quantile

_MIN_CORNERS = 15
_TRAFFIC_DOUBT = 5  # corners on vehicles err together, which the fit cannot see
_MIN_PARALLAX = 0.0015  # rad


@dataclass(frozen=True, eq=False)
class Turn:
    """How the camera moved, in the earlier frame's level axes (forward, left, up).

    `rotation` turns the later axes into the earlier. `direction` is a unit vector along the
    travel, pointing forward even in reverse. `covariance` is that of (roll, pitch, yaw, and the
    direction's left and up slopes). `parallax` is the usual flow that rotation leaves, in radians.
    """

    rotation: Array
    direction: Array
    covariance: Array
    parallax: float | None

    @property
    def travelled(self) -> bool:
        """Whether the parallax is enough to show travel, and its direction."""
        return self.parallax is not None and self.parallax > _MIN_PARALLAX

    @property
    def angles(self) -> Array:
        """The rotation vector: roll, pitch and yaw in radians."""
        return cv2.Rodrigues(self.rotation)[0].ravel()


def fit_turn(before: Array, after: Array, still: Mask, rotation: Array, bearing: float, noise: float) -> Turn | None:
    """A robust fit to pairs of directions, shape (corners, 3), that starts from `rotation` and `bearing`.

    It minimises each later direction's angle from its epipolar plane. `noise` is in radians.
    Only the corners marked `still` count for the parallax. Gives None when too few corners agree.
    """
    if len(before) < _MIN_CORNERS:
        return None
    rotation, direction, covariance = rotation.copy(), np.array([1, math.tan(bearing), 0]), np.empty((5, 5))
    residuals, flows = np.empty((2, len(before)))
    kernel.run("fit_epipolar", noise, before, after, rotation, direction, covariance, residuals, flows)
    agreeing = np.abs(residuals) < 2 * noise
    if agreeing.sum() < max(_MIN_CORNERS, 0.3 * len(before)):
        return None
    flows = flows[agreeing & still]
    parallax = quantile(flows, 0.5) if len(flows) >= _MIN_CORNERS else None
    return Turn(
        rotation,
        direction / np.linalg.norm(direction),
        covariance * (1 if still.all() else _TRAFFIC_DOUBT**2),
        parallax,
    )
