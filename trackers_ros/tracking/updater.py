"""The measurement update of the tracks that were found, through the `Filter` that was chosen."""

import math

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.alpha_beta import AlphaBetaFilter
from trackers_ros.estimation.gaussian import Gaussian, apply, diagonal, trusted
from trackers_ros.estimation.kalman import Filter, kalman_update
from trackers_ros.estimation.sensor import Sensor, trusted_sensor
from trackers_ros.tracking import config
from trackers_ros.tracking.association import Association
from trackers_ros.tracking.group import Group
from trackers_ros.tracking.models import imm, scale
from trackers_ros.tracking.models.box import BY_PITCH, EDGES, SIDES, VERTICAL, Viewpoint
from trackers_ros.tracking.models.ground_plane import GroundPlane
from trackers_ros.tracking.models.orientation import update_by_orientation
from trackers_ros.tracking.models.ranging import update_by_range
from trackers_ros.tracking.table import POSE, STATES, YAW


def update_states(group: Group, association: Association, view: Viewpoint, ground: GroundPlane, ego: EgoMotion) -> None:
    """Update each hypothesis by its track's box, and weigh it by how well it foresaw that box."""
    table, filter, rows, observations = group.table, group.motion.filter, association.rows, association.observations
    if not len(rows):
        return
    elapsed = np.array([ego.time - table.records[row].last_detected for row in rows.tolist()])[:, None, None]
    prior = trusted(table.mean.take(rows, 0), table.covariance.take(rows, 0))
    # The edges were predicted before the boxes had told of the pitch.
    predicted = association.predicted.mean.take(rows, 0) - VERTICAL * ground.pitch_change
    jacobians, noise = association.jacobians.take(rows, 0), _robust_noise(association, ground)[:, None, None]
    sensor = trusted_sensor(jacobians, noise, predicted - apply(jacobians, prior.mean))
    edges = observations.edges.take(association.columns, 0)[:, None, None]

    if isinstance(filter, AlphaBetaFilter):
        posterior = _update_by_pose(filter, prior, sensor, edges - predicted, elapsed)
    elif association.weights is None:
        posterior = filter.update(prior, sensor, edges, elapsed=elapsed)
    else:
        posterior = filter.update_weighted(
            prior, sensor, observations.edges, association.weights[:, None, None], elapsed=elapsed
        )
    if observations.shapes is not None and not group.motion.billboard:
        posterior = update_by_orientation(posterior, observations.shapes[association.columns], view, elapsed)
    scale.follow_update(prior, posterior, group.motion, ego)
    fit = _core.squared_mahalanobis(edges - predicted, association.predicted.covariance.take(rows, 0) + noise)
    evidence = imm.student_log_likelihood(*fit, len(EDGES), config.HYPOTHESIS_TAILS)
    if np.count_nonzero(ranges := observations.ranges.take(association.columns)):
        posterior, by_range = update_by_range(posterior, ranges[:, None, None], view, group.motion.billboard)
        evidence += by_range
    group.motion.face_forward(posterior)
    table.store(rows, imm.hold_still(posterior))
    table.weights[rows] = imm.reweighted(
        table.weights.take(rows, 0), evidence * np.minimum(elapsed / config.CORRELATION_TIME, 1)
    )


def _robust_noise(association: Association, ground: GroundPlane) -> Array:
    """The covariance of each found box's edges. One that is far off is more likely the detector's slip than a move."""
    rows, columns, observations = association.rows, association.columns, association.observations
    variances = observations.variances.take(columns, 0)
    innovations = (
        observations.edges.take(columns, 0) - association.expected.mean.take(rows, 0) + VERTICAL * ground.pitch_change
    )
    spreads = (
        association.expected.covariance.diagonal(axis1=1, axis2=2)[rows]
        + variances
        + VERTICAL * ground.disturbance_variance
    )
    squares = innovations**2 / spreads
    return diagonal(variances * np.maximum(squares / config.OUTLIER_SQUARE, 1)) + BY_PITCH * ground.disturbance_variance


def _update_by_pose(filter: Filter, prior: Gaussian, sensor: Sensor, innovations: Array, elapsed: Array) -> Gaussian:
    """A fixed gain needs the pose itself as its measurement: the one that fits the box best."""
    loose = prior.covariance.copy()
    loose[..., POSE, :] = loose[..., :, POSE] = 0
    loose[..., POSE, POSE] = np.diag(config.POSE_FIT_PRIOR) ** 2
    fitted = kalman_update(trusted(prior.mean, loose), sensor, innovations)
    pose_sensor = Sensor(np.eye(STATES)[POSE], fitted.covariance[..., POSE, POSE], angles=[YAW])
    return filter.update(prior, pose_sensor, fitted.mean[..., POSE], elapsed=elapsed)


def update_residuals(group: Group, association: Association, view: Viewpoint, time: float) -> None:
    """Note by how much each box misses its updated track, and learn the detector's noise from the change in that."""
    table, rows, columns, observations = group.table, association.rows, association.columns, association.observations
    if not len(rows):
        return
    boxes = observations.boxes.take(columns, 0)
    residuals = boxes - view.model_boxes(imm.leading(table), group.motion.billboard).take(rows, 0)
    clean = ~(observations.cut | observations.hidden).take(columns, 0)
    clarities = clean.all(axis=1) * observations.scores.take(columns) ** 2
    misses = np.abs(residuals * clean @ SIDES / (boxes @ SIDES)).max(axis=1)
    for row, clarity, miss in zip(rows.tolist(), clarities.tolist(), misses.tolist(), strict=True):
        record = table.records[row]
        record.hits += 1
        record.clarity += clarity
        record.astray_since = min(record.astray_since, time) if miss > config.ASTRAY_SHARE else math.inf
    young = np.array([table.records[row].born >= time - config.SETTLING_TIME for row in rows.tolist()])
    usable = clean & ~young[:, None]
    changes = (residuals - table.residuals.take(rows, 0)) / view.camera.focal_x
    group.edge_noise.learn(changes, observations.variances.take(columns, 0), usable)
    table.residuals[rows] = residuals
