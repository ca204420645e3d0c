"""Odometry is used, sideways too, and is held against the images."""

import numpy as np
import pytest

from trackers_ros.egomotion import Odometry
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.measurement import Picture
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.footage import images
from trackers_ros.simulation.world import Actor, Manoeuvre, World

CAMERA = Camera(480, 270, 380, 380, 239.5, 134.5)
WORLD = World(CAMERA, Mount(1.4), Actor(speed=8, manoeuvres=(Manoeuvre(0, curvature=0.012),), rear_axle=1.1), (), 2.2)
NO_BOXES = np.zeros((0, 4))


@pytest.fixture(scope="module")
def pictures():
    return [Picture(image) for image in images(WORLD)]


@pytest.mark.parametrize(
    ("speed", "yaw_rate", "cause"),
    [
        (1, 1, ""),
        (1.1, 1, ""),
        (3.6, 1, "km/h"),
        (2.237, 1, "mph"),
        (-1, 1, "its speed has the wrong sign"),
        (0, 1, "stuck at zero"),
        (0.55, 1, "height is wrong"),
        (1, -1, "yaw rate has the wrong sign"),
        (1, 57.3, "degrees"),
    ],
)
def test_a_lasting_disagreement_is_named_once_and_widens_the_covariance(pictures, caplog, speed, yaw_rate, cause):
    estimator = EgoMotionEstimator(CAMERA, MountParameters(1.4), 1.1)
    for time, picture in zip(WORLD.times.tolist(), pictures, strict=True):
        last = estimator.update(time, picture, Odometry(8 * speed, 0.096 * yaw_rate), NO_BOXES)
    assert [cause in message for message in caplog.messages] == [True] * bool(cause)
    assert cause in estimator.odometry_check.fault
    assert last.yaw_rate == pytest.approx(0.096, abs=0.01)
    assert last.valid == (0.9 < speed < 1.2)
    assert last.valid or abs(last.speed - 8) < 2 * last.covariance[0, 0] ** 0.5


def test_wheels_that_spin_are_named_and_trusted_again_afterwards(caplog):
    world = World(CAMERA, Mount(1.4), Actor(speed=6), (), 6)
    estimator, valid = EgoMotionEstimator(CAMERA, MountParameters(1.4), 1.1), []
    for time, image in zip(world.times.tolist(), images(world), strict=True):
        valid.append(estimator.update(time, Picture(image), Odometry(11 if 2.8 < time < 4.3 else 6, 0), NO_BOXES).valid)
    assert ["the wheels slip" in message for message in caplog.messages] == [True]
    assert all(valid[:28]) and not valid[42] and valid[-1]


def test_a_robot_moves_sideways():
    estimator = EgoMotionEstimator(CAMERA, MountParameters(0.5), 0)
    last = [estimator.update(step / 10, None, Odometry(0.3, 0, 0.8), NO_BOXES) for step in range(21)][-1]
    assert (last.pose.x, last.pose.y, last.forward, last.left) == pytest.approx((0.6, 1.6, 0.3, 0.8), abs=0.01)


def test_a_speed_that_nothing_measures_is_held_with_a_growing_variance():
    estimator = EgoMotionEstimator(CAMERA, MountParameters(1.4), 1.1)
    odometry = [Odometry(10 + 0.2 * step, 0) if step < 20 else None for step in range(600)]
    held = [estimator.update(step / 10, None, each, NO_BOXES) for step, each in enumerate(odometry)][20:]
    assert not any(motion.valid for motion in held) and held[-1].speed == pytest.approx(14, abs=0.8)
    variances = [motion.covariance[0, 0] for motion in held]
    assert (np.diff(variances[:200]) > 0).all() and 100 < variances[-1] < 250


@pytest.mark.parametrize(("height", "warned"), [(0.4, True), (0.99, False), (None, False)])
def test_a_height_that_overrides_the_camera_files_is_warned_of(caplog, height, warned):
    camera = Camera(480, 270, 380, 380, 239.5, 134.5, mount=MountParameters(0.98))
    Pipeline(camera, Parameters(mount=MountParameters(height)))
    assert ("overrides the 0.98" in caplog.text) == warned
