"""A new track's first estimate, from a single box."""

import numpy as np

from trackers_ros import kernel
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.dynamics import drift
from trackers_ros.estimation.gaussian import trusted
from trackers_ros.estimation.kalman import KalmanFilter
from trackers_ros.tracking.box_sensor import Viewpoint
from trackers_ros.tracking.hypotheses import Hypotheses, held_still
from trackers_ros.tracking.layout import RATES, RISE, SIZE, STATES, YAW
from trackers_ros.tracking.motion import RISE_DEVIATION, Motion
from trackers_ros.tracking.sightings import Sightings
from trackers_ros.tracking.sizes import LOG_SIZES

# From our own heading; with a signed speed they cover the circle. Most vehicles point along the road.
_HEADINGS = np.radians([0, 45, 90, -45, 0])
_HEADING_DEVIATIONS = np.array([0.15, 0.3, 0.25, 0.3, 0.1])
_HEADING_WEIGHTS = np.array([1, 0.1, 0.2, 0.1, 0.5])
_WITH_TRAFFIC = 4  # this guess also has about our own speed

FITTER = KalmanFilter(drift(STATES, 0), angles=[YAW])
"""For updates that involve no motion."""


def headings_kept(motion: Motion) -> int:
    return 1 if motion.round_shape else len(_HEADINGS)


def first_estimates(
    seen: Sightings, view: Viewpoint, motion: Motion, pitch_variance: float, ego: EgoMotion
) -> Hypotheses:
    """The most probable solid box behind each image box, under each guess at the heading."""
    count = headings_kept(motion)
    deviations, weights = _HEADING_DEVIATIONS[:count], _HEADING_WEIGHTS[:count]
    if ego.fixed or motion.round_shape:  # our own heading says nothing about theirs
        deviations, weights = np.full(count, np.pi / 8), np.where(_HEADINGS[:count], 1, 0.5)
    mean, variances = np.zeros((2, len(seen), count, STATES))
    mean[..., YAW], variances[..., YAW] = view.pose.yaw + _HEADINGS[:count], deviations**2
    variances[..., RATES], variances[..., RISE] = motion.born**2, RISE_DEVIATION**2 + pitch_variance
    covariance = variances[..., None] * np.eye(STATES)
    sizes = LOG_SIZES[seen.classes[:, None]]
    mean[..., SIZE], covariance[..., SIZE, SIZE] = sizes.mean, sizes.covariance

    state, fits = trusted(mean, covariance), np.empty((len(seen), count, 1))
    if count > _WITH_TRAFFIC:
        deviation = np.hypot(2 + 0.15 * abs(ego.speed), np.sqrt(ego.covariance[0, 0]))
        motion.set_speed(state[:, _WITH_TRAFFIC], view.pose.yaw, ego.speed, deviation)
    kernel.run(
        "fit_boxes", view.packed, motion.round_shape, seen.edges, seen.variances, seen.cut, mean, covariance, fits
    )
    born = Hypotheses(held_still(state[:, :, None]), np.ones((len(seen), 1, 2)) * weights[:, None])
    return Hypotheses(born.state, born.reweighted(fits))
