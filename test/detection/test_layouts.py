"""Models in each layout that give known boxes, whatever they are shown."""

import json

import numpy as np
import pytest

from support.networks import onnx, red_finder
from trackers_ros.detection import CLASSES
from trackers_ros.detection.watched import WatchedDetector
from trackers_ros.detection.yolo import YoloDetector
from trackers_ros.errors import InputError
from trackers_ros.parameters.settings import DetectorParameters

pytest.importorskip("onnxruntime")
SIDE, CELLS = 320, 2100
CORNERS, CENTRED = np.array([160, 64, 224, 96]), np.array([192, 80, 64, 32])
WIDE = np.zeros((320, 640, 3), np.uint8)
PADDED, STRETCHED = [320, 128, 448, 192], [320, 64, 448, 96]


def constant_model(path, outputs, metadata=None, batch=1, sized=False):
    """Like a static export, it runs at its own shape only."""
    helper, constant = onnx.helper, onnx.numpy_helper.from_array
    nodes = [helper.make_node("Reshape", ["images", "flat"], ["pinned"])]
    nodes += [helper.make_node("ReduceMin", ["pinned"], ["least"], keepdims=0)]
    nodes += [helper.make_node("Sub", ["least", "least"], ["zero"])]
    constants = [constant(np.array([batch, 3 * SIDE**2]), "flat")]
    inputs = [helper.make_tensor_value_info("images", 1, [batch, 3, SIDE, SIDE])]
    for name, values in outputs.items():
        constants.append(constant(np.stack([values] * batch).astype("f4"), f"{name}_"))
        nodes.append(helper.make_node("Add", [f"{name}_", "zero"], [name]))
    if sized:  # as D-FINE scales its boxes
        inputs.append(helper.make_tensor_value_info("orig_target_sizes", 7, ["N", 2]))
        nodes.pop()
        nodes += [helper.make_node("Cast", ["orig_target_sizes"], ["size"], to=1)]
        nodes += [helper.make_node("Concat", ["size", "size"], ["flat_scale"], axis=1)]
        constants.append(constant(np.array([1]), "axis"))
        nodes += [helper.make_node("Unsqueeze", ["flat_scale", "axis"], ["scale"])]
        nodes += [helper.make_node("Mul", ["boxes_", "scale"], ["boxes"])]
    ends = [helper.make_tensor_value_info(name, 1, [batch, *np.shape(each)]) for name, each in outputs.items()]
    graph = helper.make_graph(nodes, "constant", inputs, ends, constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=7)
    helper.set_model_props(model, metadata or {})
    onnx.save(model, path)
    return YoloDetector(path, DetectorParameters())


def table(count, *parts, rest=0.0):
    """One row of these parts, and others that score nothing."""
    rows = np.full((count, len(first := np.hstack(parts))), rest)
    rows[0] = first
    return rows


def scored(classes, index):
    return np.where(np.arange(classes) == index, 0.9, 0.001)


def named(*names):
    return {"names": str(dict(enumerate(names)))}


MASKS, PROTOTYPES, KEYPOINTS = np.full(32, 3.0), np.zeros((32, 80, 80)), np.full(51, 100.0)
LAYOUTS = {
    "rt-detr": ({"y": table(300, CENTRED / SIDE, scored(80, 0))}, {}, STRETCHED),
    "one class": ({"y": table(300, CENTRED / SIDE, 0.9)}, named("person"), STRETCHED),
    "two classes": ({"y": table(300, CENTRED / SIDE, scored(2, 1))}, named("car", "person"), STRETCHED),
    "many classes": ({"y": table(300, CENTRED / SIDE, scored(365, 0))}, named("Person", *"x" * 364), STRETCHED),
    "rt-detr chosen": ({"y": table(300, CENTRED / SIDE, 0.9, 1)}, named("car", "person"), STRETCHED),
    "logits": (
        {"logits": table(300, -9, -9, -9, np.log(9), rest=-9.0), "pred_boxes": table(300, CENTRED / SIDE)},
        {"names": json.dumps(["a", "b", "car", "person"])},
        STRETCHED,
    ),
    "d-fine": (
        {"labels": np.array([1, 0]), "scores": np.array([0.9, 0.01]), "boxes": table(2, CORNERS / SIDE)},
        {"names": json.dumps({0: "car", 1: "person"})},
        STRETCHED,
    ),
    "suppressed": ({"y": table(300, CORNERS, 0.9, 0)}, {}, PADDED),
    "transposed": ({"y": table(CELLS, CENTRED, scored(80, 0))}, {}, PADDED),
    "segments": ({"y": table(CELLS, CENTRED, scored(80, 0), MASKS).T, "masks": PROTOTYPES}, {}, PADDED),
    "segments suppressed": ({"y": table(300, CORNERS, 0.9, 0, MASKS), "masks": PROTOTYPES}, {}, PADDED),
    "segments of yolov5": ({"y": table(3 * CELLS, CENTRED, 1, scored(80, 0), MASKS), "masks": PROTOTYPES}, {}, PADDED),
    "pose": ({"y": table(CELLS, CENTRED, 0.9, KEYPOINTS).T}, {}, PADDED),
    "own pose": (
        {"y": table(CELLS, CENTRED, scored(2, 1), KEYPOINTS[:8]).T},
        named("car", "person") | {"kpt_shape": "[4, 2]"},
        PADDED,
    ),
    "pose suppressed": ({"y": table(300, CORNERS, 0.9, 0, KEYPOINTS)}, named("person"), PADDED),
}


@pytest.mark.parametrize("batch", [1, 4])
@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_its_box(tmp_path, name, batch):
    outputs, metadata, box = LAYOUTS[name]
    found = constant_model(tmp_path / "m.onnx", outputs, metadata, batch, sized=name == "d-fine")(WIDE)
    np.testing.assert_allclose([*found.boxes.ravel(), *found.scores], [*box, 0.9], atol=1e-3)
    assert CLASSES[found.classes[0]] == "pedestrian"


@pytest.mark.parametrize(
    ("outputs", "metadata", "words"),
    [
        ({"y": np.zeros(1000)}, {}, r"shapes \(1, 1000\), which fit no layout"),
        ({"a": np.zeros((144, 40, 40)), "b": np.zeros((144, 20, 20))}, {}, "fit no layout"),
        ({"y": table(300, CORNERS, 0.9, 0)}, {"names": "car, person"}, "names.*cannot be read"),
        ({"y": table(300, CENTRED / SIDE, scored(3, 0))}, {}, "has 3 classes"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, outputs, metadata, words):
    with pytest.raises(InputError, match=words):
        constant_model(tmp_path / "m.onnx", outputs, metadata)


@pytest.mark.parametrize(
    ("row", "words"), [((CORNERS, 0.9, 40), "no road users"), ((CENTRED, 0.9, 0), "a corner and a size")]
)
def test_a_model_whose_boxes_are_all_dropped_says_why(tmp_path, row, words):
    watched = WatchedDetector(constant_model(tmp_path / "m.onnx", {"y": table(300, *row)}), 0.4)
    assert not watched(WIDE) and words in watched.finding(final=True)


def test_a_graph_that_takes_any_size_but_answers_in_its_own_is_not_reshaped(tmp_path):
    model, helper = onnx.load(red_finder(tmp_path / "m.onnx", "ultralytics")), onnx.helper
    model.graph.input[0].name = "any"
    model.graph.initializer.append(onnx.numpy_helper.from_array(np.array([1, 3, SIDE, SIDE]), "own"))
    model.graph.node.insert(0, helper.make_node("Resize", ["any", "", "", "own"], ["image"]))
    onnx.save(model, tmp_path / "m.onnx")
    image = np.zeros((160, 640, 3), np.uint8)
    image[64:128, 384:448] = (0, 0, 255)
    for pixels in (50_000, SIDE**2):  # the second has as many cells, so only the boxes tell
        found = YoloDetector(tmp_path / "m.onnx", DetectorParameters(input_pixels=pixels))(image)
        np.testing.assert_allclose(found.boxes, [[384, 64, 448, 128]], atol=0.01)
