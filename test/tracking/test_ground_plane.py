"""Tracks before a camera whose pitch is still being learned."""

from dataclasses import replace

import numpy as np
import pytest

from support.worlds import CAMERA, street
from trackers_ros.detection import Detections
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.boxes import overlap
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.parameters import Parameters
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.noisy_boxes import true_box
from trackers_ros.simulation.world import Actor
from trackers_ros.tracking.output import tracks_of
from trackers_ros.tracking.tracker import Tracker


@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize("pitch", [0.12, -0.1])
def test_what_is_learned_of_the_pitch_moves_no_box(pitch, every):
    """It comes in two steps, and perhaps between two detections."""
    car = Actor(35, -3, speed=6)
    world = replace(street(car, duration=2), mount=Mount(1.3, pitch))
    tracker, overlaps = Tracker(CAMERA, Parameters().tracker, CAMERA.mount), {}
    for index, frame in enumerate(box_frames(world)):
        learned = pitch * (0 if index < 7 else 0.7 if index < 13 else 1)
        motion = Pose(10 * frame.time), 10, 0, 0, 0, np.diag([0.2, 0.05, 0.003]) ** 2, np.zeros((3, 3))
        ego = EgoMotion(frame.time, True, *motion, Mount(1.3, learned), nod_deviation=0.002)
        ego = replace(ego, knows_pitch=index >= 7, pitch_correction=learned)
        if index % every == 0:
            tracker.update(frame.detections, ego)
        truth = true_box(world, car, frame.time)
        for track in tracks_of(tracker.snapshot(ego)):
            overlaps.setdefault(track.id, []).append(overlap(track.box, truth))
    [followed] = overlaps.values()
    assert min(followed[4:]) > 0.65


@pytest.mark.parametrize(("camera_height", "confirmed"), [(1.3, False), (0.3, True)], ids=["a reflection", "a toy"])
def test_a_tiny_car_is_believed_only_by_a_low_camera(camera_height, confirmed):
    world = replace(street(Actor(4, 0, size=(0.8, 0.4, 0.3)), speed=0), mount=Mount(camera_height, 0.1))
    tracker, box = Tracker(CAMERA, Parameters().tracker, CAMERA.mount), true_box(world, world.actors[0], 0)
    for time in np.arange(10) / 10:
        ego = EgoMotion(time, True, Pose(), 0, 0, 0, 0, np.eye(3) * 1e-4, np.zeros((3, 3)), world.mount)
        tracker.update(Detections.of([box], [0.65], ["car"]), replace(ego, knows_pitch=True))
    assert any(each.status == "tracked" for each in tracks_of(tracker.snapshot(ego))) == confirmed


@pytest.mark.parametrize(("width", "confirmed"), [(1.8, False), (6.0, True)], ids=["a sign", "a bus behind a trailer"])
def test_a_box_that_floats_over_the_road_is_believed_only_if_its_foot_is_hidden(width, confirmed):
    """At 25 m the box spans 8 m, and ends 3 m over the road. A high load stands before its middle, or before it all."""
    world = replace(street(Actor(15, 0, size=(2, width, 2.6)), speed=0), mount=Mount(1.3, 0))
    across, up = CAMERA.focal_x / 25, CAMERA.focal_y / 25
    middle, horizon = CAMERA.width / 2, CAMERA.height / 2
    floating = [middle - 4 * across, horizon - 4.7 * up, middle + 4 * across, horizon - 1.7 * up]
    boxes = Detections.of([true_box(world, world.actors[0], 0), floating], [0.9, 0.7], ["truck", "bus"])
    tracker = Tracker(CAMERA, Parameters().tracker, CAMERA.mount)
    for time in np.arange(10) / 10:
        ego = EgoMotion(time, True, Pose(), 0, 0, 0, 0, np.eye(3) * 1e-4, np.zeros((3, 3)), world.mount)
        tracker.update(boxes, replace(ego, knows_pitch=True))
    tracked = [each.classification for each in tracks_of(tracker.snapshot(ego)) if each.status == "tracked"]
    assert ("bus" in tracked) == confirmed
