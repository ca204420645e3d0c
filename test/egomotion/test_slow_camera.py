"""Steps that are short against the camera's height, and floors that show more of the room than of themselves."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.robots import polished_office, scenes_of
from trackers_ros.egomotion.relative_pose import RelativePose
from trackers_ros.egomotion.road_baseline import RoadBaseline
from trackers_ros.geometry.mount import Mount, body_rotation
from trackers_ros.geometry.picture import Picture


def last_motion(world, **senses):
    *_, scene = scenes_of(world, 0, **senses)
    return scene.ego


def test_a_floor_with_no_texture_gives_the_scale_by_what_it_mirrors():
    ego = last_motion(replace(polished_office(), duration=3))
    assert ego.valid and ego.speed == pytest.approx(0.3, rel=0.1)


def test_depth_gives_the_speed_within_half_a_second():
    ego = last_motion(replace(polished_office(), duration=0.6), depth=True)
    assert ego.valid and ego.speed == pytest.approx(0.3, rel=0.1)


def test_short_steps_along_an_arc_are_joined_into_its_chord():
    baseline, mount, turn = RoadBaseline(crawls=True), Mount(1, pitch=0.2), 0.04
    step = RelativePose(body_rotation(turn, 0, 0), turn / 2, 0, 0.16, np.eye(6))
    *earlier, key, last = (Picture(np.full((2, 2, 3), grey, np.uint8)) for grey in range(8))
    for picture in earlier:
        baseline.add(picture, mount, step, 0.5, 1)
    way = baseline.to(last, key, mount, step, 0.5, slope=0, doubt=0)
    assert (way.before.picture.image.max(), way.duration, way.share) == pytest.approx((3, 2, 1 / 4), rel=0.01)
    for view, yaw in (way.before, 2 * turn), (way.after, -2 * turn):
        np.testing.assert_allclose(mount.rotation @ view.rotation, body_rotation(yaw, 0, 0), atol=1e-6)
