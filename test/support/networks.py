"""Tiny real networks in each layout. They score a cell as class 2 by how red it is."""

import numpy as np
import pytest

onnx = pytest.importorskip("onnx")


def red_finder(path, layout, classes=80, names=None, size=(320, 320)):
    from onnx import helper, numpy_helper

    yolox = layout == "yolox"
    first = 4 if layout == "ultralytics" else 5
    kernel, bias = np.zeros((first + classes, 3, 1, 1), "f4"), np.zeros(first + classes, "f4")
    kernel[first + 2, :, 0, 0] = [-1 / 255, 0, 1 / 255] if yolox else [1, 0, -1]
    bias[:first] = ([0.5, 0.5, 0, 0, 1] if yolox else [0, 0, 0, 0, 1])[:first]
    constants = {"kernel": kernel, "bias": bias, "flat": np.array([1, first + classes, -1])}
    nodes, levels, cells = [], [], []
    for stride in (8, 16, 32):
        constants[f"on{stride}"] = np.where(np.arange(len(bias)) < first, 1, stride == 32).astype("f4")[:, None]
        nodes += [
            helper.make_node("AveragePool", ["image"], [f"p{stride}"], kernel_shape=[stride] * 2, strides=[stride] * 2),
            helper.make_node("Conv", [f"p{stride}", "kernel", "bias"], [f"c{stride}"], kernel_shape=[1, 1]),
            helper.make_node("Reshape", [f"c{stride}", "flat"], [f"r{stride}"]),
            helper.make_node("Mul", [f"r{stride}", f"on{stride}"], [f"m{stride}"]),
        ]
        levels.append(f"m{stride}")
        rows, columns = np.indices((size[1] // stride, size[0] // stride)).reshape(2, -1)
        cells.append(np.stack([columns + 0.5, rows + 0.5, *np.ones((2, len(rows)))]) * stride)
    repeats = 3 if layout == "anchors" else 1
    nodes.append(helper.make_node("Concat", levels * repeats, ["all"], axis=2))
    if not yolox:  # these decode inside the graph, which ties them to one size
        constants["grid"] = np.pad(np.hstack(cells * repeats), ((0, len(bias) - 4), (0, 0))).astype("f4")
        nodes.append(helper.make_node("Add", ["all", "grid"], ["decoded"]))
    order = [0, 1, 2] if layout == "ultralytics" else [0, 2, 1]
    nodes.append(helper.make_node("Transpose", [nodes[-1].output[0]], ["out"], perm=order))
    graph = helper.make_graph(
        nodes,
        "red",
        [helper.make_tensor_value_info("image", 1, [1, 3, size[1], size[0]])],
        [helper.make_tensor_value_info("out", 1, [1, "a", "b"])],
        [numpy_helper.from_array(values, name) for name, values in constants.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)
    if names:
        helper.set_model_props(model, {"names": str(dict(enumerate(names)))})
    onnx.save(model, path)
    return str(path)
