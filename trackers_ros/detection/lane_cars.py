"""Cars along lanes: where they stand, and the room that each takes."""

from dataclasses import replace

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Mask
from trackers_ros.detection.detections import BUS, CAR, TRUCK, Detections
from trackers_ros.geometry.boxes import overlap
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Lane

CAR_SIZE = (4.2, 1.75, 1.5)  # m
_CAR_LIKE, _LANE_ODDS = 0.5, 4  # the least overlap with a car's box, and the factor on the odds


def outward(view: RoadView, lane: Lane) -> int:
    """1 if the lane leads away from the camera, and -1 if it comes nearer."""
    first, last = np.linalg.norm(lane.centre[[0, -1]] - view.mount.position[:2], axis=1)
    return 1 if last > first else -1


def unexcluded(view: RoadView, lane: Lane, along: Array, qualities: Array) -> Mask:
    """Two vehicles cannot share a stretch of lane, nor can one be seen where another hides it. The better one stays."""
    distances = np.linalg.norm(lane.poses(along)[:, :2] - view.mount.position[:2], axis=1)
    height = view.mount.height
    far_ends = (distances + 0.7 * CAR_SIZE[0]) * height / max(height - CAR_SIZE[2], height / 2)
    kept = np.zeros(len(along), dtype=bool)
    for row in np.argsort(-qualities, kind="stable"):
        kept[row] = not (kept & (distances < far_ends[row]) & (distances[row] < far_ends)).any()
    return kept


def cars_behind(view: RoadView, lane: Lane, along: Array, left: Array, scores: Array) -> Detections:
    """Of the usual size, with their ends nearest to the camera `along` the lane."""
    poses = lane.poses(along + outward(view, lane) * CAR_SIZE[0] / 2, left)
    return Detections(view.boxes(poses, CAR_SIZE), scores, np.full(len(along), CAR))


def backed_by_lanes(view: RoadView, lanes: tuple[Lane, ...], found: Detections) -> Detections:
    """With better odds for the vehicles that fill a car's place in a lane. A network is unsure of cars from above."""
    boxes, fits = found.boxes, np.zeros(len(found), dtype=bool)
    places = view.places((boxes[:, :2] + boxes[:, 2:]) / 2, CAR_SIZE[2] / 3)
    for lane in lanes:
        along, left = lane.locate(places)
        inside = (np.abs(left) < lane.width / 2) & (along > 0) & (along < lane.length)
        fits |= inside & (overlap(view.boxes(lane.poses(along, left), CAR_SIZE), boxes) > _CAR_LIKE)
    odds = np.where(fits & np.isin(found.classes, (CAR, TRUCK, BUS)), _LANE_ODDS, 1)
    return replace(found, scores=odds * found.scores / (1 + (odds - 1) * found.scores))


def cars_covering(view: RoadView, lane: Lane, mask: Image, scale: int) -> Array:
    """The boxes of cars in the lane that fill a mask of ones, best where it ends below them. A pixel of the mask is
    `scale` pixels of the image."""
    along, sums = np.arange(-CAR_SIZE[0], lane.length, 0.25), cv2.integral(mask)
    boxes = cars_behind(view, lane, along, along * 0, along * 0).boxes

    def filled(*shares: float) -> Array:
        parts = (np.tile(boxes[:, :2], 2) + np.tile(boxes[:, 2:] - boxes[:, :2], 2) * shares) / scale
        left, top, right, bottom = np.clip(parts.round(), 0, mask.shape[::-1] * 2).astype(int).T
        inside = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
        return inside / np.maximum((right - left) * (bottom - top), 1)

    body, base = filled(0.15, 0.1, 0.85, 0.9), filled(0.2, 0.8, 0.8, 1)
    rows = np.flatnonzero((body > 0.6) & (base > 0.5))
    qualities = (body + base - 1 * filled(0.2, 1, 0.8, 1.15))[rows]
    return boxes[rows[unexcluded(view, lane, along[rows], qualities)]]
