"""Tracks carried from the last detections to a later frame, and what a measurer's move of each says about them.

A measurer tells how an object's image has moved since those detections, and nothing of where it
is. So it measures the difference of two states, the earlier and the later, and each stretch of
time counts once however many frames it has.
"""

from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.estimation.gaussian import Gaussian, apply, symmetric, transposed, trusted
from trackers_ros.geometry.pose import wrap
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses, held_still
from trackers_ros.tracking.layout import POSITION, SIZE, YAW

_TAILS = 4  # degrees of freedom
_DOUBT = 4  # on a measurer's variances, which know only the image's noise
_INSET = 0.7  # of the way from the centre to the footprint's rim; windows lie deeper than bumpers
_SURFACE_ERROR = 2, 0.04  # m and a share of the range: how deep in the object the measured features lie
# Of (column, row) in box widths and of the log scale, by radian that the object has turned in our sight.
_ASPECT_ERROR = np.array([0.4, 0.2, 2.5])
_LEAST_ERROR = np.array([1.5, 1.5, 0.0005])  # px, px and log scale


@dataclass(frozen=True, eq=False)
class Passage:
    """`before` are the hypotheses' states at the last detections, and `transition` leads from them to `after`."""

    before: Gaussian
    transition: Array
    after: Hypotheses


class Moves:
    """Where the middles of `boxes`, seen from `earlier`, lie when seen from `later`: (column, row, log scale)."""

    def __init__(
        self, passage: Passage, rows: Indices, boxes: Array, earlier: Viewpoint, later: Viewpoint, nod: float
    ) -> None:
        self._passage, self._rows, camera = passage, rows, later.camera
        before, after = passage.before[rows], passage.after.state[rows]
        self._weights = passage.after.weights[rows]
        rays = camera.rays((boxes[:, :2] + boxes[:, 2:]) / 2)
        direction = (rays @ earlier.axes[:, :2].T + earlier.axes[:, 2])[:, None, None]
        flat = np.hypot(direction[..., 0], direction[..., 1]) + 1e-6

        # The point that is followed is where the middle's ray enters the footprint.
        sight = before.mean[..., POSITION] - earlier.position
        distance, bearing = np.hypot(sight[..., 0], sight[..., 1]) + 1e-6, np.arctan2(sight[..., 1], sight[..., 0])
        aspect, half = before.mean[..., YAW] - bearing, np.exp(np.minimum(before.mean[..., SIZE], 4)) / 2
        inset = np.minimum(
            half[..., 0] / (np.abs(np.cos(aspect)) + 1e-6), half[..., 1] / (np.abs(np.sin(aspect)) + 1e-6)
        )
        depth = np.maximum(distance - _INSET * inset, 0.5) / flat
        point = depth[..., None] * direction + np.append(earlier.position - later.position, 0)
        point[..., :2] += after.mean[..., POSITION] - before.mean[..., POSITION]
        point = point @ later.axes
        ahead = np.maximum(point[..., 2], 0.3)
        seen = np.clip(point[..., :2] / ahead[..., None], -8, 8)
        self._means = np.concatenate([camera.pixels(seen), np.log(depth / ahead)[..., None]], axis=-1)

        by_point = np.zeros((*ahead.shape, 3, 3))
        by_point[..., 0, 0], by_point[..., 1, 1], by_point[..., 2, 2] = camera.focal_x, camera.focal_y, -1
        by_point[..., :2, 2] = -seen * (camera.focal_x, camera.focal_y)
        by_point = by_point @ later.axes.T / ahead[..., None, None]
        by_distance = apply(by_point, np.broadcast_to(direction, point.shape)) / flat[..., None]
        by_distance[..., 2] += 1 / (depth * flat)
        by_after = by_point[..., :2]
        by_before = by_distance[..., None] * (sight / distance[..., None])[..., None, :] - by_after

        # The covariance of the later state with the move, and of the move itself.
        linked = passage.transition[rows] @ before.covariance[..., POSITION]
        self._cross = after.covariance[..., POSITION] @ transposed(by_after) + linked @ transposed(by_before)
        with_before = transposed(linked[..., POSITION, :]) @ transposed(by_after)
        with_before += before.covariance[..., POSITION, POSITION] @ transposed(by_before)
        later_sight = after.mean[..., POSITION] - later.position
        turned = wrap(
            np.arctan2(later_sight[..., 1], later_sight[..., 0])
            - bearing
            - after.mean[..., YAW]
            + before.mean[..., YAW]
        )
        widths = np.column_stack([boxes[:, 2:3] - boxes[:, :1]] * 2 + [np.ones(len(boxes))])[:, None, None]
        variances = (turned[..., None] * _ASPECT_ERROR * widths) ** 2 + _LEAST_ERROR**2
        variances[..., 1] += (nod * camera.focal_y) ** 2
        surface = by_distance * (_SURFACE_ERROR[0] + _SURFACE_ERROR[1] * distance[..., None])
        self._spreads = symmetric(by_after @ self._cross[..., POSITION, :] + by_before @ with_before)
        self._spreads += variances[..., None] * np.eye(3) + surface[..., None] * surface[..., None, :]

    def expected(self) -> Gaussian:
        """For each track, over its hypotheses."""
        return Hypotheses(self._passage.after.state, self._weights).mixture(trusted(self._means, self._spreads))

    def corrected(self, chosen: Indices, found: Gaussian, duration: float) -> Hypotheses:
        """All of the passage's tracks, with the `chosen` among `rows` updated by what was `found`."""
        after, rows = self._passage.after, self._rows[chosen]
        misses = found.mean[:, None, None] - self._means[chosen]
        spreads = self._spreads[chosen] + _DOUBT * found.covariance[:, None, None]
        inverses = np.linalg.inv(spreads)
        squares = np.maximum((apply(inverses, misses) * misses).sum(axis=-1), 0)
        # A move that is far off is more likely the measurer's slip than the object's.
        gains = self._cross[chosen] @ inverses * np.minimum((_TAILS + 3) / (_TAILS + squares), 1)[..., None, None]
        mean, covariance, weights = after.state.mean.copy(), after.state.covariance.copy(), after.weights.copy()
        mean[rows] += apply(gains, misses)
        covariance[rows] = symmetric(covariance[rows] - gains @ transposed(self._cross[chosen]))
        fit = -(_TAILS + 3) / 2 * np.log1p(squares / _TAILS) - np.linalg.slogdet(spreads)[1] / 2
        weights[rows] = after[rows].reweighted(fit * min(duration / 0.1, 1))
        return Hypotheses(held_still(trusted(mean, covariance)), weights)
