"""How a model's outputs hold its boxes, told by their shapes and by their values for a trial image."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from trackers_ros.arrays import Array, Indices, expit
from trackers_ros.errors import InputError

Size = tuple[int, int]
Outputs = Sequence[Array]
"""Those of one image, without the axis of the batch."""

_FRACTION = 2.0  # px; where no box goes beyond this, they are fractions of the input
_FEWEST_CELLS = 1000  # more than any model has classes
_COCO_CLASSES, _COCO_KEYPOINTS = 80, 17 * 3


class Layout:
    """`classes` is their count, or None where the outputs do not show it.

    A `dense` model has candidates for each cell of a grid. One that is `stretched` was trained without padding, and
    one with `raw_colours` takes BGR from 0 to 255, not RGB from 0 to 1. One with `keypoints` has those of COCO.
    """

    classes: int | None = None
    dense = stretched = raw_colours = keypoints = False

    def scores(self, outputs: Outputs, columns: Indices | None) -> Array:
        """For each candidate, and each of those classes; with None, for enough classes to hold its best."""
        raise NotImplementedError

    def boxes(self, outputs: Outputs, rows: Indices, size: Size) -> Array:
        """The centres and sizes of those candidates, in the pixels of an input of `size`."""
        raise NotImplementedError


class _Cells(Layout):
    """Ultralytics' (box + classes, cells), or its transpose. Masks' weights or keypoints may follow the classes."""

    dense = True
    classes: int

    def __init__(self, classes: int, transposed: bool, keypoints: bool = False) -> None:
        self.classes, self._transposed, self.keypoints = classes, transposed, keypoints

    def scores(self, outputs: Outputs, columns: Indices | None) -> Array:
        return self._table(outputs)[4 + (np.arange(self.classes) if columns is None else columns)].T

    def boxes(self, outputs: Outputs, rows: Indices, size: Size) -> Array:
        boxes = self._table(outputs)[:4].T
        return boxes[rows] * (size * 2 if _are_fractions(boxes[::16]) else 1)

    def _table(self, outputs: Outputs) -> Array:
        return outputs[0].T if self._transposed else outputs[0]


class _Objectness(Layout):
    """(cells, box + objectness + classes): YOLOX's, and with three anchors for each cell YOLOv5's."""

    dense = True
    classes: int

    def __init__(self, classes: int, yolox: bool) -> None:
        self.classes, self.raw_colours = classes, yolox

    def scores(self, outputs: Outputs, columns: Indices | None) -> Array:
        return outputs[0][:, 4:5] * outputs[0][:, 5 + (np.arange(self.classes) if columns is None else columns)]

    def boxes(self, outputs: Outputs, rows: Indices, size: Size) -> Array:
        boxes = outputs[0][rows, :4]
        # YOLOX can be exported with or without its grid decoding; raw centres are a few cells at most.
        if not (self.raw_colours and np.median(outputs[0][::16, 0]) < 4):
            return boxes
        cells = _grid(*size)[rows]
        return np.hstack([boxes[:, :2] + cells[:, :2], np.exp(boxes[:, 2:])]) * cells[:, 2:]


class _Queries(Layout):
    """A score for each class: (queries, box + classes) as RT-DETR's, or the boxes and the scores apart."""

    classes: int

    def __init__(self, trial: Outputs, boxes: int, scores: int) -> None:
        self._boxes, self._scores, self._first = boxes, scores, 4 * (boxes == scores)
        values = trial[scores][:, self._first :]
        self.classes, self.stretched = values.shape[1], _are_fractions(trial[boxes][:, :4])
        self._logits = bool(values.min() < 0 or values.max() > 1)

    def scores(self, outputs: Outputs, columns: Indices | None) -> Array:
        values = outputs[self._scores][:, self._first + (np.arange(self.classes) if columns is None else columns)]
        return expit(values.astype(float)) if self._logits else values

    def boxes(self, outputs: Outputs, rows: Indices, size: Size) -> Array:
        boxes = outputs[self._boxes][rows, :4]
        return boxes * (size * 2) if self.stretched else boxes if self._first else _centred(boxes)


class _Chosen(Layout):
    """One score and one class for each box: (boxes, box + score + class + maybe more), or D-FINE's three outputs."""

    def __init__(self, trial: Outputs, places: tuple[int, int, int] | None = None) -> None:
        self._places = places
        boxes = self._parts(trial)[0]
        self.stretched = places is not None or (_are_fractions(boxes) and bool(boxes.any()))

    def scores(self, outputs: Outputs, columns: Indices | None) -> Array:
        _, scores, classes = self._parts(outputs)
        return scores[:, None] * (1 if columns is None else classes[:, None] == columns)

    def boxes(self, outputs: Outputs, rows: Indices, size: Size) -> Array:
        boxes = self._parts(outputs)[0]
        if not _are_fractions(boxes):
            return _centred(boxes[rows])
        corners = (boxes[:, 2:] >= boxes[:, :2]).all()  # RT-DETR's are centres and sizes
        return (_centred(boxes[rows]) if corners else boxes[rows]) * (size * 2)

    def _parts(self, outputs: Outputs) -> tuple[Array, Array, Array]:
        if self._places:
            boxes, scores, classes = (outputs[place] for place in self._places)
            return boxes, scores, classes
        return outputs[0][:, :4], outputs[0][:, 4], outputs[0][:, 5]


def find_layout(trial: Outputs, output_names: Sequence[str], size: Size, named: int, keypoints: int) -> Layout:
    """The model has `named` classes, or 0 if that is unknown, and says that it has so many numbers of `keypoints`."""
    tables = [index for index, each in enumerate(trial) if each.ndim == 2]
    if boxes := [index for index in tables if trial[index].shape[1] == 4]:
        beside = [index for index, each in enumerate(trial) if each.shape[:1] == trial[boxes[0]].shape[:1]]
        if len(lists := [index for index in beside if trial[index].ndim == 1]) == 2:
            scores, classes = sorted(lists, key=lambda index: _like_classes(trial[index], output_names[index]))
            return _Chosen(trial, (boxes[0], scores, classes))
        if others := [index for index in beside if index in tables and index != boxes[0]]:
            if len(boxes) == 2 and "box" not in output_names[boxes[0]]:  # there are four classes
                return _Queries(trial, boxes[1], boxes[0])
            return _Queries(trial, boxes[0], others[0])
    masks = next((len(each) for each in trial[1:] if each.ndim == 3), 0)
    if tables[:1] == [0] and (layout := _of_one_table(trial, size, named, masks + keypoints)):
        return layout
    shapes = ", ".join(str((1, *each.shape)) for each in trial)
    raise InputError(
        f"gives the shapes {shapes}, which fit no layout of YOLOX, Ultralytics, RT-DETR or D-FINE; "
        "export a detection, segmentation or pose model with its box decoding"
    )


def _of_one_table(trial: Outputs, size: Size, named: int, extra: int) -> Layout | None:
    table, cells = trial[0], len(_grid(*size))
    rows, columns = table.shape
    if rows >= 5 and (columns == cells or columns >= max(rows, _FEWEST_CELLS)):
        if not extra and named < 2 and rows == 5 + _COCO_KEYPOINTS:
            extra = _COCO_KEYPOINTS
        return _Cells(rows - 4 - extra, False, extra == _COCO_KEYPOINTS) if rows - extra > 4 else None
    if rows in (cells, 3 * cells) and columns - extra > 4:
        if columns - extra - 4 == (named or _COCO_CLASSES):
            return _Cells(columns - extra - 4, transposed=True)
        return _Objectness(columns - extra - 5, yolox=rows == cells) if columns - extra > 5 else None
    # Two classes' scores have this shape too, but are no whole numbers.
    if columns - extra in (6, 6 + _COCO_KEYPOINTS) and not (table[:, 5] % 1).any():
        return _Chosen(trial)
    return _Queries(trial, 0, 0) if rows and columns > 4 and _are_fractions(table[:, :4]) else None


@lru_cache(maxsize=4)
def _grid(width: int, height: int) -> Array:
    """The column, row and stride of each candidate."""
    levels = []
    for stride in (8, 16, 32):
        rows, columns = np.indices((height // stride, width // stride)).reshape(2, -1)
        levels.append(np.stack([columns, rows, np.full_like(rows, stride)], axis=1))
    return np.concatenate(levels)


def _are_fractions(boxes: Array) -> bool:
    return bool(np.abs(boxes).max(initial=0) < _FRACTION)


def _like_classes(values: Array, name: str) -> tuple[bool, ...]:
    return values.dtype.kind in "iu", not (values % 1).any(), "score" not in name


def _centred(corners: Array) -> Array:
    return np.hstack([(corners[:, :2] + corners[:, 2:]) / 2, corners[:, 2:] - corners[:, :2]])
