"""A blob's second moments as a measurement of a vehicle's heading."""

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.estimation.gaussian import Gaussian, transposed
from trackers_ros.estimation.kalman import kalman_update
from trackers_ros.estimation.sensor import trusted_sensor
from trackers_ros.geometry.pose import wrap
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.tracking import config
from trackers_ros.tracking.models.box import Viewpoint
from trackers_ros.tracking.table import STATES, YAW

_UNIFORM_VARIANCE = 1 / 12  # over a unit length
_MOMENTS = np.array([[0, 1], [1, 2]]) + 2  # where `Detections.shapes` holds them


def headings(shapes: Array, view: Viewpoint) -> tuple[Array, Array]:
    """The direction of each blob's long axis on the road, and its variance."""
    road, height = RoadView(view.camera, view.mount), config.BLOB_HEIGHT
    places = road.places(shapes[:, None, :2] + [[0, 0], [1, 0], [0, 1]], height / 2)
    stretch = places[:, 1:] - places[:, :1]
    moments = transposed(stretch) @ shapes[:, _MOMENTS] @ stretch
    # Seen at a slant, a body's height is smeared along the line of sight.
    smear = (
        (places[:, 0] - view.mount.position[:2]) * height / max(view.mount.height - height / 2, config.BLOB_LEAST_DROP)
    )
    moments -= smear[:, :, None] * smear[:, None] * _UNIFORM_VARIANCE
    elongation = moments[:, 0, 0] - moments[:, 1, 1] + 2j * moments[:, 0, 1]
    factor = (1 + (smear**2).sum(axis=1) / config.BLOB_SMEAR) / np.clip(np.abs(elongation), *config.BLOB_ELONGATIONS)
    return np.angle(elongation) / 2 + view.pose.yaw, (config.BLOB_HEADING_ERROR * factor) ** 2


def update_by_orientation(state: Gaussian, shapes: Array, view: Viewpoint, elapsed: Array) -> Gaussian:
    """States of shape (tracks, headings, modes) after their blobs' orientations. A shape of zeros says nothing."""
    angles, variances = (part[:, None, None] for part in headings(shapes, view))
    innovations = wrap(2 * (angles - state.mean[..., YAW])) / 2  # an axis is the same from both ends
    variances = (variances + innovations**2) * np.maximum(config.BLOB_ERROR_TIME / elapsed, 1)
    matrix = np.eye(STATES)[[YAW]] * shapes.any(axis=1)[:, None, None, None, None]
    return kalman_update(state, trusted_sensor(matrix, variances[..., None, None]), innovations[..., None])
