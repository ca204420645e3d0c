"""The measurers in the tracker."""

from dataclasses import replace

import numpy as np
import pytest

from support.worlds import CAMERA, scenes_of, street, track_of
from trackers_ros.detection import Detections
from trackers_ros.geometry.boxes import overlap
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Perception
from trackers_ros.simulation.noisy_boxes import true_box


def with_odometry(drive):
    world, frames = drive
    return [replace(frame, odometry=world.ego.odometry(frame.time - 0.1, frame.time)) for frame in frames]


def lead_story(world, scenes):
    tracks = [track_of(world, world.actors[0], scene) for scene in scenes]
    overlaps = [
        overlap(t.box, true_box(world, world.actors[0], s.ego.time))
        for (t, _, _), s in zip(tracks, scenes, strict=True)
    ]
    return [t for t, _, _ in tracks], min(overlaps), np.mean([abs(t.velocity[0] - v[0]) for t, _, v in tracks])


@pytest.mark.parametrize("name", ["patch", "corners", "mean_shift", "edges", "wireframe"])
def test_each_carries_the_lead_between_detections(drive, name):
    scenes = scenes_of(drive[0], {"tracker.measurers": [name]}, frames=with_odometry(drive)[34:56], detect_every=3)
    tracks, least_overlap, _ = lead_story(drive[0], scenes[7:])
    assert len({track.id for track in tracks}) == 1 and least_overlap > 0.7
    assert np.mean([track.status == "tracked" for track in tracks]) > 0.8


def test_corners_see_the_braking_sooner_than_boxes_do(drive):
    def error(names):
        scenes = scenes_of(drive[0], {"tracker.measurers": names}, frames=with_odometry(drive)[25:58])
        return lead_story(drive[0], scenes[15:])[2]

    assert error("corners") < 2 / 3 * error("none")


def test_a_track_that_only_measurers_see_grows_no_surer_and_ends(drive):
    frames = with_odometry(drive)[:36]
    scenes = scenes_of(drive[0], frames=frames, detect_every=1000)
    lead = [track_of(drive[0], drive[0].actors[0], scene)[0] for scene in scenes[:25]]
    assert {track.status for track in lead} == {"tracked"}
    assert lead[-1].covariance[0, 0] > 0.7 * lead[0].covariance[0, 0]
    assert scenes[-1].tracks == ()


def test_late_detections_are_caught_up_with(drive):
    world, frames = drive[0], with_odometry(drive)[30:58]
    perception, scenes = Perception(world.camera, Parameters()), []
    for index, frame in enumerate(frames):
        late = frames[index - 5]
        scenes.append(perception.update(frame, [(late.time, late.detections)] if index and index % 5 == 0 else []))
    tracks, least_overlap, _ = lead_story(world, scenes[5:])
    assert {track.status for track in tracks} == {"tracked"} and least_overlap > 0.7


@pytest.mark.parametrize(("names", "kept"), [("mean_shift", True), ("none", False)])
def test_colours_tell_who_is_who_after_an_occlusion(names, kept):
    """Two people stand side by side, are hidden for a second, and have changed places."""
    colours, frames = [(40, 40, 200), (200, 120, 30)], []
    for step in range(24):
        image = np.random.default_rng(step).integers(90, 140, (12, 16, 3), np.uint8).repeat(60, 0).repeat(80, 1)
        boxes = np.array([[595, 330, 635, 445], [645, 330, 685, 445]])[:: 1 if step < 15 else -1]
        for (left, top, right, bottom), colour in zip(boxes, colours, strict=True):
            image[top:bottom, left:right] = colour
            image[(top + bottom) // 2 : bottom, left:right] //= 2
        hidden = Detections.of([[500, 250, 800, 520]], [0.9], ["truck"])
        frames.append(
            Frame(
                step / 10,
                *(
                    (image // 3, hidden)
                    if 10 <= step < 20
                    else (image, Detections.of(boxes, [0.9] * 2, ["person"] * 2))
                ),
            )
        )
    scenes = scenes_of(
        replace(street(), camera=CAMERA), {"tracker.measurers": names, "mount.fixed": True}, frames=frames
    )
    red_before, red_after = (
        pick((t for t in scenes[at].tracks if t.classification == "pedestrian"), key=lambda t: t.box[0])
        for pick, at in ((min, 9), (max, -1))
    )
    assert (red_before.id == red_after.id) == kept
