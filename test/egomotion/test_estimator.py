"""Our own motion from rendered images, against the motion that they were rendered from."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from trackers_ros.egomotion import Odometry
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.geometry import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.io import read_camera, read_frames
from trackers_ros.measurement import Picture
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.renderer import Renderer
from trackers_ros.simulation.world import Actor, Manoeuvre, World

CAMERA = Camera(800, 450, 620, 620, 399.5, 224.5)
NO_BOXES = np.zeros((0, 4))


def road(speed, *manoeuvres, mount=None, duration=2.5, rate=10):
    return World(
        CAMERA, mount or Mount(1.4), Actor(speed=speed, manoeuvres=manoeuvres, rear_axle=1.1), (), duration, rate
    )


def measured(world, spoil=lambda image, time: image, believed=1.4, odometry=False):
    renderer, estimator = Renderer(world), EgoMotionEstimator(CAMERA, MountParameters(believed), 1.1)
    return [
        estimator.update(
            time,
            Picture(spoil(renderer.image(time), time)),
            world.ego.odometry(time - 1 / world.rate, time) if odometry else None,
            NO_BOXES,
        )
        for time in world.times
    ]


def assert_right(world, motions, settled=0.6, speed_slack=0.05):
    later = [motion for motion in motions if motion.time >= settled]
    truths = [world.ego.odometry(motion.time - 0.01, motion.time) for motion in later]
    assert np.mean([motion.valid for motion in later]) > 0.9
    errors = np.abs([(m.speed - t.speed, m.yaw_rate - t.yaw_rate) for m, t in zip(later, truths, strict=True)]).mean(0)
    assert errors[0] < speed_slack + 0.02 * np.mean([abs(truth.speed) for truth in truths])
    assert errors[1] < np.radians(0.25)


@pytest.mark.parametrize(
    "world",
    [
        road(12),
        road(35, duration=1.5, rate=20),
        road(35),
        road(0),
        road(0.5),
        road(-3),
        road(6, Manoeuvre(0, curvature=0.04)),
        road(8, Manoeuvre(0.5, -6), duration=3),
    ],
    ids=["town", "35 m/s", "35 m/s at 10 Hz", "standstill", "creeping", "reverse", "turn", "hard stop"],
)
def test_speed_and_yaw_rate(world):
    settled = 1.1 if 0 < world.ego.speed < 1 else 0.6  # creeping measures the road twice a second, and may need both
    assert_right(world, measured(world), settled, speed_slack=0.15 if world.ego.manoeuvres else 0.05)


@pytest.mark.parametrize("yaw", [np.pi / 2, np.pi])
def test_a_camera_may_look_sideways_or_back(yaw):
    world = road(10, mount=Mount(1.4, 0.1, yaw=yaw), duration=1.6)
    estimator, renderer = EgoMotionEstimator(CAMERA, MountParameters(1.4, 0.1, yaw=yaw), 1.1), Renderer(world)
    last = [estimator.update(time, Picture(renderer.image(time)), None, NO_BOXES) for time in world.times][-1]
    assert last.valid and last.speed == pytest.approx(10, abs=0.5)


def test_the_pose_follows_a_turn():
    world = road(6, Manoeuvre(0, curvature=0.04))
    pose, truth = measured(world)[-1].pose, world.ego.pose(world.times[-1])
    assert (pose.x, pose.y) == pytest.approx((truth.x, truth.y), abs=0.35)
    assert pose.yaw == pytest.approx(truth.yaw, abs=0.01)


def test_the_mounts_angles_are_learned():
    world = road(12, mount=Mount(1.4, pitch=0.06, roll=0.03, yaw=-0.04), duration=5)
    motions = measured(world)
    learned, truth = motions[-1].mount, world.mount_at(world.times[-1])
    assert (learned.pitch, learned.yaw) == pytest.approx((truth.pitch, truth.yaw), abs=np.radians(0.2))
    assert learned.roll == pytest.approx(truth.roll, abs=np.radians(0.5))
    assert_right(world, motions, settled=2)


@pytest.mark.parametrize("fault", ["black", "frozen", "noise"])
def test_when_the_road_cannot_be_seen_it_coasts_and_says_so(fault):
    world, random, kept = road(12, duration=3.5), np.random.default_rng(0), []

    def spoil(image, time):
        if not 1.45 < time < 2.45:
            kept[:] = [image]
            return image
        return {"black": image * 0, "frozen": kept[0], "noise": random.integers(0, 255, image.shape, np.uint8)}[fault]

    motions = measured(world, spoil)
    assert not any(motion.valid for motion in motions[15:25])
    assert motions[24].speed == pytest.approx(12, abs=0.6)
    assert motions[24].covariance[0, 0] > 4 * motions[14].covariance[0, 0]
    assert_right(world, motions, settled=2.8)


def test_odometry_sets_the_speed_and_the_image_still_gives_pitch_and_height():
    world = replace(road(10, mount=Mount(1.8, pitch=0.05)), wobble=0.005)
    last = measured(world, believed=None, odometry=True)[-1]
    assert last.speed == pytest.approx(10, abs=0.02)
    assert last.mount.height == pytest.approx(1.8, rel=0.02)
    assert last.mount.pitch == pytest.approx(world.mount_at(last.time).pitch, abs=0.003)


def test_odometry_alone_drives_a_circle_with_the_rear_axle_not_slipping():
    world, estimator = road(5, Manoeuvre(0, curvature=0.1)), EgoMotionEstimator(CAMERA, MountParameters(1.4), 1.1)
    for time in world.times:
        pose = estimator.update(time, None, Odometry(np.hypot(5, 0.55), 0.5), NO_BOXES).pose
    truth = world.ego.pose(world.times[-1])
    assert (pose.x, pose.y, pose.yaw) == pytest.approx((truth.x, truth.y, truth.yaw), abs=0.01)


@pytest.mark.parametrize("error", [-3, 3])
def test_a_wrong_pitch_is_forgotten_on_a_real_drive(data, error):
    clip = data / "drives" / "kitti-0003"
    camera, frames = read_camera(clip / "camera.yaml"), list(islice(read_frames(clip / "frames", 10), 51))
    pitches = []
    for start in (0, np.radians(error)):
        pipeline = Pipeline(camera, Parameters().updated({"mount.pitch": float(start)}))
        pitches.append([pipeline.update(frame, detect=False) for frame in frames][-1].ego.mount.pitch)
    assert np.degrees(abs(pitches[1] - pitches[0])) < 0.3
