"""DETR, the detector that runs when no other model can be had."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from trackers_ros.arrays import Array, Image, expit, softmax
from trackers_ros.detection.detections import Detections
from trackers_ros.detection.network import fitted_size, open_network, resized
from trackers_ros.detection.road_users import COCO_ROAD_USERS, RoadUsers, distinct
from trackers_ros.errors import InputError
from trackers_ros.parameters.settings import DetectorParameters

_IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], dtype=np.float32)
_IMAGENET_DEVIATION = np.array([0.229, 0.224, 0.225], dtype=np.float32)
# DETR gives 0.5 to boxes that YOLOX gives about 0.1. The power brings its scores to YOLOX's
# scale, so that one set of thresholds serves both.
_SCORE_POWER = 4


@lru_cache(maxsize=4)
def _position_code(rows: int, columns: int) -> Array:
    """The sines and cosines that tell the transformer where each cell is, shape (cells, 256)."""
    places = (np.indices((rows, columns)).reshape(2, -1).T + 1) / (rows, columns) * 2 * np.pi
    phases = places[..., None] / 10_000 ** (np.arange(64) / 64)
    return np.stack([np.sin(phases), np.cos(phases)], axis=-1).reshape(-1, 256).astype(np.float32)


def network_inputs(image: Image) -> dict[str, Array]:
    """From a colour image whose sides are multiples of 32."""
    colours = (image[..., ::-1].astype(np.float32) / 255 - _IMAGENET_MEAN) / _IMAGENET_DEVIATION
    position = _position_code(image.shape[0] // 32, image.shape[1] // 32)
    return {"image": np.ascontiguousarray(colours.transpose(2, 0, 1)[None]), "position": position}


class DetrDetector:
    """Runs the graph that `detr_graph` assembled."""

    settled = True  # it holds no state, so several threads may call it

    def __init__(self, path: Path, parameters: DetectorParameters) -> None:
        try:
            self._network = open_network(path, parameters)
        except InputError:
            raise
        except Exception as error:  # ONNX Runtime's errors share no base
            raise InputError(f"the model {path} does not run ({error}); delete it to have it made again") from None
        self._pixels = parameters.input_pixels
        self._road_users = RoadUsers(("", *COCO_ROAD_USERS), parameters.min_score)  # its ids start at 1

    def __call__(self, image: Image) -> Detections:
        image_size = image.shape[1], image.shape[0]
        logits, raw = self._network(network_inputs(resized(image, *fitted_size(*image_size, self._pixels))))
        chances = softmax(logits)[:, self._road_users.columns]
        rows, scores, classes = self._road_users.choose(chances**_SCORE_POWER)
        boxes = expit(raw[rows])
        return distinct(boxes[:, :2] * image_size, boxes[:, 2:] * image_size, scores, classes).inside(*image_size)
