"""YOLOX and Ultralytics models, told apart by the shape of their output."""

import ast
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.detections import CLASSES, Detections
from trackers_ros.detection.network import Network, fitted_size, open_network, resized
from trackers_ros.detection.onnx_file import read_model
from trackers_ros.detection.road_users import COCO_ROAD_USERS, RoadUsers, distinct
from trackers_ros.errors import InputError
from trackers_ros.parameters.settings import DetectorParameters

_PADDING = 114
_COCO_CLASSES = 80
_FLOAT16 = 10  # among ONNX's types


@lru_cache(maxsize=4)
def _grid(width: int, height: int) -> Array:
    """The column, row and stride of each candidate."""
    levels = []
    for stride in (8, 16, 32):
        rows, columns = np.indices((height // stride, width // stride)).reshape(2, -1)
        levels.append(np.stack([columns, rows, np.full_like(rows, stride)], axis=1))
    return np.concatenate(levels)


def _layout(shape: Sequence[int], width: int, height: int) -> str | None:
    cells = len(_grid(width, height))
    if len(shape) != 3 or min(shape[1:]) < 5:
        return None
    if shape[1] == cells:
        return "yolox"  # (1, cells, box + objectness + classes)
    if shape[1] == 3 * cells:
        return "anchors"  # YOLOv5: the same, with three decoded boxes for each cell
    if shape[1] < shape[2]:
        return "ultralytics"  # (1, box + classes, cells)
    return "final" if shape[2] == 6 else None  # (1, boxes, corners + score + class)


class YoloDetector:
    """Fits the network's input to the camera's shape where the graph allows that."""

    def __init__(self, path: Path, parameters: DetectorParameters) -> None:
        self._path, self._parameters = path, parameters
        try:
            self._model = read_model(path)
            weights = {tensor.name for tensor in self._model.graph.initializer}
            [self._input] = [entry for entry in self._model.graph.input if entry.name not in weights]
            _, _, height, width = (side.dim_value for side in self._input.type.tensor_type.shape.dim)
        except ImportError:
            raise
        except Exception as error:  # protobuf's errors share no base with the others
            raise InputError(
                f"{path} is no ONNX model with one image as its input ({error}); "
                "export a YOLOX or Ultralytics model to ONNX"
            ) from None
        half = self._input.type.tensor_type.elem_type == _FLOAT16
        self._type = np.float16 if half else np.float32
        self._own_size = self._size = (width, height) if width > 0 and height > 0 else (640, 640)
        self._image_size = (0, 0)
        try:
            self._network, shape = self._open(self._size)
        except InputError:
            raise
        except Exception as error:  # nor do ONNX Runtime's
            raise InputError(f"the model {path} does not run: {error}") from None
        self._layout = _layout(shape, *self._size)
        if self._layout is None:
            raise InputError(f"the model {path} gives the shape {shape}, neither YOLOX's nor Ultralytics'")
        count = {"ultralytics": shape[1] - 4, "final": None}.get(self._layout, shape[2] - 5)
        self._road_users = RoadUsers(self._class_names(count), parameters.min_score)
        if not self._road_users.columns:
            raise InputError(
                f"no class of the model {path} is a road user; set detector.classes to its classes "
                f"in order, naming the road users {', '.join(CLASSES)}"
            )

    def __call__(self, image: Image) -> Detections:
        image_height, image_width = image.shape[:2]
        if self._image_size != (image_width, image_height):
            self._fit(image_width, image_height)
        width, height = self._size
        scale = min(width / image_width, height / image_height)
        used = max(1, round(image_width * scale)), max(1, round(image_height * scale))
        planes = resized(image, *used).transpose(2, 0, 1)
        batch: Array = np.full((1, 3, height, width), _PADDING, dtype=self._type)
        batch[0, :, : used[1], : used[0]] = planes if self._layout == "yolox" else planes[::-1]
        if self._layout != "yolox":
            batch /= 255
        output = self._network({self._input.name: batch})[0][0]
        boxes, scores = self._candidates(output)
        rows, scores, classes = self._road_users.choose(scores)
        centres, sizes = boxes[rows, :2], boxes[rows, 2:]
        # YOLOX can be exported with or without its grid decoding; raw centres are a few cells at most.
        if self._layout == "yolox" and np.median(boxes[::16, 0]) < 4:
            cells = _grid(width, height)[rows]
            centres, sizes = (centres + cells[:, :2]) * cells[:, 2:], np.exp(sizes) * cells[:, 2:]
        back = np.array([image_width / used[0], image_height / used[1]])
        return distinct(centres * back, sizes * back, scores, classes).inside(image_width, image_height)

    def _candidates(self, output: Array) -> tuple[Array, Array]:
        """Each candidate's centre and size, and its score for each class of road user."""
        columns = np.array(self._road_users.columns)
        if self._layout == "ultralytics":
            return output[:4].T, output[4 + columns].T
        if self._layout == "final":
            boxes = np.hstack([(output[:, :2] + output[:, 2:4]) / 2, output[:, 2:4] - output[:, :2]])
            return boxes, output[:, 4:5] * (output[:, 5:6] == columns)
        return output[:, :4], output[:, 4:5] * output[:, 5 + columns]

    def _fit(self, width: int, height: int) -> None:
        self._image_size = (width, height)
        size = fitted_size(width, height, self._parameters.input_pixels)
        try:
            network, shape = self._open(size)
            fits = _layout(shape, *size) == self._layout
        except Exception:  # a graph with its grid built in runs at its own size only
            fits = False
        if fits:
            self._network, self._size = network, size
        elif self._size != self._own_size:
            self._network, self._size = self._open(self._own_size)[0], self._own_size

    def _open(self, size: tuple[int, int]) -> tuple[Network, tuple[int, ...]]:
        """The network with its declared shapes rewritten for `size`, and its output's shape."""
        shape = (1, 3, size[1], size[0])
        for side, value in zip(self._input.type.tensor_type.shape.dim, shape, strict=True):
            side.dim_value = value
        del self._model.graph.value_info[:]
        for output in self._model.graph.output:
            for axis, side in enumerate(output.type.tensor_type.shape.dim):
                side.dim_param = f"{output.name}_{axis}"
        network = open_network(self._model.SerializeToString(), self._parameters)
        return network, network({self._input.name: np.zeros(shape, dtype=self._type)})[0].shape

    def _class_names(self, count: int | None) -> Sequence[str]:
        names: Sequence[str] = self._parameters.classes or self._stored_names()
        if not names and count in (_COCO_CLASSES, None):
            return COCO_ROAD_USERS
        if count not in (len(names), None):
            raise InputError(
                f"the model {self._path} has {count} classes, but {len(names)} names are known; "
                "set detector.classes to its classes in order"
            )
        return names

    def _stored_names(self) -> list[str]:
        """The names that Ultralytics writes into the file, as the text of a Python dict."""
        metadata = {entry.key: entry.value for entry in self._model.metadata_props}
        try:
            names = ast.literal_eval(metadata["names"])
            return [str(names[index]) for index in range(len(names))]
        except (KeyError, ValueError, SyntaxError, TypeError):
            return []
