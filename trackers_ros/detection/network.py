"""Running an ONNX graph: on ONNX Runtime, or on OpenCV where that is not installed."""

import logging
import math
import os
import threading
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.errors import InputError
from trackers_ros.parameters.settings import DetectorParameters

Network = Callable[[dict[str, Array]], list[Array]]

_STRIDE = 32
_log = logging.getLogger(__name__)


def open_network(model: bytes | Path, parameters: DetectorParameters) -> Network:
    """A function from the graph's named inputs to its outputs."""
    try:
        import onnxruntime
    except ImportError:
        _log.warning("onnxruntime is not installed, so the model runs on OpenCV, more slowly")
        return _open_on_opencv(model)
    available = onnxruntime.get_available_providers()
    if missing := [name for name in parameters.providers if name not in available]:
        raise InputError(
            f"detector.providers names {', '.join(missing)}, but this ONNX Runtime has only "
            f"{', '.join(available)}; choose among those, or install a build with that provider"
        )
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # its errors reach us as exceptions
    options.intra_op_num_threads = parameters.threads or max(1, _cores() // 2)
    # Spinning workers would take the cores from the tracker between frames.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    source = model if isinstance(model, bytes) else str(model)
    session = onnxruntime.InferenceSession(source, options, providers=list(parameters.providers))
    return lambda inputs: session.run(None, inputs)


def _open_on_opencv(model: bytes | Path) -> Network:
    net = cv2.dnn.readNetFromONNX(np.frombuffer(model if isinstance(model, bytes) else model.read_bytes(), "u1"))
    one_at_a_time = threading.Lock()

    def run(inputs: dict[str, Array]) -> list[Array]:
        with one_at_a_time:
            for name, values in inputs.items():
                net.setInput(values, name)
            return [each.copy() for each in net.forward(net.getUnconnectedOutLayersNames())]

    return run


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fitted_size(width: int, height: int, pixels: int) -> tuple[int, int]:
    """An input of the image's shape and about `pixels` area, with sides that are multiples of 32."""
    scale = min(math.sqrt(pixels / (width * height)), 2)
    columns = max(1, round(width * scale / _STRIDE))
    return columns * _STRIDE, max(1, math.ceil(columns * height / width - 0.1)) * _STRIDE


def resized(image: Image, width: int, height: int) -> Image:
    """The image in colour, at another size."""
    while image.shape[1] >= 2 * width and image.shape[0] >= 2 * height:  # or fine detail aliases
        image = cv2.resize(image, (image.shape[1] // 2, image.shape[0] // 2), interpolation=cv2.INTER_AREA)
    image = cv2.resize(image, (width, height))
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image
