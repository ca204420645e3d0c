"""The rotation and the direction of travel between two frames, from corners at any distance.

Flow on the road alone confuses yaw with side-slip and pitch. Corners all over the image do not.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Mask, quantile

_MIN_CORNERS = 15
_TRAFFIC_ERROR = 5  # corners on vehicles err together, which the fit cannot see
_MIN_PARALLAX = 0.0015  # rad
_ROBUST_SCALES = 8, 4, 2, 1.4, 1, 1, 1  # in units of the corner noise: wide first, to find the basin
# Without parallax the direction is not observable, and this prior's precision, in 1/rad², holds it.
_PRIOR = np.diag([1, 1, 1, 0.15**-2, 0.05**-2])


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
    before, after = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (before, after))
    direction, total = np.array([1, math.tan(bearing), 0]), np.zeros(5)
    for scale in _ROBUST_SCALES:
        residuals, jacobians, flows = _core.epipolar_residuals(before, after, rotation, direction, softening=0.02)
        weighted = jacobians.T / (noise**2 + (residuals / scale) ** 2)
        covariance = np.linalg.inv(_PRIOR + weighted @ jacobians)
        step = -covariance @ (weighted @ residuals + _PRIOR[:, 3:] @ total[3:])
        rotation, total = cv2.Rodrigues(step[:3])[0] @ rotation, total + step
        direction[1:] += step[3:]
    agreeing = np.abs(residuals) < 2 * noise
    if agreeing.sum() < max(_MIN_CORNERS, 0.3 * len(before)):
        return None
    flows = flows[agreeing & still]
    parallax = quantile(flows, 0.5) if len(flows) >= _MIN_CORNERS else None
    return Turn(
        rotation,
        direction / np.linalg.norm(direction),
        covariance * (1 if still.all() else _TRAFFIC_ERROR**2),
        parallax,
    )
