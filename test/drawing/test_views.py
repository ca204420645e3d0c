from dataclasses import replace

import numpy as np
import pytest

from support.worlds import scenes_of, street
from trackers_ros.drawing import annotate
from trackers_ros.drawing.birds_eye import Reach
from trackers_ros.drawing.overlay import Painter
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.simulation.world import Actor

BLACK = np.zeros((720, 1280, 3), np.uint8)


@pytest.fixture(scope="module")
def scene():
    """A lead car, and another further on to its left."""
    return scenes_of(street(Actor(15, 0, 0, 10), Actor(28, 4, 0, 10), duration=2))[-1]


def green_columns(picture):
    blue, green, red = picture.astype(int).transpose(2, 0, 1)
    return np.flatnonzero(((green > blue + 50) & (green > red + 50)).sum(axis=0) > 8) / picture.shape[1]


def panel(scene, **view):
    return annotate(BLACK, scene, Parameters().updated({"visualizer": view}))[:, 1280:]


@pytest.mark.parametrize("solid", [False, True])
def test_tracks_are_drawn_where_their_boxes_are(scene, solid):
    picture = annotate(BLACK, scene if solid else replace(scene, camera=None))
    for track in scene.tracks:
        left, top, _, bottom = np.round(track.box).astype(int)
        assert picture[(top + bottom) // 2, left - 3 : left + 4, 1].max() > 150
    assert not BLACK.any()


@pytest.mark.parametrize("view", ["above", "behind"])
def test_one_car_is_straight_ahead_and_one_to_the_left(scene, view):
    columns = green_columns(panel(scene, view=view))
    assert columns.min() < 0.44 and 0.5 < columns.max() < 0.54


def test_from_the_lead_car_only_the_other_is_seen(scene):
    lead = min(scene.tracks, key=lambda track: track.position[0])
    columns = green_columns(panel(scene, view="track", track=lead.id))
    assert columns.min() < 0.25 and np.median(columns) == pytest.approx(0.5 - 4 / 13 / 1.52, abs=0.06)
    assert (panel(scene, view="track") == panel(scene, view="track", track=lead.id)).all()


def test_a_notice_says_that_the_scene_is_not_valid(scene):
    assert not annotate(BLACK, scene)[:20, :200].any()
    assert annotate(BLACK, scene, notice="no detections come")[:20, :200, 2].mean() > 150
    assert annotate(BLACK, replace(scene, reason="the image is blank"))[-2, -2, 2] > 150


def test_our_corridor_is_as_wide_as_we_are(scene):
    row = round(359.5 + 1000 * 1.3 / 6)  # the road 6 m ahead
    columns = np.flatnonzero(annotate(BLACK, scene)[row, :1280, 0] > 40)
    assert (columns.min(), columns.max()) == pytest.approx(639.5 + np.array([-1, 1]) * 1000 * 0.9 / 6, abs=10)


def test_the_clock_counts_from_the_first_scene(scene):
    def clock_at(*times):
        painter = Painter()
        scenes = [replace(scene, ego=replace(scene.ego, time=time)) for time in times]
        return [painter.paint(BLACK, each, Parameters()) for each in scenes][-1][-40:, :90]

    assert (clock_at(1.7e9, 1.7e9 + 65) == clock_at(0, 65)).all() and (clock_at(0, 65) != clock_at(0, 5)).any()


def test_the_view_from_above_fits_a_robot_and_a_motorway_and_does_not_flicker(scene):
    def moving(speed, time):
        return replace(scene, tracks=(), ego=replace(scene.ego, forward=speed, time=time))

    assert Reach().follow(moving(0.8, 0), VehicleParameters(0.3, 0.3, 0.5)) == 5
    reach = Reach()
    assert [reach.follow(moving(*each), VehicleParameters()) for each in ((33, 0), (9, 1), (9, 9))] == [80, 80, 20]
