"""The boxes found in one image, and the classes that they can have."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trackers_ros.arrays import Array, Image, Indices, Mask
from trackers_ros.errors import InputError
from trackers_ros.geometry.boxes import clip

CLASSES = ("unknown", "car", "truck", "bus", "motorcycle", "cyclist", "pedestrian")
"""A class's index here is its constant in the messages."""
UNKNOWN, CAR, TRUCK, BUS, MOTORCYCLE, CYCLIST, PEDESTRIAN = range(len(CLASSES))
VEHICLES, PEOPLE = ("car", "truck", "bus", "motorcycle"), ("cyclist", "pedestrian")

SYNONYMS = {"person": "pedestrian", "van": "car", "lorry": "truck", "motorbike": "motorcycle"}
MOST_BOXES = 10_000


def check_box_count(count: int) -> None:
    if count > MOST_BOXES:
        raise InputError(f"one frame has over the limit of {MOST_BOXES:,} boxes; drop the weak ones, or the duplicates")


def class_index(name: str) -> int | None:
    """The index of one of our classes or of a usual synonym; None for any other name."""
    name = name.strip().lower()
    name = SYNONYMS.get(name, name)
    return CLASSES.index(name) if name in CLASSES else None


@dataclass(frozen=True, eq=False)
class Detections:
    """Boxes (left, top, right, bottom) in raw-image pixels, scores from 0 to 1, indices into CLASSES.

    A detector of regions adds `shapes`: each centroid (column, row) and its second moments (column², both, row²).
    """

    boxes: Array
    scores: Array
    classes: Indices
    shapes: Array | None = None

    @classmethod
    def joined(cls, parts: Sequence["Detections"]) -> "Detections":
        return cls(
            *(np.concatenate([getattr(part, name) for part in parts]) for name in ("boxes", "scores", "classes"))
        )

    @classmethod
    def of(cls, boxes: ArrayLike = (), scores: ArrayLike = (), classes: Iterable[str] = ()) -> "Detections":
        """Detections from lists, with the classes by name. With no arguments: nothing was found."""
        indices = []
        for name in classes:
            if (index := class_index(name)) is None:
                raise InputError(f"class {name!r} is unknown; use one of {', '.join(CLASSES)}")
            indices.append(index)
        edges, values = np.asarray(boxes, dtype=float), np.asarray(scores, dtype=float)
        if edges.size != 4 * len(indices) or values.shape != (len(indices),):
            raise InputError(
                f"{len(indices)} classes need as many boxes of four edges and as many scores, "
                f"not the shapes {edges.shape} and {values.shape}"
            )
        return cls(edges.reshape(-1, 4), values, np.array(indices, dtype=int))

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, chosen: Mask | Indices) -> "Detections":
        shapes = None if self.shapes is None else self.shapes[chosen]
        return Detections(self.boxes[chosen], self.scores[chosen], self.classes[chosen], shapes)

    def inside(self, width: int, height: int) -> "Detections":
        """Cut to the image, without the boxes that are NaN, inverted or under two pixels across."""
        boxes, scores = clip(self.boxes.astype(float), width, height), np.minimum(np.maximum(self.scores, 0.0), 1.0)
        sound = np.isfinite(np.abs(self.boxes) @ np.ones(4) + np.abs(self.scores))
        sound &= np.minimum(boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]) >= 2
        cut = Detections(boxes, scores.astype(float), self.classes.copy(), self.shapes)
        return cut if np.count_nonzero(sound) == len(sound) else cut[sound]


Detector = Callable[[Image], Detections]
