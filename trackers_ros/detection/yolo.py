"""The detector for exported models: YOLOX, Ultralytics' YOLO, RT-DETR and D-FINE."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.audit import BoxAudit
from trackers_ros.detection.detections import CLASSES, Detections
from trackers_ros.detection.exported import ExportedModel, Run
from trackers_ros.detection.layouts import Layout, Outputs, Size, find_layout
from trackers_ros.detection.network import fitted_size, resized
from trackers_ros.detection.road_users import COCO_ROAD_USERS, RoadUsers, distinct
from trackers_ros.errors import InputError
from trackers_ros.geometry.boxes import overlap
from trackers_ros.parameters.settings import DetectorParameters

_PADDING = 114
_COCO_CLASSES = 80
_SURE = 0.4  # the score from which a box is evidence
_CHECKS = 5  # images on which a reshaped graph is compared with the original, until that sees something too
_COMPARED, _SAME_BOX = 10, 0.7  # the original's best boxes, and how well a reshaped graph must overlap them

_log = logging.getLogger(__name__)


class YoloDetector:
    """Fits the network's input to the camera's shape, where the graph then still gives the same boxes.

    `audit` knows of the boxes that are dropped here. Once it is `settled`, images of the same size may come in any
    order, and from several threads.
    """

    def __init__(self, path: Path, parameters: DetectorParameters) -> None:
        self._model, self._pixels = ExportedModel(path, parameters), parameters.input_pixels
        self.audit, self._has_found = BoxAudit(f"the model {path}"), False
        names, self._size = parameters.classes or self._model.stored_names(), self._model.size
        self._original, trial = self._open_original()
        self._run, self._image_size, self._checks = self._original, (0, 0), 0
        self._reshaped, self.settled = (self._original, self._size), False
        try:
            self._layout: Layout = find_layout(
                trial, self._model.output_names, self._size, len(names), self._model.keypoints
            )
        except InputError as error:
            raise InputError(f"the model {path} {error}") from None
        self._road_users = RoadUsers(self._class_names(names), parameters.min_score)
        self._columns = np.array(self._road_users.columns)
        self._own_count = len(self._layout.scores(trial, None))
        if not self._road_users.columns:
            raise InputError(
                f"no class of the model {path} is a road user; set detector.classes to its classes "
                f"in order, naming the road users {', '.join(CLASSES)}"
            )

    def __call__(self, image: Image) -> Detections:
        image_size = image.shape[1], image.shape[0]
        if self._image_size != image_size:
            self._image_size = image_size
            self._fit(image)
        found, size = self._detect(image), self._size
        if self._checks and (found.scores > _SURE).any():
            self._check(image)
            found = found if size == self._size else self._detect(image)
        self.audit.add(found, image_size, 0)
        self.settled = not self._checks
        return found.inside(*image_size)

    def _detect(self, image: Image) -> Detections:
        image_size = self._image_size
        used = self._size if self._layout.stretched else _within(image_size, self._size)
        outputs = self._run(self._planes(image, used, self._size))
        rows, scores, classes = self._road_users.choose(self._layout.scores(outputs, self._columns))
        boxes = self._layout.boxes(outputs, rows, self._size) * np.tile(np.divide(image_size, used), 2)
        found = distinct(boxes[:, :2], boxes[:, 2:], scores, classes)
        self._has_found |= len(found) > 0
        if not self._has_found:  # looking at all classes takes time
            self.audit.add_others(int(np.count_nonzero(self._layout.scores(outputs, None).max(axis=1) > _SURE)))
        return found

    def _planes(self, image: Image, used: Size, size: Size) -> Array:
        """The image at the size `used`, in the upper left of an input of `size`."""
        colours, raw = resized(image, *used).transpose(2, 0, 1), self._layout.raw_colours
        planes: Array = np.full((3, size[1], size[0]), _PADDING, dtype=self._model.type)
        planes[:, : used[1], : used[0]] = colours if raw else colours[::-1]
        if not raw:
            planes /= 255
        return planes

    def _open_original(self) -> tuple[Run, Outputs]:
        """With its outputs for a trial image. A fixed batch is filled with copies, where the graph insists on it."""
        model = self._model
        planes = np.random.default_rng(0).uniform(size=(3, *model.size[::-1])).astype(model.type)
        try:
            run = model.open(model.size, model.batch)
            trial = run(planes)
        except InputError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no base
            raise InputError(f"the model {model.path} does not run: {error}") from None
        if model.batch > 1:
            try:
                single = model.open(model.size, 1)
                pairs = zip(trial, single(planes), strict=True)
                if all(ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-2, 1e-2) for ours, theirs in pairs):
                    return single, trial
            except Exception:  # as above
                pass
            _log.warning(
                "the model %s runs only on %d images at once; export it with a batch of 1, which is faster",
                model.path,
                model.batch,
            )
        return run, trial

    def _fit(self, image: Image) -> None:
        """Many graphs fail at another size. A grid that has grown with the input is trusted until it can be checked."""
        own, size = self._model.size, fitted_size(*self._image_size, self._pixels)
        self._run, self._size, self._checks = self._original, own, 0
        if self._layout.stretched or size == own:
            return
        try:
            self._reshaped = self._model.open(size, 1), size
            count = len(self._layout.scores(self._reshaped[0](self._planes(image, size, size)), self._columns))
        except Exception:  # as above
            return
        if not self._layout.dense:
            self._checks = _CHECKS
        elif abs(count * np.prod(own) / (self._own_count * np.prod(size)) - 1) < 0.01:
            (self._run, self._size), self._checks = self._reshaped, _CHECKS

    def _check(self, image: Image) -> None:
        """Some graphs run at any size, but keep their boxes in the pixels of their own. Both see the same pixels."""
        (run, size), own = self._reshaped, self._model.size
        used = _within(self._image_size, (min(own[0], size[0]), min(own[1], size[1])))
        wanted, scores = self._candidates(self._original, image, used, own)
        self._checks -= 1
        if len(best := np.argsort(-scores)[: min(np.count_nonzero(scores > _SURE), _COMPARED)]):
            boxes, theirs = self._candidates(run, image, used, size)
            repeated = overlap(wanted[best, None], boxes[theirs > _SURE / 2]).max(axis=1, initial=0) > _SAME_BOX
            (self._run, self._size), self._checks = (
                self._reshaped if repeated.mean() >= 0.5 else (self._original, own),
                0,
            )

    def _candidates(self, run: Run, image: Image, used: Size, size: Size) -> tuple[Array, Array]:
        """The edges and the best score of every one."""
        outputs = run(self._planes(image, used, size))
        scores = self._layout.scores(outputs, None).max(axis=1)
        boxes = self._layout.boxes(outputs, np.arange(len(scores)), size).astype(float)
        return np.hstack([boxes[:, :2] - boxes[:, 2:] / 2, boxes[:, :2] + boxes[:, 2:] / 2]), scores

    def _class_names(self, names: Sequence[str]) -> Sequence[str]:
        count, path = self._layout.classes, self._model.path
        if not names and count is None:
            _log.warning(
                "the model %s does not name its classes, so COCO's 80 are assumed; "
                "if it has others, set detector.classes",
                path,
            )
        if not names and count in (_COCO_CLASSES, None):
            return COCO_ROAD_USERS
        if not names and count == 1 and self._layout.keypoints:  # those of COCO, which are a person's
            return COCO_ROAD_USERS[:1]
        if count not in (len(names), None):
            raise InputError(
                f"the model {path} has {count} classes, but {len(names)} names are known; "
                "set detector.classes to its classes in order"
            )
        return names


def _within(image: Size, room: Size) -> Size:
    scale = min(room[0] / image[0], room[1] / image[1])
    return max(1, round(image[0] * scale)), max(1, round(image[1] * scale))
