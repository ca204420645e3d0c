import numpy as np
import pytest

from trackers_ros.detection import CLASSES, Detections
from trackers_ros.detection.road_users import COCO_ROAD_USERS, RoadUsers, distinct


def reduced(*candidates):
    chooser = RoadUsers(COCO_ROAD_USERS, 0.1)
    scores = np.array([[score * (name == each) for each in COCO_ROAD_USERS] for name, score, _ in candidates])
    boxes = np.array([box for _, _, box in candidates], float)
    _, scores, classes = chooser.choose(scores[:, chooser.columns])
    found = distinct((boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2], scores, classes)
    return sorted((CLASSES[kind], box.tolist()) for kind, box in zip(found.classes, found.boxes, strict=True))


def test_a_van_found_as_car_and_truck_is_one_box():
    assert reduced(("car", 0.5, [0, 0, 50, 40]), ("truck", 0.6, [1, 0, 52, 41])) == [("truck", [1, 0, 52, 41])]


def test_a_person_is_the_mean_of_its_candidates_by_score_and_a_neighbour_has_no_say():
    candidates = (0.75, [0, 0, 40, 100]), (0.25, [4, 0, 48, 96]), (0.5, [25, 0, 65, 100]), (0.5, [90, 0, 90, 0])
    found = [box for _, box in reduced(*(("person", *each) for each in candidates))]
    assert found == [[1, 0, 42, 99], [25, 0, 65, 100], [90, 0, 90, 0]]


@pytest.mark.parametrize(("ridden", "together"), [("bicycle", "cyclist"), ("motorcycle", "motorcycle")])
def test_a_rider_is_one_with_what_is_ridden(ridden, together):
    found = reduced(
        ("person", 0.8, [10, 0, 40, 80]), (ridden, 0.6, [0, 45, 60, 100]), ("person", 0.9, [90, 0, 120, 99])
    )
    assert found == [(together, [0, 0, 60, 100]), ("pedestrian", [90, 0, 120, 99])]


def test_unsound_boxes_are_dropped_and_the_rest_go_on():
    boxes = [
        [np.nan, 0, 9, 9],
        [20, 20, 10, 30],
        [200, 0, 300, 50],
        [5, 5, 5, 5],
        [-10, 10, 30, np.inf],
        [-10, 10, 30, 40],
    ]
    assert Detections.of(boxes, [0.9] * 6, ["car"] * 6).inside(100, 100).boxes.tolist() == [[0, 10, 30, 40]]
