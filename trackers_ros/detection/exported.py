"""A user's ONNX model: what its file says, and running it at a size and a batch."""

import ast
import json
import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.detection.layouts import Outputs, Size
from trackers_ros.detection.network import open_network
from trackers_ros.detection.onnx_file import read_model
from trackers_ros.errors import InputError
from trackers_ros.parameters.settings import DetectorParameters

Run = Callable[[Array], Outputs]
"""From one input of shape (3, height, width)."""

_TYPES = {1: np.float32, 6: np.int32, 7: np.int64, 10: np.float16}  # by ONNX's numbers
_NAME_KEYS = ("names", "class_names", "classes", "labels", "id2label")
_USUAL_SIZE, _MOST_CLASSES = (640, 640), 10_000


class ExportedModel:
    """`size` and `batch` are those that it was exported for, and `type` is that of its pixels."""

    def __init__(self, path: Path, parameters: DetectorParameters) -> None:
        self.path, self._parameters = path, parameters
        try:
            self._model = read_model(path)
            weights = {tensor.name for tensor in self._model.graph.initializer}
            inputs = [entry for entry in self._model.graph.input if entry.name not in weights]
            [self._image] = [entry for entry in inputs if len(_sides(entry)) == 4]
        except ImportError:
            raise
        except Exception as error:  # protobuf's errors share no base with the others
            raise InputError(
                f"{path} is no ONNX model with one image as its input ({error}); "
                "export a YOLOX or Ultralytics model to ONNX"
            ) from None
        batch, channels, height, width = (side.dim_value for side in _sides(self._image))
        # RT-DETR's and D-FINE's own exports also ask for the size that their boxes are to be scaled to.
        self._sizes = [entry for entry in inputs if entry is not self._image]
        if channels > 0 and channels != 3:
            raise InputError(f"the model {path} does not take three colour planes first; export it with that input")
        if strange := [entry.name for entry in self._sizes if len(_sides(entry)) != 2 or "size" not in entry.name]:
            raise InputError(f"the model {path} needs the input {strange[0]}; export it with the image alone")
        self.size = (width, height) if width > 0 and height > 0 else _USUAL_SIZE
        self.batch, self.type = max(batch, 1), _type_of(self._image)
        self.output_names = [output.name for output in self._model.graph.output]
        self._metadata = {entry.key: entry.value for entry in self._model.metadata_props}
        if self._metadata.get("task") == "obb":
            raise InputError(f"the model {path} gives oriented boxes, for views from above; export a detection model")

    def open(self, size: Size, batch: int) -> Run:
        """With the graph's declared shapes rewritten. Whether it then works is for the caller to check."""
        graph = self._model.graph
        for side, value in zip(_sides(self._image), (batch, 3, size[1], size[0]), strict=True):
            side.dim_value = value
        for entry in self._sizes:
            _sides(entry)[0].dim_value = batch
        del graph.value_info[:]
        for output in graph.output:
            for axis, side in enumerate(_sides(output)):
                side.dim_param = f"{output.name}_{axis}"
        network = open_network(self._model.SerializeToString(), self._parameters)
        sizes = {entry.name: np.array([size] * batch, _type_of(entry)) for entry in self._sizes}

        def run(planes: Array) -> Outputs:
            images = planes[None] if batch == 1 else np.stack([planes] * batch)
            return [
                each[0] if each.ndim and len(each) == batch else each
                for each in network({self._image.name: images} | sizes)
            ]

        return run

    @property
    def keypoints(self) -> int:
        """How many numbers of keypoints follow each box, as far as the file says."""
        with suppress(TypeError, ValueError):
            return int(math.prod(map(int, _literal(self._metadata.get("kpt_shape", "")))))
        return 0

    def stored_names(self) -> list[str]:
        """From a list or a mapping by number, in JSON or as Python prints it. Empty where the file has none."""
        if not (key := next((key for key in _NAME_KEYS if key in self._metadata), "")):
            return []
        names = _literal(self._metadata[key])
        with suppress(TypeError, ValueError):
            numbered = {
                int(number): str(name)
                for number, name in (names.items() if isinstance(names, dict) else enumerate(names))
            }
            if max(numbered) < _MOST_CLASSES and not isinstance(names, str):
                return [numbered.get(number, "") for number in range(max(numbered) + 1)]
        if key != "names":  # the others may mean something else
            return []
        raise InputError(f"the class names in the model {self.path} cannot be read; set detector.classes to them")


def _sides(entry: Any) -> Any:
    return entry.type.tensor_type.shape.dim


def _type_of(entry: Any) -> Any:
    return _TYPES.get(entry.type.tensor_type.elem_type, np.float32)


def _literal(text: str) -> Any:
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return parse(text)
    return None
