"""Detectors take our own bonnet, or the whole view out of the windscreen, for a car."""

import math

import numpy as np

from trackers_ros.arrays import Array, Mask
from trackers_ros.detection.detections import CLASSES, VEHICLES, Detections
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.geometry.boxes import greatest_overlaps
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount

_WIDE, _LOW = 0.55, 0.82  # shares of the view's width, and of the image's height down to the box's foot
_HORIZON = 0.44  # the share of the image's height at which the horizon lies at the lowest, while the pitch is in doubt
_ROOF = 1.8  # m; a higher camera looks down on cars
_SURE, _SAME = 0.5, 0.4  # a score, and an intersection over union
_VEHICLES = [CLASSES.index(name) for name in VEHICLES]


def without_own_vehicle(found: Detections, own: OwnVehicle, tracked: Array, camera: Camera, mount: Mount) -> Detections:
    """`tracked` are the boxes of the present tracks.

    The mask needs travel. Without it this still holds: a vehicle that fills the view did not come from nowhere. Unless
    it has a track, it was there when we started: plain to see, taller than the horizon, and hiding the road.
    """
    boxes, (left, _, right, _), height = found.boxes, own.frame, own.height
    ours = (boxes[:, 2] - boxes[:, 0] > _WIDE * (right - left)) & (boxes[:, 3] > _LOW * height)
    if ours.any():
        vehicles, sure = np.isin(found.classes, _VEHICLES), found.scores >= _SURE
        horizon = min(_HORIZON * height, camera.centre_y - camera.focal_y * math.tan(mount.pitch))
        low = (boxes[:, 1] > horizon) | _shows_feet(boxes, boxes[vehicles & sure & ~ours])
        ours &= vehicles & ((low & (mount.height < _ROOF)) | ~sure) & (greatest_overlaps(boxes, tracked) < _SAME)
    if own.mask.any():
        ours |= own.shows(boxes)
    return found[~ours] if ours.any() else found


def _shows_feet(boxes: Array, others: Array) -> Mask:
    """In the middle half of which boxes one of the `others` stands on the road, with room before it."""
    left, top, right, bottom = boxes.T[..., None]
    aside = np.abs(others[:, 0] + others[:, 2] - left - right) / (right - left)
    return ((aside < 0.5) & (others[:, 3] > top) & (others[:, 3] < (top + bottom) / 2)).any(axis=1)
