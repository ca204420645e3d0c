"""Our `DetectionArray`, and `vision_msgs` in and out."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.detection.detections import CLASSES, UNKNOWN, Detections, check_box_count
from trackers_ros.detection.road_users import COCO_ROAD_USERS, join_riders, road_user_index
from trackers_ros.messages.geometry import Fields, box_fields, box_from

# COCO's classes that a detector finds in streets and rooms, and that are no road users. Any other
# name may be an obstacle of the user's own model, and is tracked.
_COCO_OTHERS = (
    "airplane,aeroplane,boat,traffic light,fire hydrant,stop sign,parking meter,bench,bird,backpack,umbrella,handbag,"
    "tie,suitcase,frisbee,skis,snowboard,sports ball,kite,baseball bat,baseball glove,skateboard,surfboard,"
    "tennis racket,bottle,wine glass,cup,fork,knife,spoon,bowl,banana,apple,sandwich,orange,broccoli,carrot,hot dog,"
    "pizza,donut,cake,chair,couch,sofa,potted plant,bed,dining table,toilet,tv,laptop,mouse,remote,keyboard,"
    "cell phone,microwave,oven,toaster,sink,refrigerator,book,clock,vase,scissors,teddy bear,hair drier,toothbrush"
)
_NO_ROAD_USERS = frozenset(_COCO_OTHERS.split(","))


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


def detections_from_vision(message: Any, names: Sequence[str], strangers: set[str]) -> Detections:
    """From a `Detection2DArray`. A class that is a number counts in `names`, or else in COCO's 80.

    The names that are tracked as unknown are added to `strangers`.
    """
    check_box_count(len(message.detections))
    rows, names = [], names or COCO_ROAD_USERS
    for each in message.detections:
        best = max((result.hypothesis for result in each.results), key=lambda guess: guess.score, default=None)
        name, score = (best.class_id.strip().lower().replace("_", " "), best.score) if best else ("unknown", 1.0)
        if name.isdecimal():
            name = names[int(name)] if len(name) < 6 and int(name) < len(names) else ""
            if not name:
                continue
        centre, size = each.bbox.center, (each.bbox.size_x, each.bbox.size_y)
        if name in _NO_ROAD_USERS or not math.isfinite(centre.theta):
            continue
        if (kind := road_user_index(name)) is None:
            strangers.add(name)
        cos, sin = abs(math.cos(centre.theta)), abs(math.sin(centre.theta))
        across, down = (cos * size[0] + sin * size[1]) / 2, (sin * size[0] + cos * size[1]) / 2
        x, y = centre.position.x, centre.position.y
        rows.append([x - across, y - down, x + across, y + down, score, UNKNOWN if kind is None else kind])
    table = np.array(rows).reshape(-1, 6)
    table = table[(np.abs(table) < 1e9).all(axis=1)]
    return join_riders(Detections(table[:, :4], table[:, 4], table[:, 5].astype(int)))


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
