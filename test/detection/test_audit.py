import cv2
import numpy as np
import pytest

from trackers_ros.detection import Detections
from trackers_ros.detection.audit import BoxAudit
from trackers_ros.detection.models import load_detector
from trackers_ros.detection.watched import WatchedDetector
from trackers_ros.parameters import Parameters

SIZE, GOOD = (640, 480), (300, 250, 360, 300)


def boxes(box, score=0.9, count=10):
    return Detections.of([box] * count, [score] * count, ["car"] * count)


@pytest.mark.parametrize(
    ("box", "score", "words"),
    [
        ((300, 250, 60, 50), 0.9, "a corner and a size"),
        ((np.nan, 250, np.inf, 300), 0.9, "NaN"),
        ((0.4, 0.5, 0.6, 0.7), 0.9, "fractions from 0 to 1"),
        ((900, 750, 1080, 900), 0.9, "outside the image of 640x480"),
        ((300, 100, 360, 150), 0.9, "above the horizon"),
        (GOOD, 0.009, "best scores 0.009, and tracker.birth_score is 0.4"),
    ],
)
def test_the_cause_is_named_and_forgotten_when_it_ends(box, score, words):
    audit = BoxAudit("the topic")
    audit.add(boxes(box, score), SIZE, 0.4, horizon=200)
    assert not audit.finding() and words in audit.finding(final=True)
    audit.add(boxes(box, score, 3000), SIZE, 0.4, horizon=200)
    assert words in audit.finding()
    audit.add(boxes(GOOD, count=2000), SIZE, 0.4, horizon=200)
    assert not audit.finding(final=True)


def test_other_classes_matter_only_where_they_are_nearly_all():
    audit = BoxAudit("the topic")
    audit.add_others(30)
    assert "detector.classes" in audit.finding()
    audit.add(boxes(GOOD), SIZE, 0.4)
    assert not audit.finding()


def test_a_model_that_finds_nothing_is_said_at_the_end():
    watched = WatchedDetector(lambda image: Detections.of(), 0.4)
    watched(np.zeros((48, 64, 3), np.uint8))
    assert not watched.finding() and "no road user in 1 images" in watched.finding(final=True)


@pytest.mark.parametrize("hangs", [False, True])
def test_a_camera_that_hangs_upside_down_is_noticed(data, yolox, hangs):
    watched = WatchedDetector(load_detector(Parameters().updated({"detector.model": str(yolox)}).detector), 0.4)
    for file in sorted((data / "robots/eth-sunnyday/frames").iterdir())[:3]:
        watched(np.ascontiguousarray(np.rot90(cv2.imread(str(file)), 2 * hangs)))
    assert ("upside down" in watched.finding()) == hangs
