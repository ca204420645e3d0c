"""Tracks beside a vehicle that does not know its own speed, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from support.worlds import CAMERA, PERSON, street
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.pose import Pose
from trackers_ros.parameters import Parameters
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.world import Actor
from trackers_ros.tracking.output import tracks_of
from trackers_ros.tracking.smoothing import smoothed_snapshots
from trackers_ros.tracking.table import STANDING
from trackers_ros.tracking.tracker import Tracker

SPEED, UNKNOWN, KNOWN = 12.0, 15.0, 0.2
ACTORS = {
    "standing": Actor(50, 0),
    "slower": Actor(35, 0, 0, 6),
    "as fast": Actor(20, 0, 0, 12),
    "oncoming": Actor(80, 3.5, np.pi, 8),
    "crossing": Actor(50, -20, np.pi / 2, 5),
    "walking": Actor(48, -5, np.pi / 2, 1.2, **PERSON),
}


def snapshots(actor, belief, seed=0, **ego_fields):
    """`belief` gives our speed's estimate and its σ at each time."""
    world, way = street(actor, speed=SPEED, duration=3), 0.0
    tracker = Tracker(CAMERA, Parameters().tracker, CAMERA.mount)
    for frame in box_frames(world, seed):
        speed, deviation = belief(frame.time)
        way += speed / world.rate
        covariance = np.diag([deviation, 0.05, 0.003]) ** 2
        ego = EgoMotion(frame.time, True, Pose(way), speed, 0, 0, 0, covariance, np.zeros((3, 3)), world.mount)
        ego = replace(ego, nod_deviation=0.002, **ego_fields)
        tracker.update(frame.detections, ego)
        yield tracker.snapshot(ego)


def closing_errors(actor, snapshot):
    """Of the forward relative velocity, with its stated σ, and of its ratio to the distance."""
    (track,), ego = tracks_of(snapshot), snapshot.ego
    position, velocity = street(actor, speed=SPEED).truth(actor, ego.time)
    ours, true = track.velocity[0] - ego.forward, velocity[0] - SPEED
    variance = track.covariance[3, 3] - 2 * track.own_speed_covariance[0] + ego.covariance[0, 0]
    return ours - true, np.sqrt(variance), ours / track.position[0] - true / position[0]


@pytest.mark.parametrize("held", [0, 20])
@pytest.mark.parametrize("name", ACTORS)
def test_the_relative_motion_is_right_while_our_speed_is_unknown(name, held):
    *_, last = snapshots(ACTORS[name], lambda _: (held, UNKNOWN))
    error, deviation, rate_error = closing_errors(ACTORS[name], last)
    assert abs(error) < 3 * deviation < 9 and abs(rate_error) < 0.1
    (track,) = tracks_of(last)
    assert not track.standing and track.covariance[3, 3] > UNKNOWN**2
    assert track.path[2, 0] - track.position[0] == pytest.approx(track.velocity[0], abs=1)


@pytest.mark.parametrize("claimed", [UNKNOWN, KNOWN])
@pytest.mark.parametrize("name", ["standing", "slower", "as fast", "oncoming"])
def test_the_velocity_follows_at_once_when_our_speed_is_found(name, claimed):
    run = list(snapshots(ACTORS[name], lambda time: (0, claimed) if time < 2.45 else (SPEED, KNOWN)))
    assert max(abs(closing_errors(ACTORS[name], each)[0]) for each in run[24:]) < 3
    if claimed == UNKNOWN:
        assert tracks_of(run[-1])[0].standing == (name == "standing")


def test_a_lead_that_keeps_its_distance_drives_on_however_doubtful_our_scale():
    *_, last = snapshots(ACTORS["as fast"], lambda time: (SPEED, 0.45 * SPEED), measured=True, valid=False)
    [(_, table)] = last.groups
    assert table.weights[..., STANDING].sum() < 0.02


def test_the_relative_motion_outlasts_the_loss_of_our_speed():
    run = list(snapshots(ACTORS["slower"], lambda time: (SPEED, KNOWN if time < 2.45 else UNKNOWN)))
    assert max(max(np.abs(closing_errors(ACTORS["slower"], each)[:2])) for each in run[25:]) < 2


@pytest.mark.parametrize("lag", [1, np.inf])
def test_smoothing_keeps_the_relative_motion(lag):
    run = smoothed_snapshots(snapshots(ACTORS["standing"], lambda t: (0, UNKNOWN) if t < 2 else (SPEED, KNOWN)), lag)
    assert max(abs(closing_errors(ACTORS["standing"], each)[0]) for each in list(run)[10:]) < 2


def test_the_doubt_of_the_scale_widens_the_range():
    sure, unsure = (
        tracks_of(list(snapshots(ACTORS["slower"], lambda _: (SPEED, KNOWN), **doubts))[-1])[0]
        for doubts in ({}, {"scale_deviation": 0.25, "focal_deviation": 0.2})
    )
    assert unsure.covariance[0, 0] - sure.covariance[0, 0] == pytest.approx((0.25 * sure.position[0]) ** 2)


def test_a_new_focal_length_moves_the_tracks_and_leaves_their_boxes():
    world = street(Actor(30, 3), speed=0, duration=1)
    tracker, still = Tracker(CAMERA, Parameters().tracker, CAMERA.mount), np.zeros((3, 3))
    for frame in box_frames(world):
        tracker.update(
            frame.detections, ego := EgoMotion(frame.time, True, Pose(), 0, 0, 0, 0, still, still, world.mount)
        )
    (before,) = tracks_of(tracker.snapshot(ego))
    tracker.recalibrate(replace(CAMERA, focal_x=1200, focal_y=1200))
    (after,) = tracks_of(tracker.snapshot(ego))
    assert after.position == pytest.approx(before.position * (1.2, 1), rel=0.01)
    assert after.box == pytest.approx(before.box, abs=2)
