"""Detections made ready for the filters: edges in rays, and how far each can be trusted."""

from dataclasses import dataclass, fields

import numpy as np

from trackers_ros.arrays import Array, Indices, Mask
from trackers_ros.detection.detections import Detections
from trackers_ros.detection.road_users import without_twins
from trackers_ros.tracking.box_sensor import Viewpoint, hidden_edges

_HIDDEN_DOUBT, _WEAK_DOUBT, _TRUNCATED_DOUBT = 2.3, 3, 1.5  # factors on the edges' deviations
CUT_DEVIATION = 30  # rays; as good as left out, while the shapes stay the same for all tracks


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
    shapes: Array

    @classmethod
    def of(cls, detections: Detections, view: Viewpoint) -> "Sightings":
        found = without_twins(detections.inside(view.camera.width, view.camera.height))
        edges, cut = view.edges(found.boxes), view.cut(found.boxes)
        hidden = hidden_edges(found.boxes)
        deviations = view.edge_deviations(edges) * np.where(hidden, _HIDDEN_DOUBT, 1)
        deviations *= 1 + _WEAK_DOUBT * (1 - found.scores[:, None])
        deviations *= np.where(cut.any(axis=1, keepdims=True), _TRUNCATED_DOUBT, 1)
        variances = np.where(cut, CUT_DEVIATION, deviations) ** 2
        shapes = np.zeros((len(found), 5)) if found.shapes is None else found.shapes * ~cut.any(axis=1, keepdims=True)
        return cls(found.boxes, found.scores, found.classes, edges, variances, cut, hidden, shapes)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, chosen: Mask | Indices) -> "Sightings":
        return Sightings(*(getattr(self, field.name)[chosen] for field in fields(self)))
