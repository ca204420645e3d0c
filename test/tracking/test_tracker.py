"""Tracks from simulated boxes, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from support.worlds import CAMERA, PERSON, confirmed_ids, scenes_of, street, track_of
from trackers_ros.detection import Detections
from trackers_ros.egomotion import Odometry
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Perception, Pipeline
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.world import Actor, Manoeuvre

TRAFFIC = {
    "parked": street(Actor(55, -4)),
    "parked across": street(Actor(52, -6, np.pi / 2)),
    "leading": street(Actor(20, 0, 0, 11)),
    "oncoming": street(Actor(100, 3.5, np.pi, 10)),
    "crossing": street(Actor(45, -18, np.pi / 2, 6), speed=5),
    "parked, while we turn": street(Actor(42, 18, 0.5), speed=7, manoeuvres=(Manoeuvre(0, curvature=0.02),)),
    "walking": street(Actor(25, -4, np.pi / 2, 1.4, **PERSON), speed=3),
}


def without(frames, start, end):
    return [replace(frame, detections=Detections.of()) if start <= frame.time < end else frame for frame in frames]


@pytest.mark.parametrize("name", TRAFFIC)
def test_position_velocity_and_heading_over_the_ground(name):
    world = TRAFFIC[name]
    scenes, actor = scenes_of(world), world.actors[0]
    track, position, velocity = track_of(world, actor, scenes[-1])
    assert len(confirmed_ids(scenes)) == 1
    assert np.linalg.norm(track.position - position) < 0.08 * np.linalg.norm(position)
    assert np.linalg.norm(track.velocity - velocity) < 0.4 + 0.1 * actor.speed
    assert track.standing == (actor.speed == 0)
    turn = track.yaw + scenes[-1].ego.pose.yaw - actor.yaw
    assert (np.cos(turn) if actor.speed else abs(np.cos(turn))) > np.cos(np.radians(15))


@pytest.mark.parametrize("association", ["global", "nearest", "pda"])
@pytest.mark.parametrize("filter", ["cu", "ekf", "kalman", "alpha_beta"])
def test_every_filter_and_rule_tracks_traffic(filter, association):
    world = street(Actor(20, 0, 0, 11), Actor(28, 3.5, 0, 8), Actor(55, -4))
    scenes = scenes_of(world, {"tracker": {"filter": filter, "association": association}})
    assert len(confirmed_ids(scenes)) == 3
    for actor in world.actors:
        track, position, velocity = track_of(world, actor, scenes[-1])
        assert np.linalg.norm(track.position - position) < 0.12 * np.linalg.norm(position)
        assert np.linalg.norm(track.velocity - velocity) < 2


def test_the_choice_of_filter_reaches_the_tracker():
    names = ("cu", "ekf", "kalman", "alpha_beta")
    assert len({scenes_of(TRAFFIC["crossing"], {"tracker.filter": n})[-1].tracks[0].velocity[1] for n in names}) == 4


@pytest.mark.parametrize("rate", [2, 10, 60])
def test_the_defaults_hold_at_any_rate(rate):
    world = street(Actor(20, 0, 0, 12), rate=rate)
    scenes = scenes_of(world)
    assert len(confirmed_ids(scenes)) == 1
    assert scenes[-1].tracks[0].velocity == pytest.approx([12, 0], abs=1)


def test_a_track_is_born_confirmed_coasts_and_ends_and_its_id_is_not_reused():
    box, still = [600, 340, 690, 420], Odometry(0, 0)
    seen, nothing = Detections.of([box], [0.5], ["car"]), Detections.of()
    frames = [Frame(i / 10, None, seen if i < 10 or i >= 30 else nothing, still) for i in range(35)]
    story = [[(track.id, track.status) for track in scene.tracks] for scene in Pipeline(CAMERA).run(frames)]
    assert [story[i] for i in (0, 9, 11, 29, 34)] == [
        [(0, "tentative")],
        [(0, "tracked")],
        [(0, "coasting")],
        [],
        [(1, "tracked")],
    ]


def test_weak_boxes_continue_a_track_but_start_none():
    world = TRAFFIC["leading"]
    weak = [replace(f, detections=replace(f.detections, scores=f.detections.scores * 0.3)) for f in box_frames(world)]
    assert not any(scene.tracks for scene in scenes_of(world, frames=weak))
    scenes = scenes_of(world, frames=list(box_frames(world))[:10] + weak[10:])
    assert np.mean([scene.tracks[0].status == "tracked" for scene in scenes[10:]]) > 0.85


def test_a_car_keeps_its_id_through_a_shadow_that_weakens_its_boxes_and_then_hides_some():
    scores = [0.9] * 20 + [0.16] * 8 + [0] * 3 + [0.6] * 5
    boxes = [Detections.of([[600, 340, 690, 420]], [score], ["car"]) if score else Detections.of() for score in scores]
    scenes = Pipeline(CAMERA).run(Frame(i / 10, None, found, Odometry(0, 0)) for i, found in enumerate(boxes))
    assert [[track.id for track in scene.tracks] for scene in scenes] == [[0]] * len(scores)


@pytest.mark.parametrize("seed", range(4))
def test_a_car_that_crosses_on_a_steady_bearing_at_the_border_does_not_pass_for_one_that_goes_with_us(seed):
    bearing = np.arctan(CAMERA.width / 2 / CAMERA.focal_x)
    world = street(Actor(40, -40 * np.tan(bearing), np.pi / 2, 10 * np.tan(bearing)), speed=10)
    frames = [frame for frame in box_frames(world, seed) if frame.time <= 2]
    assert all((frame.detections.boxes[:, 2] > CAMERA.width - 5).all() for frame in frames)
    [track] = scenes_of(world, frames=frames)[-1].tracks
    assert track.velocity == pytest.approx([0, 10 * np.tan(bearing)], abs=2)


def test_a_person_is_the_same_after_passing_behind_a_van():
    van = Actor(14, 0, classification="truck", size=(5, 1.9, 2.4))
    world = street(van, Actor(19, -3.5, np.pi / 2, 1.5, **PERSON), speed=0, duration=5)
    scenes = scenes_of(world)
    assert sum(len(frame.detections) == 1 for frame in box_frames(world)) > 17
    assert len(confirmed_ids(scenes)) == 2


def test_a_flickering_class_gives_one_steady_track():
    world = TRAFFIC["leading"]
    frames = [
        replace(f, detections=replace(f.detections, classes=f.detections.classes + (i % 3 == 2)))
        for i, f in enumerate(box_frames(world))
    ]
    assert {(t.id, t.classification) for scene in scenes_of(world, frames=frames) for t in scene.tracks} == {(0, "car")}


def test_a_standing_car_has_no_velocity_and_is_seen_to_start():
    world = street(Actor(10, 0, manoeuvres=(Manoeuvre(3, 2),)), speed=0, duration=5)
    scenes = scenes_of(world)
    assert all(scene.tracks[0].standing and not scene.tracks[0].velocity.any() for scene in scenes[10:30])
    assert not scenes[40].tracks[0].standing
    assert scenes[45].tracks[0].velocity[0] == pytest.approx(3, abs=0.9)


def test_pixel_noise_becomes_metres_along_the_line_of_sight():
    near, far = sorted(scenes_of(street(Actor(15, -3), Actor(60, 3), speed=0))[5].tracks, key=lambda t: t.position[0])
    assert far.covariance[0, 0] > 9 * near.covariance[0, 0]
    assert far.covariance[0, 0] > 25 * far.covariance[1, 1]


def test_late_detections_are_folded_in_at_their_own_time():
    world = TRAFFIC["parked, while we turn"]
    frames, prompt, late = list(box_frames(world)), *(Perception(CAMERA, Parameters()) for _ in range(2))
    for index, frame in enumerate(frames):
        expected = prompt.update(frame, [(frame.time, frame.detections)] * (index < len(frames) - 3))
        scene = late.update(frame, [(frames[index - 3].time, frames[index - 3].detections)] * (index >= 3))
    np.testing.assert_allclose(scene.tracks[0].state, expected.tracks[0].state, atol=1e-9)
    assert scene.tracks[0].time_since_seen == pytest.approx(0.3)


@pytest.mark.parametrize("seed", range(8))
def test_no_boxes_however_wild_give_an_error_or_nan(seed):
    random, time, frames = np.random.default_rng(seed), 0, []
    boxes = random.uniform(-100, 1300, (12, 2))
    boxes = np.hstack([boxes, boxes + 10 ** random.uniform(0, 3.2, (12, 2))])
    for _ in range(60):
        time += 10 ** random.uniform(-3, 0.3)
        boxes = boxes + random.normal(0, 5, boxes.shape)
        spoilt = np.where(random.random(boxes.shape) < 0.02, np.nan, boxes)
        found = Detections(spoilt, random.random(12), random.integers(0, 7, 12))
        frames.append(Frame(time, None, found, Odometry(random.normal(5, 8), random.normal(0, 0.5))))
    filter, association = ["cu", "ekf", "kalman", "alpha_beta"][seed % 4], ["global", "nearest", "pda"][seed % 3]
    settings = Parameters().updated({"tracker": {"filter": filter, "association": association}})
    scenes = list(Pipeline(CAMERA, settings).run(frames, lag=[0, 0, 0.5, np.inf][seed // 2]))
    tracks = [track for scene in scenes for track in scene.tracks]
    assert len(scenes) == 60 and tracks
    for track in tracks:
        assert all(np.isfinite(part).all() for part in (track.state, track.size, track.box, track.path))
        assert np.linalg.eigvalsh(track.covariance[:2, :2]).min() > 0
    assert all(np.isfinite(c.time_to_collision) for scene in scenes for c in scene.collisions)


def velocity_error(world, scenes):
    found = [track_of(world, world.actors[0], scene) for scene in scenes if scene.tracks]
    return np.mean([np.linalg.norm(track.velocity - velocity) for track, _, velocity in found])


def test_smoothing_lowers_the_error_by_a_quarter():
    world = street(Actor(22, 0, 0, 6, (Manoeuvre(1.5, 2.5), Manoeuvre(3.5, -2))), speed=8, duration=6)
    causal, lagged, whole = (velocity_error(world, scenes_of(world, lag=lag)) for lag in (0, 0.5, np.inf))
    assert max(whole, lagged) < 0.75 * causal


def test_a_lagged_scene_uses_no_frame_beyond_its_lag():
    world = TRAFFIC["crossing"]
    frames = list(box_frames(world))
    long, short = scenes_of(world, frames=frames, lag=1), scenes_of(world, frames=frames[:25], lag=1)
    assert [scene.ego.time for scene in long] == [frame.time for frame in frames]
    apart = [np.abs(a.tracks[0].state - b.tracks[0].state).max() for a, b in zip(long[:16], short[:16], strict=True)]
    # Not exactly equal: some builds of BLAS round by where an array lies in memory.
    assert max(apart[:15]) < 1e-9 < 1e-6 < apart[15]


def test_whole_smoothing_joins_fragments_and_fills_the_gap():
    world = street(Actor(20, 0, 0, 11), Actor(25, 3.5, 0, 10), duration=8)
    frames = without(box_frames(world), 3, 5.5)
    assert len(confirmed_ids(scenes_of(world, frames=frames))) == 4
    scenes = scenes_of(world, frames=frames, lag=np.inf)
    assert len(confirmed_ids(scenes)) == 2
    for actor in world.actors:
        found = [track_of(world, actor, scene) for scene in scenes[25:60]]
        assert len({track.id for track, _, _ in found}) == 1
        assert max(np.linalg.norm(t.position - truth) / truth[0] for t, truth, _ in found) < 0.1
        assert found[20][0].status == "coasting"
