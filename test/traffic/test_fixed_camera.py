"""A fixed camera's detectors."""

from itertools import islice

import cv2
import numpy as np
import pytest

from trackers_ros.detection import Detections
from trackers_ros.detection.background import Background
from trackers_ros.detection.kinds import open_detector
from trackers_ros.detection.tiles import on_tiles
from trackers_ros.errors import InputError
from trackers_ros.geometry import Camera
from trackers_ros.geometry.boxes import overlap
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.shake import ShakeEstimator
from trackers_ros.io import read_frames
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Pipeline
from trackers_ros.simulation import roadside
from trackers_ros.simulation.world import Actor, Manoeuvre, World

RED = (40, 40, 190)


def images(*actors, times):
    renderer = roadside.RoadsideRenderer(World(roadside.CAMERA, roadside.MOUNT, Actor(), actors, 30, wobble=0))
    return [renderer.image(time) for time in times]


def shifted(image, shift):
    return cv2.warpAffine(image, np.column_stack([np.eye(2), shift]), (640, 480), borderMode=cv2.BORDER_REFLECT)


@pytest.fixture(scope="module")
def three_cars():
    cars = Actor(-5, -5.25, speed=12, colour=RED), Actor(-15, -1.75, speed=12), Actor(70, 1.75, np.pi, 12, colour=RED)
    return images(*cars, times=np.arange(50) / 10)


@pytest.mark.parametrize(
    ("kind", "shake"), [("background", 0), ("background", 3), ("lane_trigger", 0), ("corner_groups", 0)]
)
def test_each_detector_counts_and_measures_speed(three_cars, kind, shake):
    pipeline = Pipeline(roadside.CAMERA, Parameters().updated({"detector.kind": kind}), site=roadside.SITE)
    for step, image in enumerate(three_cars):
        pipeline.update(Frame(step / 10, shifted(image, shake * np.sin([step, 1.3 * step]))))
    rows = [row for row in pipeline.current_traffic() if row.classification == "all"]
    assert [row.count for row in rows] == [1, 1, 1, 0]
    assert np.mean([row.mean_speed for row in rows[:3]]) == pytest.approx(12, rel=0.15)


def test_the_background_follows_the_gain_and_keeps_a_stopped_car_but_not_its_shadow():
    [empty], [parked] = images(times=[0]), images(Actor(22, -1.75, colour=RED), times=[0])
    background = Background()
    for step in range(200):
        image = cv2.convertScaleAbs(empty if step < 20 else parked, alpha=1 if step < 100 else 0.7)
        mask = cv2.resize(background.foreground(step / 10, image), (640, 480)) > 0
    share = parked.astype(float).sum(axis=2) / empty.sum(axis=2)
    car = parked[..., 2] > 2 * parked[..., 0].astype(int)
    shadow = (
        (np.abs(share - 0.6) < 0.04)
        & (np.ptp(parked, axis=2) < 12)
        & ~cv2.dilate(car * np.uint8(1), np.ones((9, 9))).astype(bool)
    )
    assert shadow.sum() > 300 and mask[car].mean() > 0.95 and mask[shadow].mean() < 0.3 and mask.mean() < 0.03


def test_shake_is_measured_and_a_queue_that_moves_off_is_none():
    queue = [Actor(x, y, manoeuvres=(Manoeuvre(1, 1.5),), colour=RED) for x in (16, 23, 30) for y in (-5, -2, 2, 5)]
    frames, still, shaking = images(*queue, times=np.arange(16) / 4), ShakeEstimator(), ShakeEstimator()
    assert not np.any([still.measure(step / 4, image) for step, image in enumerate(frames)])
    found = [shaking.measure(step / 4, shifted(image, (0, 4 * (step == 7)))) for step, image in enumerate(frames[:8])]
    assert found[7][1] == pytest.approx(4, abs=0.8)


def test_the_wireframe_follows_a_car_that_reverses_into_a_space_at_five_frames_a_second():
    script = Manoeuvre(3.2, -2), Manoeuvre(5.5, -1, -0.2), Manoeuvre(7, 0, -0.2), Manoeuvre(10.5, 1, -0.2)
    car = Actor(8, 1, speed=4, manoeuvres=script, colour=RED, rear_axle=1.2)
    settings = {"detector.kind": "background", "tracker.method": "wireframe"}
    pipeline, times = Pipeline(roadside.CAMERA, Parameters().updated(settings)), np.arange(65) / 5
    frames = images(times=[0]) + images(car, times=times[1:])
    scenes = [pipeline.update(Frame(time, image)) for time, image in zip(times.tolist(), frames, strict=True)]
    cars = [[track for track in scene.tracks if track.classification == "car"] for scene in scenes[16:]]
    assert all(len(each) == 1 for each in cars) and len({each[0].id for each in cars}) == 1
    truth = [car.pose(time) for time in times[16:]]
    assert abs(truth[-1].yaw) > 1.2
    assert max(np.hypot(*each[0].position - (pose.x, pose.y)) for each, pose in zip(cars, truth, strict=True)) < 0.7
    assert cars[-1][0].yaw == pytest.approx(truth[-1].yaw, abs=0.15)


def test_tiles_give_each_object_once_and_whole():
    def bright(image):
        _, _, stats, _ = cv2.connectedComponentsWithStats(image)
        boxes = np.hstack([stats[1:, :2], stats[1:, :2] + stats[1:, 2:4]])
        return Detections.of(boxes, [0.9] * len(boxes), ["car"] * len(boxes))

    image, boxes = np.zeros((400, 600), np.uint8), [[20, 30, 50, 50], [250, 190, 290, 210], [500, 300, 540, 330]]
    for left, top, right, bottom in boxes:
        image[top:bottom, left:right] = 255
    assert sorted(on_tiles(bright, image, (), 2).boxes.tolist()) == boxes
    assert on_tiles(bright, image, (400, 200, 600, 400), 1).boxes.tolist() == boxes[2:]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"detector.kind": "lane_trigger"}, "needs lanes"),
        ({"detector.kind": "background", "mount.fixed": False}, "fixed"),
    ],
)
def test_what_a_detector_lacks_is_named(settings, words):
    camera = roadside.CAMERA if "lanes" in words else type(roadside.CAMERA)(640, 480, 620, 620, 320, 240)
    with pytest.raises(InputError, match=words):
        Pipeline(camera, Parameters().updated(settings)).prepare_detector()


def test_a_lane_backs_only_what_fills_a_cars_place_in_it():
    view = RoadView(roadside.CAMERA, roadside.MOUNT)
    car, beside_the_road = view.boxes(np.array([[20, -1.75, 0], [20, -9, 0]]), (4.4, 1.8, 1.4))
    middle = np.tile((car[:2] + car[2:]) / 2, 2)
    boxes = [car, beside_the_road, middle + (car - middle) / 3, middle + (car - middle) * 2, car]
    found = Detections.of(boxes, [0.2] * 5, ["car"] * 4 + ["pedestrian"])
    detect = open_detector(Parameters().detector, view, roadside.SITE, lambda _: found)
    np.testing.assert_allclose(detect(0, np.zeros((480, 640), np.uint8)).scores, [0.5, 0.2, 0.2, 0.2, 0.2])


def test_a_crowded_junction_has_no_pile_of_duplicates(data, yolox):
    frames = list(islice(read_frames(data / "roadside/busy.mp4"), 150))[::3]
    camera = Camera.from_field_of_view(*frames[0].image.shape[1::-1], 1.05)
    parameters = Parameters().updated({"mount": {"fixed": True, "height": 6.0}, "detector.model": str(yolox)})
    shown = twins = 0
    for scene in Pipeline(camera, parameters).run(frames):
        boxes = np.reshape([track.box for track in scene.tracks if track.status == "tracked"], (-1, 4))
        shown, twins = shown + len(boxes), twins + (np.triu(overlap(boxes[:, None], boxes), 1) > 0.6).sum()
    assert shown > 15 * len(frames) and twins < 0.03 * shown
