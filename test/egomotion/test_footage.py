"""Our own motion on poor footage: it is right, or it says how wrong it may be."""

from dataclasses import replace

import numpy as np
import pytest

from trackers_ros.detection import Detections
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.egomotion.own_boxes import without_own_vehicle
from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.egomotion.road_homography import Step
from trackers_ros.egomotion.speed_model import CAR
from trackers_ros.egomotion.standing_objects import StandingObjects
from trackers_ros.egomotion.visual_speed import VisualSpeed
from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.measurement import Picture
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.footage import images
from trackers_ros.simulation.noisy_boxes import true_box
from trackers_ros.simulation.world import Actor, Footage, Manoeuvre, World

CAMERA = Camera(640, 360, 500, 500, 319.5, 179.5)


def drive(speed, footage, *manoeuvres, actors=(), duration=3.0, pitch=0.0):
    ego = Actor(speed=speed, manoeuvres=manoeuvres, rear_axle=1.1)
    return World(CAMERA, Mount(1.4, pitch), ego, actors, duration, footage=footage)


def measured(world, boxed=True, height=1.4):
    estimator, motions = EgoMotionEstimator(world.stated_camera, MountParameters(height), 1.1), []
    view = 640, 360, 640, 360 * (1 - world.footage.bonnet)
    for time, image in zip(world.times.tolist(), images(world), strict=True):
        boxes = [np.minimum(true_box(world, actor, time), view) for actor in world.actors if boxed]
        motions.append(estimator.update(time, Picture(image), None, np.reshape(boxes, (-1, 4))))
    return estimator, motions


def errors(world, motions):
    """Each speed's error, its deviation, and whether it is valid."""
    rows = [(m.speed - world.ego.odometry(m.time, m.time).speed, m.covariance[0, 0] ** 0.5, m.valid) for m in motions]
    misses, deviations, valid = np.transpose(rows)
    return np.abs(misses), deviations, valid > 0


@pytest.mark.parametrize("footage", [Footage(0.08, 0.02, 0.04), Footage(0.03, 0.04, 0.012)], ids=["night", "worse"])
def test_at_night_the_speed_is_as_good_as_it_claims(footage):
    world = drive(13, footage)
    misses, deviations, valid = errors(world, measured(world)[1])
    assert (misses[valid] < 0.2 * 13).all()
    assert np.mean(misses < 2 * deviations) > 0.85
    if footage.light > 0.05:
        assert valid.mean() > 0.5


@pytest.mark.parametrize("pitch", [-0.06, 0.1])
def test_the_road_is_found_above_a_bonnet_within_a_second_and_a_lead_is_no_bonnet(pitch):
    lead = Actor(14, speed=12)
    world = drive(12, Footage(bonnet=0.25), actors=(lead,), duration=1.5, pitch=pitch)
    estimator, motions = measured(world)
    misses, _, valid = errors(world, motions[10:])
    assert valid[-1] and misses.max() < 0.6
    assert estimator.own_vehicle.lowest_road_row == pytest.approx(0.75 * 360, abs=12)
    boxes = np.array([[30, 275, 600, 360], true_box(world, lead, 1.4)])
    assert estimator.own_vehicle.shows(boxes).tolist() == [True, False]


def test_an_open_view_gets_no_mask():
    assert measured(drive(12, Footage(), duration=1.5))[0].own_vehicle.mask.mean() < 0.01


def test_a_bus_that_passes_a_waiting_camera_is_not_our_motion():
    bus = Actor(14, -14, np.pi / 2, 6, classification="bus", size=(11, 2.5, 3.1))
    _, motions = measured(drive(0, Footage(), actors=(bus,)), boxed=False)
    assert np.mean([motion.valid for motion in motions[5:]]) > 0.8
    assert max(abs(motion.speed) + abs(motion.yaw_rate) * 10 for motion in motions[5:]) < 0.3


def test_an_unknown_height_leaves_the_speed_in_doubt():
    world = drive(12, Footage(), duration=1.5)
    misses, deviations, valid = errors(world, measured(world, height=None)[1])
    assert not valid.any() and (misses < 2 * deviations).all() and deviations[-1] < 3


@pytest.mark.parametrize("error", [-0.25, 0.45])
def test_the_focal_length_is_learned_in_a_turn(error):
    world = drive(5, Footage(focal_error=error), Manoeuvre(0.5, curvature=0.06), duration=3.5)
    estimator, motions = measured(world)
    assert estimator.camera.focal_x == pytest.approx(500, rel=min(0.05, 2 * estimator.camera.focal_deviation))
    misses, deviations, valid = errors(world, motions)
    assert (misses < 2 * deviations).all()
    assert not valid[:8].any() and valid[-1] and misses[-1] < 0.4


def test_a_straight_road_tells_no_focal_length():
    world = drive(12, Footage(focal_error=0.3), duration=1.5)
    estimator, motions = measured(world)
    assert estimator.camera == world.stated_camera and motions[-1].focal_deviation == 0.3


def test_a_parked_car_tells_our_speed_once_and_a_lead_does_not():
    world, standing, told = drive(10, Footage(), actors=(Actor(30, -4), Actor(30, speed=2))), StandingObjects(), []
    start = EgoMotionEstimator(CAMERA, MountParameters(1.4), 1.1).update(0, None, None, np.zeros((0, 4)))
    for time in world.times[:18].tolist():
        vehicles = {id_: (true_box(world, actor, time), 1.5) for id_, actor in enumerate(world.actors)}
        told += standing.speeds(replace(start, time=time), CAMERA, vehicles)
    [(speed, deviation, odds)] = told
    assert speed == pytest.approx(10, abs=0.6) and deviation < 4 and odds > 1


@pytest.mark.parametrize(
    ("box", "score", "tracked", "height", "kept"),
    [
        ((20, 270, 600, 360), 0.7, False, 1.3, False),
        ((40, 20, 620, 350), 0.4, False, 1.3, False),
        ((40, 20, 620, 350), 0.8, False, 1.3, True),
        ((40, 20, 620, 350), 0.2, True, 1.3, True),
        ((20, 270, 600, 360), 0.7, False, 2.6, True),
        ((250, 170, 400, 330), 0.2, False, 1.3, True),
    ],
    ids=["bonnet", "windscreen", "a bus ahead at the start", "what we drive into", "a car below a lorry", "a car"],
)
def test_our_own_vehicle_is_no_road_user_before_any_travel(box, score, tracked, height, kept):
    found = Detections.of([box], [score], ["car"])
    tracks = found.boxes[: int(tracked)]
    assert len(without_own_vehicle(found, OwnVehicle(640, 360), tracks, CAMERA, Mount(height))) == kept


@pytest.mark.parametrize(
    ("pitch", "other", "kept"),
    [(0, (20, 110, 70, 150), 2), (0, (300, 110, 350, 150), 1), (0.15, (20, 70, 70, 110), 1)],
    ids=["a car beside it", "a car seen through it", "below the horizon"],
)
def test_a_vehicle_that_fills_the_view_hides_the_road(pitch, other, kept):
    found = Detections.of([(40, 130, 620, 350), other], [0.7, 0.8], ["car", "car"])
    assert len(without_own_vehicle(found, OwnVehicle(640, 360), found.boxes[:0], CAMERA, Mount(1.3, pitch))) == kept


@pytest.mark.parametrize("pitch", [0.25, -0.15])
def test_the_cars_in_view_tell_a_rough_pitch_before_any_travel_and_never_a_sure_one(pitch):
    world = World(CAMERA, Mount(1.3, pitch), Actor(), (Actor(12, 0), Actor(25, 3.5)), 30, 5)
    estimator = EgoMotionEstimator(CAMERA, MountParameters(), 1.1)
    estimator.add_boxes(-1.0, Detections.of([[100, np.inf, 200, 300], [100, 300, 200, 100]], [0.9] * 2, ["car"] * 2))
    for frame in box_frames(world):
        motion = estimator.update(frame.time, None, frame.odometry, np.zeros((0, 4)))
        estimator.add_boxes(frame.time, frame.detections)
    assert motion.mount.pitch == pytest.approx(pitch, abs=0.04)
    assert 0.02 < motion.pitch_deviation < 0.07


def test_a_speed_that_no_vehicle_could_have_reached_puts_the_scale_in_doubt():
    def doubt(speeds):
        visual = VisualSpeed(1.3, CAR)
        visual.overrule(Step(1, 0.01, 9, 5), 0.1)
        for speed in [10] * 10 + speeds:
            visual.predict(0.1)
            visual.observe(speed, 0.05**2, 0.1)
            assert abs(visual.in_metres(1.3)[0][1]) < 9.81
        return visual.scale.deviation

    assert doubt([9.4, 8.8, 8.2]) < 0.06 and doubt([4, 4, 4]) > 0.15
