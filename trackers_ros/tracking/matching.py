"""Which box continues which track."""

import numpy as np

from trackers_ros.arrays import Array, Mask
from trackers_ros.estimation.association import global_assignment, nearest_neighbour, pda_weights
from trackers_ros.estimation.gates import mahalanobis, within_gate
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.geometry.boxes import area, clip, overlap
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.sightings import Sightings

_SURE_OVERLAP = 0.4  # a box that overlaps this much passes whatever the gate says
_FOLLOWED_OVERLAP, _FOLLOWED_DISTANCE = 0.35, 2  # one that overlaps a measured box so is at most so many deviations off
_TAILS = 4  # degrees of freedom: detectors err grossly far more often than a Gaussian does
_MISS_COST, _OVERLAP_WEIGHT, _SCORE_WEIGHT = 19, 8, 2  # on the scale of a log likelihood
_SAME_COLOURS = 4  # a log likelihood, from which a box is considered even well beyond the gate
_DETECTED = 0.9


def match(
    parameters: TrackerParameters,
    expected: Gaussian,
    lives: Lives,
    seen: Sightings,
    view: Viewpoint,
    measured: Array | None,
    colours: Array | None,
) -> Array:
    """Weights, shape (tracks, detections), from the tracks' `expected` edges without the detector's noise.

    `measured` are the boxes in which the measurers found the tracks, and `colours` are further costs, by appearance.
    """
    boxes = clip(view.boxes(expected.mean), view.camera.width, view.camera.height)
    edges = view.edges(boxes)
    sides = np.maximum(edges[:, 2:] - edges[:, :2], 1e-6)
    spread = expected.covariance + (1.5 * view.edge_deviations(edges))[..., None] ** 2 * np.eye(4)
    spread = _at_the_border(spread, view.cut(boxes), sides)
    distances = mahalanobis(seen.edges - edges[:, None], spread)
    overlaps = overlap((boxes + lives.offsets / 2)[:, None], seen.boxes)
    if measured is not None:
        followed = overlap(measured[:, None], seen.boxes)
        overlaps = np.maximum(overlaps, followed)
        distances = np.where(followed > _FOLLOWED_OVERLAP, np.minimum(distances, _FOLLOWED_DISTANCE), distances)
    gates = [parameters.inner_gate or parameters.gate, parameters.gate]
    allowed = (within_gate(distances, gates) | (overlaps > _SURE_OVERLAP)) & (area(boxes) > 0)[:, None]

    # The negative log likelihood, with lengths in units of the box so that near and far compare.
    vagueness = np.linalg.slogdet(spread)[1] / 2 - 2 * np.log(sides.prod(axis=1) * 0.03**2)
    costs = (_TAILS + 4) / 2 * np.log1p(distances**2 / _TAILS) + _OVERLAP_WEIGHT * (1 - overlaps)
    costs += (vagueness - np.log(lives.existence))[:, None] - _SCORE_WEIGHT * np.log(seen.scores + 0.01)
    if colours is not None:
        costs += colours * np.where(seen.hidden.any(axis=1), 0.4, 1)
        allowed |= (colours < -_SAME_COLOURS) & (distances < 2 * parameters.gate)
    allowed &= costs < _MISS_COST
    if parameters.association == "global":
        return global_assignment(costs, allowed, _MISS_COST)
    if parameters.association == "nearest":
        return nearest_neighbour(costs, allowed)
    return pda_weights(-costs, allowed, _DETECTED, np.exp(-_MISS_COST) / (1 - _DETECTED))


def _at_the_border(spread: Array, cut: Mask, sides: Array) -> Array:
    """An edge that the border cuts is found at or near the border, wherever the others are."""
    whole = ~cut[:, :, None] & ~cut[:, None, :]
    variances = np.minimum(np.diagonal(spread, 0, 1, 2), (0.3 * sides.max(axis=1, keepdims=True)) ** 2 + 1e-6)
    return spread * whole + (variances * cut)[..., None] * np.eye(4)
