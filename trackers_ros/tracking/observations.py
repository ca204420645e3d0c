"""Detections made ready for the filters: edges in rays, and how far each can be trusted."""

from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Indices, Mask
from trackers_ros.detection.detections import Detections
from trackers_ros.detection.road_users import without_twins
from trackers_ros.geometry.depth import Depth
from trackers_ros.tracking import config
from trackers_ros.tracking.models.box import BOTTOM, LEFT, OUTWARD, RIGHT, SIDES, TOP, VERTICAL, Viewpoint
from trackers_ros.tracking.models.ranging import ground_rows, measured_ranges
from trackers_ros.tracking.models.sizes import LOG_SIZES

_WIDENED = SIDES * OUTWARD * (1 - VERTICAL) * config.HIDDEN_MARGIN


@dataclass(eq=False)
class Observations:
    """A row for each detection. `cut` marks edges at the image's border, and `hidden` those inside a nearer box.

    `afloat` are the log odds against a box whose foot lies too high for its size, as that of a sign over the road does.
    `ranges` are by a depth image, or 0. A box with one is carried on to the ground, if something hides its foot.
    """

    boxes: Array
    scores: Array
    classes: Indices
    edges: Array
    variances: Array
    cut: Mask
    hidden: Mask
    afloat: Array
    ranges: Array
    shapes: Array | None

    @classmethod
    def of(cls, detections: Detections, view: Viewpoint, depth: Depth | None = None) -> "Observations":
        found = without_twins(detections.inside(view.camera.width, view.camera.height))
        boxes, ranges, hidden = found.boxes, np.zeros(len(found)), _hidden(found.boxes, found.scores)
        if depth and len(found):
            ranges = measured_ranges(depth, boxes, view)
            boxes = np.column_stack([boxes[:, :BOTTOM], ground_rows(boxes, ranges, view)])
            hidden[:, BOTTOM] |= boxes[:, BOTTOM] > found.boxes[:, BOTTOM]
        edges, cut = view.edges(boxes), view.cut(boxes)
        truncated = cut.any(axis=1, keepdims=True)
        factors = (1 + config.WEAK_BOX_NOISE * (1 - found.scores))[:, None] * config.CUT_BOX_NOISE**truncated
        variances = edge_variances(edges, view) * (factors * config.HIDDEN_EDGE_NOISE**hidden) ** 2
        variances[cut[:, LEFT] ^ cut[:, RIGHT], TOP] *= config.PART_TOP_NOISE**2
        variances[cut] = config.IGNORED_VARIANCE
        rise = edges @ (view.axes[2, 0] / 2, 0, view.axes[2, 0] / 2, view.axes[2, 1]) + view.axes[2, 2]
        tallest = np.exp(LOG_SIZES.mean[found.classes, 2]) * config.TALLEST
        rise += view.mount.height * (edges[:, BOTTOM] - edges[:, TOP]) / tallest * ~cut[:, BOTTOM]
        afloat = np.minimum(np.square(np.maximum(rise, 0) / config.HILL) / 2, config.MOST_AFLOAT) * ~hidden[:, BOTTOM]
        shapes = None if found.shapes is None else found.shapes * ~truncated
        return cls(boxes, found.scores, found.classes, edges, variances, cut, hidden, afloat, ranges, shapes)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Indices) -> "Observations":
        return Observations(*[None if column is None else column.take(rows, 0) for column in vars(self).values()])  # type: ignore[arg-type]


def edge_variances(edges: Array, view: Viewpoint) -> Array:
    """Of a sure detection's error at each edge: some pixels, and a share of the box."""
    return (edges @ SIDES * config.EDGE_SHARES) ** 2 + (config.EDGE_PIXELS / view.camera.focal_x) ** 2


def _hidden(boxes: Array, scores: Array) -> Mask:
    """Which edges have their middles inside a nearer box, that is one with a lower foot."""
    hidden, listed = np.zeros(boxes.shape, dtype=bool), boxes.tolist()
    sure = (scores > config.HIDING_SCORE).nonzero()[0]
    rows, others = _core.intersecting_pairs(boxes + boxes @ _WIDENED, boxes[sure])
    for row, other in zip(rows.tolist(), sure[others].tolist(), strict=True):
        (left, top, right, bottom), (other_left, other_top, other_right, other_bottom) = listed[row], listed[other]
        if other_bottom > bottom:
            margin, x, y = config.HIDDEN_MARGIN * (right - left), (left + right) / 2, (top + bottom) / 2
            for edge, (across, down) in enumerate(((left, y), (x, top), (right, y), (x, bottom))):
                if other_left - margin < across < other_right + margin and other_top < down:
                    hidden[row, edge] = True
    return hidden
