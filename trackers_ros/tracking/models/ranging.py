"""The second measurement model: a depth image gives the range of the side that a solid turns to us.

A *range* here is in metres along the ground, from the camera. 0 says that none was measured.
"""

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.depth import Depth, depth_deviations
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import BOTTOM, Viewpoint, rim_distances
from trackers_ros.tracking.table import POSITION, WIDTH, YAW, X, Y

_SAMPLES = np.stack(np.meshgrid(config.TRUNK_COLUMNS, config.TRUNK_ROWS), axis=-1).reshape(-1, 2)


def measured_ranges(depth: Depth, boxes: Array, view: Viewpoint) -> Array:
    """The range that most of each box's trunk has. A box also holds background, and parts of what is nearer."""
    pixels = boxes[:, None, :2] + _SAMPLES * (boxes[:, None, 2:] - boxes[:, None, :2])
    rays = view.camera.rays(pixels) @ view.axes[:2, :2].T + view.axes[:2, 2]
    ranges = depth.at(pixels) * np.hypot(rays[..., X], rays[..., Y])

    rows, others = _core.intersecting_pairs(boxes, boxes)
    rows, others = (each[boxes[others, BOTTOM] > boxes[rows, BOTTOM]] for each in (rows, others))
    inside = (pixels[rows] > boxes[others, None, :2]) & (pixels[rows] < boxes[others, None, 2:])
    covered = np.zeros(ranges.shape, dtype=bool)
    np.logical_or.at(covered, rows, inside.all(axis=-1))
    top, foot = view.sights(view.edges(boxes))[..., 2, None]
    background = view.mount.height + ranges * foot < -_foot_slack(ranges, top - foot)  # it would bury the foot
    usable = (ranges > 0) & ~covered & ~background

    reach = config.SURFACE_DEPTH + 2 * depth_deviations(ranges) * ranges
    together = (np.abs(ranges[..., None] - ranges[:, None]) < reach[..., None]) & usable[..., None] & usable[:, None]
    chosen = together[np.arange(len(boxes)), together.sum(axis=-1).argmax(axis=1)]
    counts = chosen.sum(axis=1)
    medians = np.sort(np.where(chosen, ranges, np.inf), axis=1)[np.arange(len(boxes)), counts // 2]
    return np.where(counts >= config.TRUNK_SHARE * len(_SAMPLES), medians, 0)


def ground_rows(boxes: Array, ranges: Array, view: Viewpoint) -> Array:
    """Where each box would end if nothing hid its foot. That is its own row, unless its range leaves it in the air."""
    edges = view.edges(boxes)
    top, foot = view.sights(edges)
    lifted = view.mount.height + ranges * foot[:, 2] > _foot_slack(ranges, top[:, 2] - foot[:, 2])
    ground = np.column_stack([foot[:, :2] * ranges[:, None], np.full(len(boxes), -view.mount.height)]) @ view.axes
    edges[:, BOTTOM] = np.minimum(ground[:, 1] / np.maximum(ground[:, 2], config.NEAREST_DEPTH), 1)
    rows = view.clipped(view.boxes(edges))[:, BOTTOM]
    return np.where(lifted & (ranges > 0), np.maximum(rows, boxes[:, BOTTOM]), boxes[:, BOTTOM])


def _foot_slack(ranges: Array, spans: Array) -> Array:
    """By how many metres a box's foot may miss the ground. `spans` are the boxes' heights over their ranges."""
    return ranges * (config.FOOT_SLACK + config.FOOT_SLACK_SHARE * spans)


def range_innovations(means: Array, ranges: Array, view: Viewpoint, billboard: bool) -> tuple[Array, Array, Array]:
    """The measured ranges less those of the states, their variances, and the Jacobians."""
    sight = means[..., POSITION] - view.position
    distances = np.hypot(sight[..., X], sight[..., Y]) + 1e-9
    rims = rim_distances(means, means[..., YAW] - np.arctan2(sight[..., Y], sight[..., X]))
    insets = config.PERSON_TRUNK * np.exp(means[..., WIDTH]) / 2 if billboard else config.VEHICLE_TRUNK * rims
    jacobians = np.zeros(means.shape)
    jacobians[..., POSITION] = sight / distances[..., None]
    variances = (depth_deviations(ranges) * ranges) ** 2 + (config.TRUNK_ERROR * insets) ** 2
    return ranges + insets - distances, variances, jacobians


def update_by_range(state: Gaussian, ranges: Array, view: Viewpoint, billboard: bool) -> tuple[Gaussian, Array]:
    """A robust update, and its log likelihood. `ranges` are broadcast against the states."""
    innovations, variances, jacobians = range_innovations(state.mean, ranges, view, billboard)
    spreads = _core.transform_covariance(jacobians[..., None, :], state.covariance)[..., 0, 0] + variances
    squares = innovations**2 / spreads
    variances = variances + spreads * np.maximum(squares / config.RANGE_GATE**2 - 1, 0)
    variances = np.where(ranges > 0, variances, config.DIVERGED_RANGE**4)
    sensor = trusted_sensor(jacobians[..., None, :], variances[..., None, None])
    evidence = imm.student_log_likelihood(squares, np.log(spreads), 1, config.HYPOTHESIS_TAILS)
    return kalman_update(state, sensor, innovations[..., None]), evidence * (ranges > 0)
