"""The pipeline under what real cameras and detectors do."""

from dataclasses import replace

import numpy as np
import pytest

from support.worlds import CAMERA, confirmed_ids, scenes_of, street, track_of
from trackers_ros.detection import Detections
from trackers_ros.egomotion import Odometry
from trackers_ros.errors import InputError
from trackers_ros.pipeline import Frame, Pipeline
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.world import Actor


def noise(frame, mean, deviation):
    grain = np.random.default_rng(round(frame.time * 10)).normal(mean, deviation, frame.image.shape[:2])
    return np.clip(grain, 0, 255).astype(np.uint8)


FAULTS = {
    "black": lambda frame, last: (frame.image * 0, Detections.of()),
    "blown out": lambda frame, last: (frame.image * 0 + 255, Detections.of()),
    "lens cap": lambda frame, last: (noise(frame, 8, 4), Detections.of()),
    "night": lambda frame, last: (frame.image[..., 1] // 60 + noise(frame, 6, 3), Detections.of()),
    "frozen": lambda frame, last: (last.image, last.detections),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_blind_camera_is_flagged_and_tracks_coast(drive, fault):
    world, frames = drive
    faulty = [Frame(frame.time, *FAULTS[fault](frame, frames[9])) for frame in frames[10:20]]
    scenes = scenes_of(world, frames=frames[:10] + faulty + frames[20:25])
    lead = track_of(world, world.actors[0], scenes[9])[0].id
    assert not any(scene.ego.valid for scene in scenes[10:20])
    assert [scene.reason for scene in (scenes[9], scenes[-1])] == ["", ""]
    assert scenes[19].reason == ("the image is frozen" if fault == "frozen" else "the image is blank")
    assert {track.status for scene in scenes[10:20] for track in scene.tracks if track.id == lead} == {"coasting"}
    assert track_of(world, world.actors[0], scenes[-1])[0].id == lead


def test_a_frozen_camera_is_noticed_while_the_wheels_turn_but_a_simulated_standstill_is_not(drive):
    world, frames = drive
    for speed, reason in ((10, "the image is frozen"), (0, "")):
        same = [replace(frames[0], time=step / 10, odometry=Odometry(speed, 0)) for step in range(7)]
        assert scenes_of(world, frames=same)[-1].reason == reason


def test_a_bonnet_side_bars_and_a_clock_are_no_standstill(drive):
    world, frames = drive
    bonnet = np.random.default_rng(0).integers(0, 255, (18, 192, 3), np.uint8).repeat(5, 0).repeat(5, 1)

    def covered(frame):
        image = frame.image.copy()
        image[-90:], image[:40, 100:500] = bonnet, bonnet[:40, :400]
        image[:, :80] = image[:, -80:] = 0
        return replace(frame, image=image)

    speeds = [scene.ego.speed for scene in scenes_of(world, frames=map(covered, frames[:20]))]
    assert speeds[8:] == pytest.approx([14] * 12, rel=0.05)


def test_the_defaults_hold_when_most_frames_are_dropped():
    world, random = street(Actor(25, 0, 0, 9), Actor(70, -4), duration=5, rate=30), np.random.default_rng(0)
    scenes = scenes_of(world, frames=[frame for frame in box_frames(world) if random.random() < 0.3])
    assert len(confirmed_ids(scenes)) == 2
    for actor in world.actors:
        track, position, velocity = track_of(world, actor, scenes[-1])
        assert track.position == pytest.approx(position, abs=1.5) and track.velocity == pytest.approx(velocity, abs=1)


def test_a_jump_far_ahead_is_one_fresh_start_with_new_ids(caplog):
    world = street(Actor(25, 0, 0, 9), duration=2)
    frames = [replace(frame, time=frame.time + 1e9 * (frame.time > 1)) for frame in box_frames(world)]
    assert confirmed_ids(scenes_of(world, frames=frames)) == {0, 1}
    assert caplog.text.count("the time jumped") == 1


def test_an_assumed_camera_widens_the_covariances_enough():
    world = street(Actor(25, 0, 0, 9), duration=3)
    wrong = replace(CAMERA, focal_x=1400, focal_y=1400, assumed=True)
    scene = list(Pipeline(wrong).run(box_frames(world)))[-1]
    track, position, _ = track_of(world, world.actors[0], scene)
    assert 3 < abs(track.position[0] - position[0]) < 2 * np.sqrt(track.covariance[0, 0])


def statuses(boxes_at):
    frames = [Frame(step / 10, None, boxes_at(step), Odometry(0, 0)) for step in range(30)]
    scenes = scenes_of(street(), frames=frames)
    return {(track.id, track.classification) for scene in scenes[5:] for track in scene.tracks}


def test_one_road_user_under_two_classes_is_one_steady_track():
    van, rider, cyclist = [600, 340, 690, 425], [620, 335, 660, 400], [610, 335, 670, 425]
    assert statuses(lambda step: Detections.of([van], [0.8], ["truck" if step % 2 else "car"])) == {(0, "car")}
    assert statuses(lambda step: Detections.of([van] * 2, [0.8, 0.6 + step % 2 / 4], ["car", "truck"])) == {(0, "car")}

    def riding(step):
        both = Detections.of([rider, cyclist], [0.9, 0.7], ["person", "cyclist"])
        return both[:1] if step % 5 == 4 else both

    assert statuses(riding) == {(0, "cyclist")}


def test_too_many_boxes_are_refused_with_the_limit():
    with pytest.raises(InputError, match="limit of 10,000 boxes"):
        Pipeline(CAMERA).update(
            Frame(0, None, Detections.of([[1, 2, 30, 40]] * 10_001, [1] * 10_001, ["car"] * 10_001))
        )
