"""From a network's raw candidates to one box for each road user."""

from collections.abc import Sequence

import cv2
import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.detection.detections import (
    BUS,
    CAR,
    CLASSES,
    CYCLIST,
    MOTORCYCLE,
    PEDESTRIAN,
    TRUCK,
    UNKNOWN,
    Detections,
    class_index,
)
from trackers_ros.geometry.boxes import area, overlap, shared_area

COCO_ROAD_USERS = ("person", "bicycle", "car", "motorcycle", "", "bus", "", "truck")
"""The first of COCO's classes; the later ones are no road users."""

_BICYCLE = len(CLASSES)  # becomes a cyclist with a rider, and an unknown obstacle without
_FOUR_WHEELED = np.isin(np.arange(_BICYCLE + 1), (CAR, TRUCK, BUS))
_DUPLICATE_OVERLAP, _TWIN_OVERLAP = 0.5, 0.7


def road_user_index(name: str) -> int | None:
    """As `class_index`, but a bicycle has an index too, until `join_riders`."""
    return _BICYCLE if name.strip().lower() == "bicycle" else class_index(name)


class RoadUsers:
    """Picks the road users among a model's classes."""

    def __init__(self, names: Sequence[str], min_score: float) -> None:
        indices = [road_user_index(name) for name in names]
        self.columns = [column for column, index in enumerate(indices) if index is not None]
        self._classes = np.array([index for index in indices if index is not None], dtype=int)
        self._min_score = min_score

    def choose(self, scores: Array) -> tuple[Indices, Array, Indices]:
        """The rows that score well enough in one of `columns`, with their scores and classes."""
        rows = np.flatnonzero(scores.max(axis=1) >= self._min_score)
        return rows, scores[rows].max(axis=1).astype(float), self._classes[scores[rows].argmax(axis=1)]


def distinct(centres: Array, sizes: Array, scores: Array, classes: Indices) -> Detections:
    """The candidates without duplicates, and with each rider joined to the bicycle or motorcycle."""
    centres, sizes = centres.astype(float), sizes.astype(float)
    found = Detections(np.hstack([centres - sizes / 2, centres + sizes / 2]), scores, classes)
    found = found[np.isfinite(found.boxes).all(axis=1)]
    # One van is often both a car and a truck, so those compete with each other.
    groups = np.where(_FOUR_WHEELED[found.classes], CAR, found.classes)
    kept: list[int] = []
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        boxes = np.hstack([found.boxes[rows, :2], found.boxes[rows, 2:] - found.boxes[rows, :2]])
        best = cv2.dnn.NMSBoxes(boxes.tolist(), found.scores[rows].tolist(), 0, _DUPLICATE_OVERLAP)
        kept.extend(chosen := rows[np.array(best, dtype=int).ravel()])
        # Not for vehicles: along a row of parked cars many candidates span two, and would blur them into each other.
        if group == PEDESTRIAN and len(chosen):
            found.boxes[chosen] = _voted(found.boxes[chosen], found[rows])
    return join_riders(found[np.array(kept, dtype=int)])


def _voted(boxes: Array, candidates: Detections) -> Array:
    """Box voting: each of `boxes` as the mean, by score, of the candidates that are its duplicates and no other's."""
    overlaps = overlap(boxes[:, None], candidates.boxes)
    weights = (overlaps > _DUPLICATE_OVERLAP) * (overlaps == overlaps.max(axis=0)) * candidates.scores
    totals = weights.sum(axis=1, keepdims=True)
    return np.divide(weights @ candidates.boxes, totals, out=boxes.copy(), where=totals > 0)


def without_twins(found: Detections) -> Detections:
    """One box where another detector gave one road user two classes: car and truck, or cyclist and person."""
    if {UNKNOWN, CAR, PEDESTRIAN}.issuperset(found.classes.tolist()):
        return found
    kept = np.ones(len(found), dtype=bool)
    vehicles = _FOUR_WHEELED[found.classes]
    for row in np.flatnonzero(vehicles & (found.classes != CAR)):
        twins = vehicles & (found.classes != found.classes[row]) & kept
        twins &= overlap(found.boxes, found.boxes[row]) > _TWIN_OVERLAP
        kept[row if (found.scores[twins] > found.scores[row]).any() else twins] = False
    for row in np.flatnonzero(found.classes == CYCLIST):
        inside = shared_area(found.boxes, found.boxes[row]) > _TWIN_OVERLAP * area(found.boxes)
        kept &= ~(inside & (found.classes == PEDESTRIAN) & (area(found.boxes) > 0.3 * area(found.boxes[row])))
    return join_riders(found[kept])


def join_riders(found: Detections) -> Detections:
    """Each rider and the bicycle or motorcycle as one box."""
    if {_BICYCLE, MOTORCYCLE}.isdisjoint(found.classes.tolist()):
        return found
    boxes, scores, classes = found.boxes.copy(), found.scores.copy(), found.classes.copy()
    kept = np.ones(len(found), dtype=bool)
    for ridden in np.flatnonzero((classes == _BICYCLE) | (classes == MOTORCYCLE)):
        left, top, right, bottom = box = boxes[ridden]
        middles = (boxes[:, 0] + boxes[:, 2]) / 2
        seated = kept & (classes == PEDESTRIAN) & (left < middles) & (middles < right) & (boxes[:, 1] < top)
        seated &= boxes[:, 3] < bottom + 0.15 * (bottom - top)  # lower feet are a passer-by's, in front
        shares = seated * shared_area(boxes, box) / (area(boxes) + 1e-9)
        rider = shares.argmax()
        if shares[rider] > 0.2:
            boxes[ridden] = [*np.minimum(box[:2], boxes[rider, :2]), *np.maximum(box[2:], boxes[rider, 2:])]
            scores[ridden], kept[rider] = max(scores[ridden], scores[rider]), False
            classes[ridden] = CYCLIST if classes[ridden] == _BICYCLE else MOTORCYCLE
    return Detections(boxes, scores, np.where(classes == _BICYCLE, UNKNOWN, classes), found.shapes)[kept]
