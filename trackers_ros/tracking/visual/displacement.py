"""The displacement measurement: how a track's image has moved since the last detections, as (column, row, log scale).

A measurer tells that, and nothing of where the object is. So it measures the difference of two states, and each
stretch of time counts once however many frames it has. The earlier position is cloned into the state for the update
(stochastic cloning).
"""

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Indices
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, apply, diagonal, outer, transposed, trusted
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.pose import wrap
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm, scale
from trackers_ros.tracking.models.box import LEFT, RIGHT, Viewpoint, rim_distances
from trackers_ros.tracking.table import POSITION, STATES, YAW

COLUMN, ROW, SCALE = DISPLACEMENT = range(3)
_OWN, _CLONE = slice(0, STATES), slice(STATES, STATES + 2)


class Displacements:
    """Where the middles of `boxes`, seen from `earlier`, lie when seen from `later`, for the tracks in `rows`.

    `pitch_deviation` is how much the camera may have pitched between the two, in radians.
    """

    def __init__(
        self,
        prediction: imm.Prediction,
        rows: Indices,
        boxes: Array,
        earlier: Viewpoint,
        later: Viewpoint,
        pitch_deviation: float,
    ) -> None:
        assert prediction.transition is not None
        self._table, self._motion, self._rows = prediction.table, prediction.motion, rows
        before, after = prediction.before[rows], prediction.table.state[rows]
        self._joint = _cloned(before, prediction.transition[rows], after)
        moves, self._jacobians, self._noise = _model(before.mean, after.mean, boxes, earlier, later)
        self._noise[..., ROW, ROW] += (pitch_deviation * later.camera.focal_y) ** 2
        self._predicted = trusted(
            moves, _core.transform_covariance(self._jacobians, self._joint.covariance, self._noise)
        )

    def expected(self) -> Gaussian:
        """For each track, over its hypotheses."""
        return imm.mixture(self._table.weights[self._rows], self._predicted)

    def update(self, chosen: Indices, found: Gaussian, ego: EgoMotion, duration: float) -> None:
        """Update the predicted tracks at the `chosen` places of `rows` by what was `found`."""
        rows, tails, size = self._rows[chosen], config.DISPLACEMENT_TAILS, len(DISPLACEMENT)
        innovations = found.mean[:, None, None] - self._predicted.mean[chosen]
        noise = found.covariance[:, None, None] * config.MEASURER_NOISE
        spreads = self._predicted.covariance[chosen] + noise
        squares, log_determinants = _core.squared_mahalanobis(innovations, spreads)
        # Student's t, as a wider Gaussian: a move that is far off is more likely a slip of the measurer.
        noise = (
            noise + self._noise[chosen] + spreads * np.maximum((squares - size) / (tails + size), 0)[..., None, None]
        )
        joint = kalman_update(self._joint[chosen], trusted_sensor(self._jacobians[chosen], noise), innovations)
        posterior = trusted(joint.mean[..., _OWN], joint.covariance[..., _OWN, _OWN])
        scale.follow_update(self._table.state[rows], posterior, self._motion, ego)
        self._table.store(rows, imm.hold_still(posterior))
        evidence = imm.student_log_likelihood(squares, log_determinants, size, tails) * min(
            duration / config.CORRELATION_TIME, 1
        )
        self._table.weights[rows] = imm.reweighted(self._table.weights[rows], evidence)


def _cloned(before: Gaussian, transition: Array, after: Gaussian) -> Gaussian:
    """The later state, followed by the earlier position."""
    covariance = np.empty((*after.mean.shape[:-1], _CLONE.stop, _CLONE.stop))
    cross = transition @ before.covariance[..., POSITION]
    covariance[..., _OWN, _OWN], covariance[..., _CLONE, _CLONE] = (
        after.covariance,
        before.covariance[..., POSITION, POSITION],
    )
    covariance[..., _OWN, _CLONE], covariance[..., _CLONE, _OWN] = cross, transposed(cross)
    return trusted(np.concatenate([after.mean, before.mean[..., POSITION]], axis=-1), covariance)


def _model(
    before: Array, after: Array, boxes: Array, earlier: Viewpoint, later: Viewpoint
) -> tuple[Array, Array, Array]:
    """What these pairs of states imply, its Jacobians by the cloned state, and the model's noise."""
    rays = earlier.camera.rays((boxes[:, :2] + boxes[:, 2:]) / 2)
    directions = (rays @ earlier.axes[:, :2].T + earlier.axes[:, 2])[:, None, None]
    level = np.hypot(directions[..., 0], directions[..., 1]) + 1e-6

    # The point that is followed is where the middle's ray enters the footprint; windows lie deeper than bumpers.
    sight, later_sight = before[..., POSITION] - earlier.position, after[..., POSITION] - later.position
    distance = np.hypot(sight[..., 0], sight[..., 1]) + 1e-6
    aspect = before[..., YAW] - np.arctan2(sight[..., 1], sight[..., 0])
    surface = np.maximum(distance - config.SURFACE_INSET * rim_distances(before, aspect), config.NEAREST_SURFACE)
    point = (directions * (surface / level)[..., None]) @ later.axes + (later_sight - sight) @ later.axes[:2]
    depth = np.maximum(point[..., 2:], config.NEAREST_DEPTH)
    ray = np.clip(point[..., :2] / depth, -config.WIDEST_RAY, config.WIDEST_RAY)
    moves = np.concatenate([later.camera.pixels(ray), np.log((surface / level)[..., None] / depth)], axis=-1)

    by_point = np.zeros((*moves.shape, point.shape[-1]))
    by_point[..., COLUMN, 0], by_point[..., ROW, 1] = focal = later.focal[:2]
    by_point[..., :SCALE, 2], by_point[..., SCALE, 2] = -ray * focal, -1
    by_point = by_point @ later.axes.T / depth[..., None]
    by_distance = apply(by_point, directions / level[..., None])
    by_distance[..., SCALE] += 1 / surface
    jacobians = np.zeros((*moves.shape, _CLONE.stop))
    jacobians[..., POSITION] = by_point[..., :2]
    jacobians[..., _CLONE] = by_distance[..., None] * (sight / distance[..., None])[..., None, :] - by_point[..., :2]

    turned = wrap(np.arctan2(later_sight[..., 1], later_sight[..., 0]) - after[..., YAW] + aspect)
    units = np.ones((len(boxes), 1, 1, len(DISPLACEMENT)))
    units[..., :SCALE] = (boxes[:, RIGHT] - boxes[:, LEFT])[:, None, None, None]
    noise = diagonal((turned[..., None] * config.ASPECT_ERROR * units) ** 2 + config.LEAST_DISPLACEMENT_ERROR**2)
    noise += outer(by_distance * (config.SURFACE_ERROR + config.SURFACE_ERROR_SHARE * distance)[..., None])
    return moves, jacobians, noise
