"""A blob's second moments as a measurement of a vehicle's heading."""

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.estimation.gaussian import Gaussian, transposed
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.pose import wrap
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.tracking.birth import FITTER
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import held_still
from trackers_ros.tracking.layout import STATES, YAW

_HEIGHT = 1.5  # m
_ERROR, _LASTS = 0.12, 0.5  # rad for a car that is seen from above, and the seconds for which that error stays


def headings(shapes: Array, view: Viewpoint) -> tuple[Array, Array]:
    """The direction of each blob's long axis on the road, and its variance."""
    road = RoadView(view.camera, view.mount)
    places = road.places(shapes[:, None, :2] + [[0, 0], [1, 0], [0, 1]], _HEIGHT / 2)
    stretch = places[:, 1:] - places[:, :1]
    moments = transposed(stretch) @ shapes[:, [[2, 3], [3, 4]]] @ stretch
    # Seen at a slant, a body's height is smeared along the line of sight.
    smear = (places[:, 0] - view.mount.position[:2]) * _HEIGHT / max(view.mount.height - _HEIGHT / 2, 0.1)
    moments -= smear[:, :, None] * smear[:, None] / 12
    long = moments[:, 0, 0] - moments[:, 1, 1] + 2j * moments[:, 0, 1]
    doubt = (1 + (smear**2).sum(axis=1) / 6) / np.clip(np.abs(long), 1e-3, 1.2)
    return np.angle(long) / 2 + view.pose.yaw, (_ERROR * doubt) ** 2


def oriented(state: Gaussian, shapes: Array, view: Viewpoint, elapsed: Array) -> Gaussian:
    """States of shape (tracks, headings, modes) after their blobs' orientations."""
    angles, variances = (part[:, None, None] for part in headings(shapes, view))
    miss = wrap(2 * (angles - state.mean[..., YAW])) / 2
    variances = (variances + miss**2) * np.maximum(_LASTS / elapsed, 1) + 1e6 * ~shapes.any(axis=1)[:, None, None]
    sensor = Sensor(np.eye(STATES)[[YAW]], variances[..., None, None])
    return held_still(FITTER.update(state, sensor, (state.mean[..., YAW] + miss)[..., None]))
