"""Two solids cannot share ground, and the nearer hides the further."""

from dataclasses import replace

import numpy as np
import pytest

from support.worlds import confirmed_ids, scenes_of, street, track_of
from trackers_ros.detection import Detections
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.world import Actor, Manoeuvre


def with_boxes(frame, boxes, names):
    return replace(frame, detections=Detections.of(boxes, [0.9] * len(boxes), names))


@pytest.mark.parametrize("shrunk, name", [((0.03, 0.1, 0, 0), "truck"), ((0.45, 0.02, 0, 0), "car")])
def test_two_boxes_of_one_vehicle_give_one_track(shrunk, name):
    world, frames = street(Actor(18, 3, 0, 10)), []
    for frame in (each for each in box_frames(world) if len(each.detections)):
        [box] = frame.detections.boxes
        frames.append(with_boxes(frame, [box, box + np.tile(box[2:] - box[:2], 2) * shrunk], ["car", name]))
    scenes = scenes_of(world, frames=frames)
    assert np.mean([sum(each.status != "tentative" for each in scene.tracks) == 1 for scene in scenes]) > 0.9


def test_cars_that_are_parked_nose_to_tail_stay_apart():
    world = street(*(Actor(25 + 5 * index, -4.5) for index in range(3)), speed=5, duration=3)
    scene = scenes_of(world)[-1]
    assert len({track_of(world, actor, scene)[0].id for actor in world.actors}) == 3


def test_a_hidden_track_outlasts_one_that_vanishes_in_plain_view():
    def existence(*others):
        world = street(Actor(30, 0), *others, speed=0, duration=2)
        seen = list(box_frames(replace(world, actors=world.actors[:1], duration=1)))
        rest = list(box_frames(replace(world, actors=others)))[10:18]
        scene = scenes_of(world, frames=seen + rest)[-1]
        return max((each.existence_probability for each in scene.tracks if each.id == 0), default=0)

    assert existence() < 0.2 < 0.5 < existence(Actor(12, 0, classification="truck", size=(5, 2, 2.4)))


def test_an_oncoming_car_that_comes_round_a_corner_keeps_its_id_and_its_range():
    turn = Manoeuvre(0, curvature=0.06), Manoeuvre(np.pi / 2 / 0.06 / 8)
    world = street(Actor(75, 20, -np.pi / 2, 8, (replace(turn[0], curvature=-0.06), turn[1])), speed=7, duration=5)
    scenes = scenes_of(world)
    track, position, velocity = track_of(world, world.actors[0], scenes[-1])
    assert len(confirmed_ids(scenes)) == 1
    assert np.linalg.norm(track.position - position) < 0.1 * np.linalg.norm(position)
    assert np.linalg.norm(track.velocity - velocity) < 2
