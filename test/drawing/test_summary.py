from dataclasses import replace

import numpy as np
import pytest

from support.worlds import scenes_of, street
from trackers_ros.collision import Collision
from trackers_ros.drawing.style import GREEN, LEVEL_COLOURS
from trackers_ros.drawing.summary import Summary
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.simulation.world import Actor


def shares_of_the_run(band):
    return (np.flatnonzero(band.any(axis=0)) - 70) / (1376 - 70)


def test_single_frames_of_an_hour_are_shown_at_their_times():
    clear, summary = scenes_of(street(Actor(15, 0, 0, 10), duration=1))[-1], Summary(VehicleParameters())
    alarm = Collision(0, 0.9, 1.0, 0.1, (5, 0), 5, 5, "warning")
    for frame in range(9000):
        ego, reason = replace(clear.ego, time=0.4 * frame), "the image is blank" * (frame == 2250)
        tracks, collisions = clear.tracks * (frame >= 4500), (alarm,) * (frame == 6750)
        summary.add(replace(clear, ego=ego, tracks=tracks, collisions=collisions, reason=reason))
    picture = summary.picture().astype(int)
    warned = shares_of_the_run((picture[600:] == LEVEL_COLOURS["warning"]).all(axis=2))
    invalid = shares_of_the_run(picture[330:340, :, 2] > picture[330:340, :, 1] + 15)
    ahead = shares_of_the_run((picture[310:490] == GREEN).all(axis=2))
    found = warned.min(), warned.max(), invalid.min(), invalid.max(), ahead.min(), ahead.max()
    assert found == pytest.approx((0.75, 0.75, 0.25, 0.25, 0.5, 1), abs=0.005)


def test_a_run_of_no_frame_or_of_one():
    summary = Summary(VehicleParameters())
    empty = summary.picture()
    summary.add(scenes_of(street(duration=0.2))[0])
    assert (summary.picture() != empty).any()
