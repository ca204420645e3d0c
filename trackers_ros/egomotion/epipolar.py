"""The rotation and the direction of travel between two frames, from corners at any distance.

Flow on the road alone confuses yaw with side-slip and pitch. Corners all over the image do not.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros.arrays import Array, Mask

_MIN_CORNERS = 15
_TRAFFIC_DOUBT = 5  # corners on vehicles err together, which the fit cannot see
_MIN_PARALLAX = 0.0015  # rad
_ROBUST_SCALES = (8, 4, 2, 1.4, 1, 1, 1)  # in units of the corner noise: wide first, to find the basin
# Without parallax the direction is not observable, and this prior (radians) holds it.
_DIRECTION_DEVIATION = np.array([0.15, 0.05])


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


def _crossing(vector: Array) -> Array:
    """The matrix M for which `a @ M` is the cross product of a with `vector`."""
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def _cross(first: Array, second: Array) -> Array:
    return first[:, (1, 2, 0)] * second[:, (2, 0, 1)] - first[:, (2, 0, 1)] * second[:, (1, 2, 0)]


def fit_turn(before: Array, after: Array, still: Mask, rotation: Array, bearing: float, noise: float) -> Turn | None:
    """A robust fit to pairs of directions, shape (corners, 3), that starts from `rotation` and `bearing`.

    It minimises each later direction's angle from its epipolar plane. `noise` is in radians.
    Only the corners marked `still` count for the parallax. Gives None when too few corners agree.
    """
    if len(before) < _MIN_CORNERS:
        return None
    before, after = (rays / np.linalg.norm(rays, axis=1, keepdims=True) for rays in (before, after))
    expected = np.array([1.0, np.tan(bearing), 0])
    direction = expected.copy()
    prior = np.concatenate([[1.0] * 3, _DIRECTION_DEVIATION**-2])
    for scale in _ROBUST_SCALES:
        turned = after @ rotation.T
        normals = before @ _crossing(direction)
        lengths = np.sqrt((normals**2).sum(axis=1, keepdims=True) + 0.02**2)  # finite at the epipole
        normals /= lengths
        residuals = (normals * turned).sum(axis=1)
        by_direction = (_cross(turned, before) + residuals[:, None] * _cross(before, normals)) / lengths
        jacobian = np.hstack([_cross(turned, normals), by_direction[:, 1:]])
        weights = 1 / (1 + (residuals / (scale * noise)) ** 2) / noise**2
        information = jacobian.T @ (jacobian * weights[:, None]) + np.diag(prior)
        gradient = jacobian.T @ (weights * residuals)
        gradient[3:] += prior[3:] * (direction - expected)[1:]
        step = -np.linalg.solve(information, gradient)
        rotation = cv2.Rodrigues(step[:3])[0] @ rotation
        direction[1:] += step[3:]
    agreeing = np.abs(residuals) < 2 * noise
    if agreeing.sum() < max(_MIN_CORNERS, 0.3 * len(before)):
        return None
    flows = np.linalg.norm(turned - before, axis=1)[agreeing & still]
    parallax = float(np.median(flows)) if len(flows) >= _MIN_CORNERS else None
    return Turn(
        rotation,
        direction / np.linalg.norm(direction),
        np.linalg.inv(information) * (1 if still.all() else _TRAFFIC_DOUBT**2),
        parallax,
    )
