"""Keeps the filters from learning a scale that they cannot see.

A moving object that is larger, further and faster alike has the same boxes. Only the road tells them apart. But an
extended Kalman filter holds that doubt along a fixed direction, while the true one turns with the estimate. It then
takes its own corrections for parallax, and a car that is followed for long shrinks or grows without bound. So the
covariance is sheared to follow the direction, as in an observability-constrained filter.
"""

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, apply
from trackers_ros.tracking.models.motion import MotionModel
from trackers_ros.tracking.table import GROUND_OFFSET, HEIGHT, MOVING, OWN_SPEED_ERROR, POSITION, STATES, WIDTH, X, Y

_BREADTHS = slice(WIDTH, HEIGHT + 1)
_LOG_SCALE = np.eye(STATES)[_BREADTHS].mean(axis=0)


def follow_update(prior: Gaussian, posterior: Gaussian, motion: MotionModel, ego: EgoMotion) -> None:
    """Shear the `posterior` in place. The states have shape (tracks, headings, modes)."""
    before, after = _direction(np.array([prior.mean[:, :, MOVING], posterior.mean[:, :, MOVING]]), motion, ego)
    _shear(posterior, after - before)


def follow_prediction(
    state: Gaussian, predicted: Gaussian, transition: Array, motion: MotionModel, earlier: EgoMotion, ego: EgoMotion
) -> None:
    """Shear `predicted` and `transition` in place. Our manoeuvres then give no parallax: traffic makes them too."""
    change = _direction(predicted.mean[:, :, MOVING], motion, ego)
    change -= apply(transition[:, :, MOVING], _direction(state.mean[:, :, MOVING], motion, earlier))
    change[..., GROUND_OFFSET] = 0  # what the road says is true evidence
    _shear(predicted, change)
    transition[:, :, MOVING, :, _BREADTHS] += change[..., None] * _LOG_SCALE[_BREADTHS]


def _direction(means: Array, motion: MotionModel, ego: EgoMotion) -> Array:
    """How the motion and the ground height offset change with the log of the scale, while the box stays."""
    camera, direction = ego.pose.moved(ego.mount.x, ego.mount.y), motion.speeding_up(means, ego.pose.yaw)
    direction *= -ego.forward - means[..., OWN_SPEED_ERROR, None]
    direction[..., motion.speed] += means[..., motion.speed]
    direction[..., POSITION] = means[..., POSITION] - (camera.x, camera.y)
    direction[..., GROUND_OFFSET] = -ego.mount.height / (
        np.hypot(direction[..., X], direction[..., Y]) + ego.mount.height
    )
    return direction


def _shear(state: Gaussian, change: Array) -> None:
    state.covariance[:, :, MOVING] = _core.shear_covariance(state.covariance[:, :, MOVING], change, _LOG_SCALE)
