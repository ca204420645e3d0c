"""Detections made ready for the filters: edges in rays, and how far each can be trusted."""

from dataclasses import dataclass

import numpy as np

from trackers_ros import kernel
from trackers_ros.arrays import Array, Indices, Mask
from trackers_ros.detection.detections import Detections
from trackers_ros.detection.road_users import without_twins
from trackers_ros.tracking.box_sensor import Viewpoint


@dataclass(frozen=True, eq=False)
class Sightings:
    """A row for each detection. `cut` marks edges at the image's border, and `hidden` those inside a nearer box."""

    boxes: Array
    scores: Array
    classes: Indices
    edges: Array
    variances: Array
    cut: Mask
    hidden: Mask
    shapes: Array | None

    @classmethod
    def of(cls, detections: Detections, view: Viewpoint) -> "Sightings":
        found = without_twins(detections.inside(view.camera.width, view.camera.height))
        boxes, scores, edges, variances = found.boxes, found.scores, *np.empty((2, len(found), 4))
        cut, hidden = np.empty((2, *boxes.shape), dtype=bool)
        kernel.run("judge_edges", view.packed, boxes, scores, edges, cut, hidden, variances)
        shapes = None if found.shapes is None else found.shapes * ~cut.any(axis=1, keepdims=True)
        return cls(boxes, scores, np.asarray(found.classes, dtype=np.int64), edges, variances, cut, hidden, shapes)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Indices) -> "Sightings":
        return Sightings(*[None if column is None else column.take(rows, 0) for column in vars(self).values()])  # type: ignore[arg-type]
