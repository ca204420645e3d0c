"""Detectors take our own bonnet, or the whole view out of the windscreen, for a car."""

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.detections import CLASSES, VEHICLES, Detections
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.geometry.boxes import greatest_overlaps

_WIDE, _LOW = 0.55, 0.82  # shares of the view's width, and of the image's height down to the box's foot
_HORIZON = 0.44  # the share of the image's height below which no roof is seen from a car, allowing for its pitch
_ROOF = 1.8  # m; a higher camera looks down on cars
_SURE, _SAME = 0.5, 0.4  # a score, and an intersection over union
_VEHICLES = [CLASSES.index(name) for name in VEHICLES]


def without_own_vehicle(found: Detections, own: OwnVehicle, tracked: Array, camera_height: float) -> Detections:
    """`tracked` are the boxes of the present tracks.

    The mask needs travel. Without it this still holds: a vehicle that fills the view did not come from nowhere. Unless
    it has a track, it was there when we started, and then it is plain to see and reaches above the horizon.
    """
    boxes, (left, _, right, _), height = found.boxes, own.frame, own.height
    ours = (boxes[:, 2] - boxes[:, 0] > _WIDE * (right - left)) & (boxes[:, 3] > _LOW * height)
    if ours.any():
        flat = (boxes[:, 1] > _HORIZON * height) & (camera_height < _ROOF)
        ours &= (flat | (found.scores < _SURE)) & np.isin(found.classes, _VEHICLES)
        ours &= greatest_overlaps(boxes, tracked) < _SAME
    if own.mask.any():
        ours |= own.shows(boxes)
    return found[~ours] if ours.any() else found
