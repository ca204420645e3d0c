"""Boxes that are too small for their class, as that of a toy or a child is, or of a chair that passes for a person.

Only that way round does the ground overrule the class. A foot that seems too far away may just be hidden.
"""

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import BOTTOM, TOP, Viewpoint
from trackers_ros.tracking.models.ground_plane import GroundPlane
from trackers_ros.tracking.models.sizes import LOG_SIZES
from trackers_ros.tracking.observations import Observations


def shortfalls(
    boxes: Observations, classes: Indices, view: Viewpoint, ground: GroundPlane, ego: EgoMotion
) -> tuple[Array, Array]:
    """The log of each class's usual height over its box's, by the depth or else by the foot; and the same in σ.

    The second is NaN where a box cannot be judged.
    """
    top, foot = view.sights(boxes.edges)[..., 2]
    dips, spans = np.maximum([-foot, top - foot], config.LEAST_ANGLE)
    usual_ranges, size_variances = np.exp(LOG_SIZES.mean[classes, 2]) / spans, LOG_SIZES.covariance[classes, 2, 2]
    ranged = boxes.ranges > 0
    logs = np.log(usual_ranges / np.where(ranged, boxes.ranges, view.mount.height / dips))
    by_depth = logs / np.sqrt(size_variances + boxes.variances[:, TOP] / spans**2)

    usual_dips = view.mount.height / usual_ranges
    variances = ground.pitch_variance + config.GROUND_OFFSET**2 + imm.kerb_variance(usual_ranges**2)
    variances += (config.SHARPEST_CURVATURE * usual_ranges / 2) ** 2 + boxes.variances[:, BOTTOM]
    by_foot = (dips - usual_dips) / np.sqrt(variances + size_variances * usual_dips**2)

    whole = ~(boxes.cut | boxes.hidden)
    grounded = (ego.knows_pitch or ground.pitch_is_given) and ego.scale_deviation < config.KNOWN_SCALE
    judged = whole[:, TOP] & ~boxes.cut[:, BOTTOM] & (ranged | (whole[:, BOTTOM] & grounded))
    return logs, np.where(judged, np.where(ranged, by_depth, by_foot), np.nan)
