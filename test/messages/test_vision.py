"""`vision_msgs` by its fields alone. test/nodes/test_neighbours.py uses the real package where it is installed."""

from types import SimpleNamespace as Fields

import numpy as np

from trackers_ros.detection import CLASSES, Detections
from trackers_ros.messages.detections import detections_2d_fields, detections_from_vision


def box(guesses, x=100.0, y=50.0, size=(40, 20), theta=0.0):
    results = [Fields(hypothesis=Fields(class_id=name, score=score)) for name, score in guesses.items()]
    centre = Fields(position=Fields(x=x, y=y), theta=theta)
    return Fields(results=results, bbox=Fields(center=centre, size_x=size[0], size_y=size[1]))


def read(*boxes, names=()):
    found, labels = detections_from_vision(Fields(detections=boxes), names)
    return [CLASSES[kind] for kind in found.classes], found, labels


def test_classes_by_name_or_number():
    labels = ["Car", "7", "9", "traffic_light", "forklift"]
    classes, _, counts = read(*(box({label: 0.9}) for label in labels), box({}), box({"car": 0.2, "bus": 0.7}))
    assert (classes, list(counts)) == (["car", "truck", "unknown", "unknown", "bus"], [*labels, "unknown", "bus"])
    assert read(box({"1": 0.9}), names=("cone", "person"))[0] == ["pedestrian"]


def test_boxes_are_centred_and_may_be_turned_or_unsound():
    found = read(box({"car": 1}), box({"car": 1}, theta=np.pi / 2), box({"car": 1}, x=np.nan))[1]
    np.testing.assert_allclose(found.boxes, [[80, 40, 120, 60], [90, 30, 110, 70], [0, 0, 0, 0]])


def test_a_rider_is_joined_to_the_bicycle():
    assert read(box({"0": 0.9}, y=30, size=(20, 50)), box({"1": 0.6}, size=(40, 30)))[0] == ["cyclist"]


def test_our_boxes_go_out_centred_and_named():
    found = Detections(np.array([[80.0, 40, 120, 60]]), np.array([0.7]), np.array([CLASSES.index("cyclist")]))
    [out] = detections_2d_fields(found, "the image's")["detections"]
    assert out["bbox"] == {"center": {"position": {"x": 100, "y": 50}}, "size_x": 40, "size_y": 20}
    assert (out["header"], out["results"]) == ("the image's", [{"hypothesis": {"class_id": "cyclist", "score": 0.7}}])
