"""Our `DetectionArray`, and `vision_msgs` in and out."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.detection.class_names import class_of
from trackers_ros.detection.detections import CLASSES, UNKNOWN, Detections, check_box_count
from trackers_ros.detection.road_users import join_riders
from trackers_ros.messages.geometry import Fields, box_fields, box_from


def detections_fields(found: Detections, image: Image, detector: str) -> Fields:
    shapes = np.zeros((len(found), 5)) if found.shapes is None else found.shapes
    rows = zip(found.boxes, found.scores.tolist(), found.classes.tolist(), shapes, strict=True)
    return {
        "image_width": image.shape[1],
        "image_height": image.shape[0],
        "detector": detector,
        "detections": [
            {
                "classification": kind,
                "score": score,
                "box": box_fields(box),
                "centroid": shape[:2],
                "moments": shape[2:],
            }
            for box, score, kind, shape in rows
        ],
    }


def detections_from(message: Any, width: int, height: int) -> Detections:
    """The boxes, scaled to an image of this size."""
    check_box_count(len(message.detections))
    scale = (width / (message.image_width or width), height / (message.image_height or height)) * 2
    boxes = np.array([box_from(each.box) for each in message.detections]).reshape(-1, 4) * scale
    classes = np.array([each.classification for each in message.detections], dtype=int)
    scores = np.array([each.score for each in message.detections])
    shapes = np.array([[*each.centroid, *each.moments] for each in message.detections]).reshape(-1, 5)
    shapes = np.where((np.abs(shapes) < 1e8).all(axis=1, keepdims=True), shapes, 0) * np.power(
        scale[0], [1, 1, 2, 2, 2]
    )
    return Detections(boxes, scores, np.where(classes < len(CLASSES), classes, UNKNOWN), shapes)


def detections_from_vision(message: Any, names: Sequence[str]) -> tuple[Detections, Counter[str]]:
    """The road users in a `Detection2DArray`, and how often each label came.

    A class that is a number counts in `names`, or else in COCO's 80.
    """
    check_box_count(len(message.detections))
    rows, labels = [], Counter[str]()
    for each in message.detections:
        best = max((result.hypothesis for result in each.results), key=lambda guess: guess.score, default=None)
        label, score = (best.class_id, best.score) if best else ("unknown", 1.0)
        labels[label] += 1
        if (kind := class_of(label, names)) is not None:
            box, centre = each.bbox, each.bbox.center
            rows.append([centre.position.x, centre.position.y, box.size_x, box.size_y, centre.theta, score, kind])
    table = np.array(rows).reshape(-1, 7)
    table[~(np.abs(table) < 1e9).all(axis=1), :6] = 0  # an empty box is counted as of no use, and then dropped
    cos, sin = np.abs(np.cos(table[:, 4:5])), np.abs(np.sin(table[:, 4:5]))
    halves = (cos * table[:, 2:4] + sin * table[:, 3:1:-1]) / 2
    boxes = np.hstack([table[:, :2] - halves, table[:, :2] + halves])
    return join_riders(Detections(boxes, table[:, 5], table[:, 6].astype(int))), labels


def detections_2d_fields(found: Detections, heading: Any) -> Fields:
    """A `Detection2DArray`, with the classes by name."""
    rows = zip(found.boxes.tolist(), found.scores.tolist(), found.classes.tolist(), strict=True)
    return {
        "header": heading,
        "detections": [
            {
                "header": heading,
                "bbox": {
                    "center": {"position": {"x": (left + right) / 2, "y": (top + bottom) / 2}},
                    "size_x": right - left,
                    "size_y": bottom - top,
                },
                "results": [{"hypothesis": {"class_id": CLASSES[kind], "score": score}}],
            }
            for (left, top, right, bottom), score, kind in rows
        ],
    }


def detections_3d_fields(tracks: Fields) -> Fields:
    """A `Detection3DArray` of the confirmed tracks among a `TrackArray`'s fields."""
    found = []
    for track in tracks["tracks"]:
        if track["status"]:
            placed, size = track["pose"]["pose"], track["size"]
            middle = placed | {"position": placed["position"] | {"z": size["z"] / 2}}
            guess = {"class_id": CLASSES[track["classification"]], "score": track["existence_probability"]}
            found.append(
                {
                    "header": tracks["header"],
                    "id": str(track["id"]),
                    "bbox": {"center": middle, "size": size},
                    "results": [{"hypothesis": guess, "pose": track["pose"] | {"pose": middle}}],
                }
            )
    return {"header": tracks["header"], "detections": found}
