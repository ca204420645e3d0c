"""The wireframe as a sensor of the vehicles' filters. It measures (x, y, yaw, length, width, height, ground)."""

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Indices
from trackers_ros.estimation.gaussian import stacked, trusted
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.pose import wrap
from trackers_ros.measurement import Picture, Wireframe
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import Viewpoint
from trackers_ros.tracking.table import GROUND_OFFSET, POSE, POSITION, SIZE, STATES, YAW, TrackTable


def update_by_wireframes(
    wireframe: Wireframe, table: TrackTable, rows: Indices, picture: Picture, view: Viewpoint, elapsed: float
) -> list[int]:
    """Fit the tracks in `rows`, and update them. Gives the ids of those that were found."""
    leading = imm.leading(table[rows])
    solids, jacobians = _solids(leading.mean, view)
    solids[..., YAW] = solids[:, :, :1, YAW] + wrap(solids[..., YAW] - solids[:, :, :1, YAW])
    priors = imm.mixture(leading.weights, trusted(solids, _core.transform_covariance(jacobians, leading.covariance)))
    priors.covariance[:] += np.diag(config.SHAPE_SLACK * config.SHAPE_ERROR) ** 2
    picture.camera, picture.mount = view.camera, view.mount
    found = wireframe.measure(picture, {key: priors[index] for index, key in enumerate(leading.ids)})
    if not found:
        return []
    rows = rows[np.isin(leading.ids, list(found))]
    fits = stacked([trusted(found[key].mean, found[key].covariance) for key in leading.ids if key in found])[
        :, None, None
    ]
    # The shape's error is the same in every frame, so fits that are close in time are not independent.
    noise = (fits.covariance + np.diag(config.SHAPE_ERROR**2)) * max(config.SHAPE_ERROR_TIME / elapsed, 1)
    prior = table.state[rows]
    solids, jacobians = _solids(prior.mean, view)
    innovations = fits.mean - solids
    innovations[..., YAW] = wrap(2 * innovations[..., YAW]) / 2  # from either end
    squares, _ = _core.squared_mahalanobis(innovations, _core.transform_covariance(jacobians, prior.covariance, noise))
    table.store(rows, imm.hold_still(kalman_update(prior, trusted_sensor(jacobians, noise), innovations)))
    table.weights[rows] = imm.reweighted(
        table.weights[rows], -config.SHAPE_EVIDENCE * np.log1p(squares / config.SHAPE_TAILS)
    )
    return list(found)


def _solids(states: Array, view: Viewpoint) -> tuple[Array, Array]:
    """The wireframe's parameters in the vehicle frame, and their Jacobians."""
    sight, sizes = states[..., POSITION] - view.position, np.exp(states[..., SIZE])
    distance, offset = np.linalg.norm(sight, axis=-1, keepdims=True) + 1e-9, states[..., GROUND_OFFSET, None]
    pose = view.pose.to_local(states[..., POSITION]), states[..., YAW, None] - view.pose.yaw
    jacobians = np.zeros((*states.shape[:-1], len(config.SHAPE_ERROR), STATES))
    jacobians[..., POSITION, POSITION], jacobians[..., YAW, YAW] = view.pose.rotation.T, 1
    jacobians[..., POSE.stop : -1, SIZE] = sizes[..., None] * np.eye(sizes.shape[-1])
    jacobians[..., -1, POSITION], jacobians[..., -1, GROUND_OFFSET] = offset * sight / distance, distance[..., 0]
    return np.concatenate([*pose, sizes, offset * distance], axis=-1), jacobians
