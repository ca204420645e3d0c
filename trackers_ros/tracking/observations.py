"""Detections made ready for the filters: edges in rays, and how far each can be trusted."""

from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Indices, Mask
from trackers_ros.detection.detections import CLASSES, VEHICLES, Detections
from trackers_ros.detection.road_users import without_twins
from trackers_ros.geometry.depth import Depth
from trackers_ros.tracking import config
from trackers_ros.tracking.models.box import BOTTOM, LEFT, OUTWARD, RIGHT, SIDES, TOP, VERTICAL, Viewpoint
from trackers_ros.tracking.models.ranging import ground_rows, measured_ranges
from trackers_ros.tracking.models.sizes import LOG_SIZES

_IS_VEHICLE = np.isin(CLASSES, VEHICLES)
_WIDENED = SIDES * OUTWARD * (1 - VERTICAL) * config.HIDDEN_MARGIN


@dataclass(eq=False)
class Observations:
    """A row for each detection. `cut` marks edges at the image's border, and `hidden` those inside a nearer box.

    `misplaced` are the log odds against a box that cannot stand on the road, such as a sign's or a reflection's.
    `ranges` are by a depth image, or 0. A box with one is carried on to the ground, if something hides its foot.
    """

    boxes: Array
    scores: Array
    classes: Indices
    edges: Array
    variances: Array
    cut: Mask
    hidden: Mask
    misplaced: Array
    ranges: Array
    shapes: Array | None

    @classmethod
    def of(cls, detections: Detections, view: Viewpoint, depth: Depth | None, knows_pitch: bool) -> "Observations":
        found = without_twins(detections.inside(view.camera.width, view.camera.height))
        boxes, ranges = found.boxes, np.zeros(len(found))
        hidden, covered = _hidden(boxes, found.scores)
        hidden_feet = hidden[:, BOTTOM] & (covered >= config.COVERED_FOOT * _IS_VEHICLE[found.classes])
        if depth and len(found):
            ranges = measured_ranges(depth, boxes, view)
            boxes = np.column_stack([boxes[:, :BOTTOM], ground_rows(boxes, ranges, view)])
            hidden_feet |= (carried := boxes[:, BOTTOM] > found.boxes[:, BOTTOM])
            hidden[:, BOTTOM] |= carried
        edges, cut = view.edges(boxes), view.cut(boxes)
        truncated = cut.any(axis=1, keepdims=True)
        factors = (1 + config.WEAK_BOX_NOISE * (1 - found.scores))[:, None] * config.CUT_BOX_NOISE**truncated
        variances = edge_variances(edges, view) * (factors * config.HIDDEN_EDGE_NOISE**hidden) ** 2
        variances[cut[:, LEFT] ^ cut[:, RIGHT], TOP] *= config.PART_TOP_NOISE**2
        variances[cut] = config.IGNORED_VARIANCE
        misplaced = _misplaced(edges, found.classes, cut, hidden[:, TOP], hidden_feet, view, knows_pitch)
        shapes = None if found.shapes is None else found.shapes * ~truncated
        return cls(boxes, found.scores, found.classes, edges, variances, cut, hidden, misplaced, ranges, shapes)

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, rows: Indices) -> "Observations":
        return Observations(*[None if column is None else column.take(rows, 0) for column in vars(self).values()])  # type: ignore[arg-type]


def edge_variances(edges: Array, view: Viewpoint) -> Array:
    """Of a sure detection's error at each edge: some pixels, and a share of the box."""
    return (edges @ SIDES * config.EDGE_SHARES) ** 2 + (config.EDGE_PIXELS / view.camera.focal_x) ** 2


def _misplaced(
    edges: Array, classes: Indices, cut: Mask, hidden_tops: Mask, hidden_feet: Mask, view: Viewpoint, knows_pitch: bool
) -> Array:
    """A foot may lie too high for the tallest of its class. A vehicle's may lie too low for any but a toy, which only a
    low camera needs to see.
    """
    dips = -(edges @ (view.axes[2, 0] / 2, 0, view.axes[2, 0] / 2, view.axes[2, 1]) + view.axes[2, 2])
    spans, height = edges[:, BOTTOM] - edges[:, TOP], view.mount.height
    tallest = np.exp(LOG_SIZES.mean[classes, 2]) * config.TALLEST
    misses = (height * spans / tallest * ~cut[:, BOTTOM] - dips) * ~hidden_feet
    deviations = np.full(len(edges), config.HILL)
    if knows_pitch:
        # The nearer a vehicle must be, the less can the road have bent on the way there. People also stand on steps.
        bends = np.hypot(config.NEAR_HILL, config.SHARPEST_CURVATURE * tallest / spans / 2)
        np.minimum(bends, deviations, out=deviations, where=_IS_VEHICLE[classes])
        judged = _IS_VEHICLE[classes] & ~(cut[:, TOP] | hidden_tops | cut[:, BOTTOM])
        misses = np.maximum(misses, (dips - spans * max(height / config.LOWEST_VEHICLE, 2)) * judged)
    return np.minimum(np.square(np.maximum(misses, 0) / deviations) / 2, config.MOST_MISPLACED)


def _hidden(boxes: Array, scores: Array) -> tuple[Mask, Array]:
    """Which edges have their middles inside a nearer box, one with a lower foot; and the share of each foot there."""
    hidden, covered, listed = np.zeros(boxes.shape, dtype=bool), np.zeros(len(boxes)), boxes.tolist()
    sure = (scores > config.HIDING_SCORE).nonzero()[0]
    rows, others = _core.intersecting_pairs(boxes + boxes @ _WIDENED, boxes[sure])
    for row, other in zip(rows.tolist(), sure[others].tolist(), strict=True):
        (left, top, right, bottom), (other_left, other_top, other_right, other_bottom) = listed[row], listed[other]
        if other_bottom > bottom:
            margin, x, y = config.HIDDEN_MARGIN * (right - left), (left + right) / 2, (top + bottom) / 2
            covered[row] += max(min(right, other_right) - max(left, other_left), 0) / (right - left)
            for edge, (across, down) in enumerate(((left, y), (x, top), (right, y), (x, bottom))):
                if other_left - margin < across < other_right + margin and other_top < down:
                    hidden[row, edge] = True
    return hidden, covered
