import numpy as np
import pytest

from support.worlds import scenes_of, street
from trackers_ros.drawing import annotate
from trackers_ros.parameters import Parameters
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


def test_boxes_are_drawn_where_the_tracks_are(scene):
    picture = annotate(BLACK, scene)
    for track in scene.tracks:
        left, top, _, bottom = np.round(track.box).astype(int)
        assert picture[(top + bottom) // 2, left, 1] > 200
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
