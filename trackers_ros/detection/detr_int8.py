"""Turns DETR's backbone to 8-bit arithmetic, which makes the whole network over twice as fast."""

import logging
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cv2
import numpy as np
import onnx
from onnxruntime.quantization import QuantType, quantize_static

from trackers_ros.arrays import Image
from trackers_ros.detection.detr import network_inputs


def _fallen_leaves(count: int) -> Iterator[Image]:
    """Overlapping discs of all sizes. They have a photograph's statistics, so they find the activations' ranges."""
    random = np.random.default_rng(0)
    for _ in range(count):
        image = np.zeros((288, 512, 3), np.uint8)
        for radius in np.sort(2 / np.sqrt(random.uniform(1e-4, 1, 6000)))[::-1]:
            colour = np.clip(random.uniform(-30, 285) + random.normal(0, 30, 3), 0, 255)
            cv2.circle(image, random.integers((512, 288)).tolist(), int(radius), colour.tolist(), -1, cv2.LINE_AA)
        yield image


def save_quantised(model: onnx.ModelProto, path: Path) -> None:
    nodes = list(model.graph.node)
    projection = max(index for index, node in enumerate(nodes) if node.op_type == "Conv")
    examples = map(network_inputs, _fallen_leaves(2))
    reader: Any = SimpleNamespace(get_next=lambda: next(examples, None))
    # The quantiser gives advice through the root logger, which would install a handler of its own.
    logging.getLogger().addHandler(quiet := logging.NullHandler())
    try:
        quantize_static(
            model,
            path,
            reader,
            nodes_to_quantize=[node.name for node in nodes[:projection]],
            op_types_to_quantize=["Conv", "Add", "Relu", "MaxPool"],
            activation_type=QuantType.QUInt8,
            weight_type=QuantType.QInt8,
            per_channel=True,
            reduce_range=True,  # or the sums saturate on processors without VNNI
        )
    finally:
        logging.getLogger().removeHandler(quiet)
