"""Metres for cars that are not of the usual size, and for a road that is not flat."""

from dataclasses import replace

import numpy as np
import pytest

from support.worlds import CAMERA, scenes_of, street
from trackers_ros.cli.calibrate import _with_car_scale
from trackers_ros.errors import InputError
from trackers_ros.io.camera_file import read_camera, write_camera
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Pipeline
from trackers_ros.simulation.drive import box_frames
from trackers_ros.simulation.world import Actor
from trackers_ros.tracking import config

USUAL = np.array(config.SIZES["car"][0])


def avenue(factors, cars=26, **options):
    """Cars 11 m apart: parked on our right, and oncoming on our left. We pass the twentieth after 16 s."""
    size = tuple(USUAL * factors)
    parked = [Actor(15 + 11 * index, -4, size=size) for index in range(cars * 3 // 4)]
    oncoming = [Actor(60 + 55 * index, 3.5, np.pi, 8, size=size) for index in range(cars - len(parked))]
    return street(*parked, *oncoming, **{"duration": 19} | options)


def range_errors(world, scenes):
    errors = []
    for scene in scenes:
        truths = np.array([world.truth(actor, scene.ego.time)[0] for actor in world.actors])
        for track in (each for each in scene.tracks if each.status == "tracked" and 6 < each.position[0] < 50):
            truth = truths[np.abs(np.log(truths @ (1, 1j) / (track.position @ (1, 1j))).imag).argmin()]
            errors.append(np.linalg.norm(track.position) / np.linalg.norm(truth) - 1)
    return np.abs(errors)


@pytest.mark.parametrize("factors", [(1.15, 1.15, 1.15), (0.9, 0.9, 0.9), (1, 1, 1.15), (1, 1, 0.9)])
def test_ranges_are_true_after_twenty_cars_of_another_size(factors):
    world = avenue(factors)
    errors = range_errors(world, scenes_of(world)[160:])
    assert len(errors) > 30 and errors.mean() < 0.03


def test_the_size_that_calibrate_keeps_makes_the_first_frames_true(tmp_path, capsys):
    class Frames(list):
        count = None

    world = avenue(1.15, duration=12)
    write_camera(tmp_path / "c.yaml", _with_car_scale(CAMERA, Frames(box_frames(world)), Parameters()))
    camera, start = read_camera(tmp_path / "c.yaml"), replace(world, duration=0.5)
    assert camera.car_scale[0] == pytest.approx(1.15, abs=0.03)
    fresh, taught = (range_errors(start, Pipeline(each).run(box_frames(start, 1))).mean() for each in (CAMERA, camera))
    assert taught < fresh / 3
    assert _with_car_scale(CAMERA, Frames(box_frames(street())), Parameters()).car_scale is None
    assert "not learned" in capsys.readouterr().out


@pytest.mark.parametrize("line", ["car_scale: 110", "car_scale: big", "car_scale: 1\ncar_scale_deviation: -1"])
def test_a_senseless_car_scale_is_refused_by_name(tmp_path, line):
    write_camera(path := tmp_path / "c.yaml", CAMERA)
    path.write_text(f"{path.read_text()}{line}\n")
    with pytest.raises(InputError, match="car_scale"):
        read_camera(path)


@pytest.mark.parametrize("curvature", [-6e-4, 6e-4])
def test_a_crest_or_a_dip_is_not_taken_for_the_cars_size(curvature, monkeypatch):
    """What stands x ahead is lifted by c x² / 2, which moves its box up by c x / 2 focal lengths."""
    world, frames = avenue(1, duration=12), []
    for frame in box_frames(world):
        boxes = frame.detections.boxes
        ahead = CAMERA.focal_y * 1.3 / (boxes[:, 3:] - CAMERA.centre_y)
        lifted = boxes - CAMERA.focal_y * curvature * ahead / 2 * (0, 1, 0, 1)
        frames.append(replace(frame, detections=replace(frame.detections, boxes=lifted)))
    bent = range_errors(world, scenes_of(world, frames=frames)[60:]).mean()
    monkeypatch.setattr(config, "CURVATURE", 0)
    flat = range_errors(world, scenes_of(world, frames=frames)[60:]).mean()
    assert bent < min(0.04, 0.6 * flat)
