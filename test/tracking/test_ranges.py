"""Ranges from depth, and from the ground where a class's size is past belief."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.robots import people_figures
from support.worlds import CAMERA, confirmed_ids, scenes_of, street, track_of
from trackers_ros.geometry.depth import Depth
from trackers_ros.geometry.mount import Mount
from trackers_ros.geometry.pose import Pose
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Perception
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.noisy_boxes import true_box
from trackers_ros.simulation.world import Actor
from trackers_ros.tracking.models.box import Viewpoint
from trackers_ros.tracking.models.ranging import measured_ranges


def low_camera(actor, height=0.3, stated=0.3):
    camera = replace(CAMERA, mount=MountParameters(height=stated, pitch=0.0))
    return replace(street(actor, speed=0.3, duration=2), camera=camera, mount=Mount(height))


def test_people_whose_feet_are_hidden_are_placed_by_noisy_depth():
    errors, walkers, standers = people_figures([0], hidden=True, depth=True)
    assert len(errors) > 60 and errors.max() < 0.03
    assert np.mean(walkers) < 0.03 and np.mean(standers) > 0.9


def test_a_range_is_the_trunks_and_not_the_walls_or_that_of_who_stands_before():
    view, metres = Viewpoint(CAMERA, Mount(1.0), Pose()), np.full((720, 1280), 20.0)
    boxes = np.array([[590.0, 220, 690, 560], [500, 150, 648, 690], [900, 220, 1000, 560], [200, 220, 300, 560]])
    metres[220:560, 610:680], metres[150:690, 500:648] = 5, 3
    metres[220:560, 200:300] = 0
    expected = [5, 3, 0, 0]  # then a box of nothing but wall, and one with no reading
    assert measured_ranges(Depth(metres, CAMERA), boxes, view) == pytest.approx(expected, abs=0.02)


def test_late_boxes_take_the_depth_of_their_own_image():
    world = low_camera(Actor(6, 0, np.pi, 1.2, classification="pedestrian", size=(0.4, 0.4, 1.3)))
    perception, frames = Perception(world.camera, Parameters()), list(box_frames(world))
    for index, frame in enumerate(frames):
        depth = np.zeros((180, 320))
        left, top, right, bottom = (true_box(world, world.actors[0], frame.time) / 4).astype(int)
        depth[top:bottom, left:right] = world.truth(world.actors[0], frame.time)[0][0] - 0.1
        late = [(each.time, each.detections) for each in frames[: max(index - 3, 0)][-1:]]
        scene = perception.update(replace(frame, depth=depth), late)
    track, position, _ = track_of(world, world.actors[0], scene)
    assert track.classification == "pedestrian" and track.position == pytest.approx(position, abs=0.12)


@pytest.mark.parametrize(
    ("actor", "name"),
    [
        (Actor(4.5, 0.7, classification="truck", size=(0.9, 0.45, 0.5)), "unknown"),
        (Actor(3, 0.5, classification="pedestrian", size=(0.5, 0.5, 0.75)), "unknown"),
        (Actor(3.5, 0.5, classification="pedestrian", size=(0.35, 0.35, 1.1)), "pedestrian"),
    ],
    ids=["a toy", "a chair", "a child"],
)
def test_the_foot_overrules_a_size_that_is_past_belief(actor, name):
    world = low_camera(actor, 0.5, 0.5)
    scenes = scenes_of(world)
    track, position, _ = track_of(world, actor, scenes[-1])
    assert len(confirmed_ids(scenes)) == 1 and track.classification == name
    assert track.position == pytest.approx(position, rel=0.12)


def test_cars_are_no_toys_to_a_lorry_whose_camera_has_no_stated_height():
    world = low_camera(Actor(12, 3), height=2.8, stated=None)
    assert {track.classification for scene in scenes_of(world) for track in scene.tracks} == {"car"}
