from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from benchmarks.robots import HARMLESS, LEAD, lead_time
from support.files import ROOT
from trackers_ros import _core
from trackers_ros.io import read_parameters
from trackers_ros.obstacles.scan import footprint_ranges
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import Manoeuvre, Obstacle

ROBOT = read_parameters(ROOT / "config" / "robot.yaml")
CUPBOARD = Obstacle(2.7, 0.8, 0, (0.4, 0.8, 0.8), textured=True)  # its face is at x = 2.5, from y = 0.4 to 1.2


def room(duration, *manoeuvres, speed=0.5, depth=False, obstacles=(CUPBOARD,)):
    world = read_scene("shadow")
    ego, footage = replace(world.ego, speed=speed, manoeuvres=manoeuvres), replace(world.footage, depth=depth)
    return replace(world, ego=ego, footage=footage, duration=duration, obstacles=obstacles)


def between(scan, first, last):
    return scan.ranges[(np.degrees(scan.bearings) > first - 0.5) & (np.degrees(scan.bearings) < last + 0.5)]


def test_the_search_finds_the_depth_of_a_plane():
    near = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 255, (120, 160), np.uint8), (0, 0), 1.2)
    centre, depth = np.array([80.0, 60]), 8.0
    shrink = depth / (depth + 1)  # from a metre further back
    far = cv2.warpAffine(near, np.column_stack([np.eye(2) * shrink, centre * (1 - shrink)]), (160, 120))
    pixels = np.array([[20.0, 20], [140, 30], [30, 100], [130, 60], [1, 1], [80, 60], [np.nan, 5]])
    spans = np.tile([0.0, 0.4], (len(pixels), 1))
    found = _core.epipolar_search(near, far, pixels, spans, homography=np.eye(3), epipole=np.append(centre, 1))
    assert found[:4, 0] == pytest.approx(1 / depth, rel=0.04) and (found[:4, 2] > 0.8).all()
    assert not found[4:].any()  # at the border, at the epipole, and nowhere


def test_a_ray_enters_a_turned_footprint_at_its_corner():
    diamond = SimpleNamespace(state=np.array([5, 0, np.pi / 4]), size=np.array([2.0, 2, 1]))
    ranges = footprint_ranges(np.array([0, 0.5, np.pi]), [diamond])
    assert ranges == pytest.approx([5 - np.sqrt(2), np.inf, np.inf])


def test_parallax_is_remembered_at_a_standstill_but_a_clear_way_is_not():
    world = room(5.5, Manoeuvre(2, -1))
    scenes = list(Pipeline(world.camera, ROBOT).run(rendered_frames(world)))
    assert np.isnan(between(scenes[0].scan, -30, 0)).all()
    assert np.isinf(between(scenes[20].scan, -25, 5)).mean() > 0.8  # over the shadow, and the lights' reflections
    for scene in scenes[20], scenes[-1]:
        face = between(scene.scan, 20, 32) * np.cos(np.radians(np.arange(20, 33)))
        assert np.isfinite(face).mean() > 0.8
        assert np.nanmedian(face) == pytest.approx(2.5 - world.ego.pose(scene.ego.time).x, rel=0.08)
    assert np.isnan(between(scenes[-1].scan, -25, 5)).all()


def test_depth_finds_obstacles_and_the_mount_at_a_standstill():
    world = room(2.5, speed=0, depth=True)
    world = replace(world, mount=replace(world.mount, pitch=0.12, roll=-0.03), wobble=0)
    unmounted = replace(world.camera, mount=replace(world.camera.mount, height=None))
    frames = [replace(each, depth=each.depth[::2, ::2] if each.time < 1.5 else None) for each in rendered_frames(world)]
    scenes = list(Pipeline(unmounted, ROBOT).run(frames))
    mount, scan = scenes[14].ego.mount, scenes[14].scan
    assert (mount.height, mount.pitch, mount.roll) == pytest.approx((0.3, 0.12, -0.03), abs=0.01)
    assert np.nanmedian(between(scan, 12, 22)) == pytest.approx(2.5 / np.cos(0.3), rel=0.04)
    assert np.isinf(between(scan, -30, 4)).mean() > 0.8
    assert not np.isinf(scenes[-1].scan.ranges).any() and not scenes[-1].reason


def test_a_low_box_that_passes_beneath_the_depth_image_is_remembered():
    world = room(2.6, depth=True, obstacles=(Obstacle(1.6, 0, 0, (0.1, 0.3, 0.14)),))
    *_, scene = Pipeline(world.camera, ROBOT).run(rendered_frames(world))
    assert between(scene.scan, -5, 5) == pytest.approx(1.55 - 1.25, abs=0.06)


def test_no_ray_is_known_while_the_image_is_blank_and_none_turns_the_scan_off():
    world = room(0.3, depth=True)
    *frames, last = rendered_frames(world)
    frames.append(replace(last, image=np.zeros_like(last.image)))
    *_, seen, blank = Pipeline(world.camera, ROBOT).run(frames, lag=0.1)
    assert np.isfinite(seen.scan.ranges).any() and np.isnan(blank.scan.ranges).all()
    assert Pipeline(world.camera, ROBOT.updated({"obstacles.source": "none"})).update(frames[0]).scan is None


@pytest.mark.parametrize(("name", "seed"), [("table_leg", 0), ("plain_wall", 3), ("crate", 0), ("doorway", 1)])
def test_what_stands_in_the_way_is_warned_of_with_no_detector(name, seed):
    lead = lead_time(name, seed)
    assert np.isnan(lead) if name in HARMLESS else LEAD <= lead < 3


def test_a_wall_that_slants_into_the_corridor_is_in_the_scan_but_no_track():
    world = room(2.5, depth=True, obstacles=(Obstacle(2.5, 0.2, -0.2, (8, 0.1, 1), textured=True),))
    scenes = list(Pipeline(world.camera, ROBOT).run(rendered_frames(world)))
    assert np.isfinite(between(scenes[-1].scan, 0, 20)).all()
    assert not any(track.status != "tentative" for scene in scenes for track in scene.tracks)
