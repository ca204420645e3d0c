"""Which tracks the image shows to be coming at us. For those a detector's doubt, or its silence, counts for less."""

from collections.abc import Mapping

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.boxes import overlap
from trackers_ros.tracking import config
from trackers_ros.tracking.association import Association
from trackers_ros.tracking.group import Group
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.box import BOTTOM
from trackers_ros.tracking.table import OWN_SPEED_ERROR, POSITION
from trackers_ros.tracking.track import VELOCITY


def looming(group: Group, association: Association, followed: Mapping[int, Array], ego: EgoMotion) -> set[int]:
    """The rows of the tracks that are on a closing course, and that a measurer found in the `followed` boxes.

    One that has a detection must agree with it, and not stand behind another. One that has none must have been surely
    real, and be near, where detectors fail.
    """
    table = group.table
    if ego.fixed or not (rows := [row for row, key in enumerate(table.ids) if key in followed]):
        return set()
    leading, turn = imm.leading(table[rows]), ego.pose.rotation
    modes = group.motion.kinematics(leading.state).mean
    modes[..., VELOCITY] -= leading.mean[..., OWN_SPEED_ERROR, None] * turn[:, 0]
    mean = (modes * leading.weights[..., None]).sum(axis=(1, 2))
    places = ego.pose.to_local(mean[:, POSITION]) @ (1, 1j)
    velocities = (mean[:, VELOCITY] @ turn - (ego.forward, ego.left)) @ (1, 1j)
    approach = -places / (velocities + 1e-9)  # the time to the nearest point, and the miss over the speed
    closing = (approach.real > 0) & (approach.real < config.CLOSING_TIME)
    closing &= np.abs(approach.imag * velocities) < config.CLOSING_MISS
    columns = dict(zip(association.rows.tolist(), association.columns.tolist(), strict=True))
    seen = association.observations

    def is_supported(row: int, distance: float) -> bool:
        if row in columns:
            agrees = overlap(seen.boxes[columns[row]], followed[table.records[row].id]) > config.AGREEING_OVERLAP
            return bool(agrees and not seen.hidden[columns[row], BOTTOM])
        return table.records[row].surest > config.SURELY_REAL and distance < config.TOO_NEAR

    return {rows[index] for index in closing.nonzero()[0] if is_supported(rows[index], abs(places[index]))}
