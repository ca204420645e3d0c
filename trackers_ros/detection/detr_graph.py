"""Assembles DETR (Carion et al. 2020) with a ResNet-50 as an ONNX graph, from its published weights."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from trackers_ros.arrays import Array

_WIDTH, _HEADS, _LAYERS = 256, 8, 6
_BLOCKS = (3, 4, 6, 3)
_BACKBONE = "model.backbone.conv_encoder.model"


def assemble(weights: Mapping[str, Array]) -> onnx.ModelProto:
    """The graph from `image` (1, 3, H, W) and `position` (cells, 256) to class logits and box logits."""
    graph = _Graph(weights)
    memory = graph.encoder(graph.backbone("image"))
    objects = graph.decoder(memory)
    boxes = objects
    for layer in range(2):
        boxes = graph.add("Relu", graph.linear(boxes, f"bbox_predictor.layers.{layer}"))
    outputs = graph.linear(objects, "class_labels_classifier"), graph.linear(boxes, "bbox_predictor.layers.2")
    number = onnx.TensorProto.FLOAT
    whole = helper.make_graph(
        graph.nodes,
        "detr",
        [
            helper.make_tensor_value_info("image", number, [1, 3, "height", "width"]),
            helper.make_tensor_value_info("position", number, ["cells", _WIDTH]),
        ],
        [helper.make_tensor_value_info(name, number, ["queries", f"{name}_size"]) for name in outputs],
        graph.constants,
    )
    return helper.make_model(whole, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)


class _Graph:
    """Each method adds nodes, and returns the name of their result."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = weights
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def add(self, operation: str, *inputs: str | Array, **attributes: Any) -> str:
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        result = f"{operation}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operation, names, [result], name=result, **attributes))
        return result

    def _constant(self, values: Array) -> str:
        self.constants.append(numpy_helper.from_array(values, f"constant_{len(self.constants)}"))
        return self.constants[-1].name

    def _pair(self, name: str) -> tuple[Array, Array]:
        return self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]

    def backbone(self, image: str) -> str:
        features = self.add("Relu", self._convolution(image, f"{_BACKBONE}.conv1", f"{_BACKBONE}.bn1", 2))
        features = self.add("MaxPool", features, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
        for stage, blocks in enumerate(_BLOCKS, start=1):
            for block in range(blocks):
                stride = 2 if block == 0 and stage > 1 else 1
                features = self._bottleneck(features, f"{_BACKBONE}.layer{stage}.{block}", stride)
        projected = self.add("Conv", features, *self._pair("model.input_projection"), kernel_shape=[1, 1])
        return self.add("Transpose", self.add("Reshape", projected, np.array([_WIDTH, -1])), perm=[1, 0])

    def _bottleneck(self, features: str, name: str, stride: int) -> str:
        inner = self.add("Relu", self._convolution(features, f"{name}.conv1", f"{name}.bn1", 1))
        inner = self.add("Relu", self._convolution(inner, f"{name}.conv2", f"{name}.bn2", stride))
        inner = self._convolution(inner, f"{name}.conv3", f"{name}.bn3", 1)
        if name.endswith(".0"):
            features = self._convolution(features, f"{name}.downsample.0", f"{name}.downsample.1", stride)
        return self.add("Relu", self.add("Add", inner, features))

    def _convolution(self, features: str, name: str, norm: str, stride: int) -> str:
        """A convolution with its frozen batch normalisation folded in."""
        gain, bias = self._pair(norm)
        gain = gain / np.sqrt(self._weights[f"{norm}.running_var"] + np.float32(1e-5))
        bias = bias - gain * self._weights[f"{norm}.running_mean"]
        kernel = self._weights[f"{name}.weight"] * gain[:, None, None, None]
        side = kernel.shape[-1]
        return self.add(
            "Conv", features, kernel, bias, kernel_shape=[side] * 2, strides=[stride] * 2, pads=[side // 2] * 4
        )

    def encoder(self, cells: str) -> str:
        for layer in range(_LAYERS):
            name = f"model.encoder.layers.{layer}"
            placed = self.add("Add", cells, "position")
            cells = self._attend(cells, placed, placed, cells, f"{name}.self_attn")
            cells = self._feed_forward(cells, name)
        return cells

    def decoder(self, memory: str) -> str:
        queries = self._weights["model.query_position_embeddings.weight"]
        objects, keys = self._constant(np.zeros_like(queries)), self.add("Add", memory, "position")
        for layer in range(_LAYERS):
            name = f"model.decoder.layers.{layer}"
            placed = self.add("Add", objects, queries)
            objects = self._attend(objects, placed, placed, objects, f"{name}.self_attn")
            objects = self._attend(objects, self.add("Add", objects, queries), keys, memory, f"{name}.encoder_attn")
            objects = self._feed_forward(objects, name)
        return self._normalise(objects, "model.decoder.layernorm")

    def _attend(self, residual: str, queries: str, keys: str, values: str, name: str) -> str:
        def heads(tokens: str, part: str, order: list[int]) -> str:
            shape = np.array([-1, _HEADS, _WIDTH // _HEADS])
            return self.add("Transpose", self.add("Reshape", self.linear(tokens, f"{name}.{part}"), shape), perm=order)

        products = self.add("MatMul", heads(queries, "q_proj", [1, 0, 2]), heads(keys, "k_proj", [1, 2, 0]))
        scale = np.array((_WIDTH // _HEADS) ** -0.5, dtype=np.float32)
        attention = self.add("Softmax", self.add("Mul", products, scale), axis=-1)
        mixed = self.add("MatMul", attention, heads(values, "v_proj", [1, 0, 2]))
        joined = self.add("Reshape", self.add("Transpose", mixed, perm=[1, 0, 2]), np.array([-1, _WIDTH]))
        total = self.add("Add", residual, self.linear(joined, f"{name}.out_proj"))
        return self._normalise(total, f"{name}_layer_norm")

    def _feed_forward(self, tokens: str, name: str) -> str:
        hidden = self.add("Relu", self.linear(tokens, f"{name}.fc1"))
        total = self.add("Add", tokens, self.linear(hidden, f"{name}.fc2"))
        return self._normalise(total, f"{name}.final_layer_norm")

    def linear(self, tokens: str, name: str) -> str:
        weight, bias = self._pair(name)
        return self.add("Add", self.add("MatMul", tokens, weight.T), bias)

    def _normalise(self, tokens: str, name: str) -> str:
        return self.add("LayerNormalization", tokens, *self._pair(name), axis=-1, epsilon=1e-5)
