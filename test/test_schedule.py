"""`detect_every="auto"`, and detectors that run on several threads."""

import threading
from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
import pytest

from trackers_ros.detection import Detections
from trackers_ros.errors import InputError
from trackers_ros.io import read_camera, read_frames
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Perception, Pipeline
from trackers_ros.prefetch import in_advance
from trackers_ros.simulation.drive import box_frames, rendered_frames
from trackers_ros.simulation.world import Actor, Manoeuvre, braking_lead

BLANK = np.zeros((540, 960), np.uint8)


def searched(world, ahead=0):
    """The times of the frames that the detector is given. The wheels give our motion."""
    frames, times = list(box_frames(world, 0)), []
    images = [np.random.default_rng(index).integers(0, 255, (9, 16), np.uint8) for index in range(len(frames))]
    shown = [
        replace(f, image=i.repeat(60, 0).repeat(60, 1), detections=None) for f, i in zip(frames, images, strict=True)
    ]
    by_image = {id(each.image): frame for each, frame in zip(shown, frames, strict=True)}

    def detector(image):
        times.append(by_image[id(image)].time)
        return by_image[id(image)].detections

    parameters = Parameters().updated({"tracker.measurers": ["none"], "obstacles.source": "none"})
    list(Pipeline(world.camera, parameters, detector=detector).run(shown, detect_every="auto", ahead=ahead))
    return np.array(times)


@pytest.mark.parametrize("rate", [7, 25])
def test_an_empty_road_is_searched_twice_a_second(rate):
    gaps = np.diff(searched(replace(braking_lead(), ego=Actor(speed=2), actors=(), duration=2, rate=rate)))
    assert np.median(gaps) > 0.4 and gaps.max() <= 0.5 + 1e-6


def test_a_car_that_we_run_into_is_searched_for_in_every_frame_whatever_the_threads_do():
    world = replace(braking_lead(), ego=Actor(speed=5), actors=(Actor(28),), duration=4.6)
    times = searched(world)
    assert times[-6:] == pytest.approx(world.times[-6:])
    assert np.count_nonzero(times < 1.95) <= 12  # of 20, while it is still far
    assert searched(world, ahead=8).tolist() == times.tolist()


def test_no_other_word_serves():
    with pytest.raises(InputError, match="'auto'"):
        Pipeline(braking_lead().camera).run([], detect_every="often")


def test_a_settled_detector_runs_twice_at_once():
    world, both = braking_lead(), threading.Barrier(2)

    def detector(image):
        both.wait(20)
        return Detections.of()

    detector.settled = True
    frames = [replace(frame, image=BLANK, detections=None) for frame in islice(box_frames(world, 0), 4)]
    assert len(list(Pipeline(world.camera, detector=detector).run(frames, ahead=2))) == 4


def test_the_real_model_gives_the_same_scenes_on_several_threads(data, yolox):
    clip = data / "drives" / "kitti-0001"
    parameters = Parameters().updated({"detector.model": str(yolox), "detector.input_pixels": 100_000})

    def states(ahead):
        frames = islice(read_frames(clip / "frames", 10), 12)
        scenes = Pipeline(read_camera(clip / "camera.yaml"), parameters).run(frames, ahead=ahead)
        return [[track.id, *track.box, *track.state] for scene in scenes for track in scene.tracks]

    plain = states(0)
    assert len(plain) > 20
    np.testing.assert_allclose(states(3), plain, atol=1e-6)


def test_work_that_was_begun_is_finished_before_an_error_comes():
    def items():
        yield from range(4)
        raise OSError("the disk is gone")

    taken = []
    with pytest.raises(OSError, match="gone"):
        taken.extend(in_advance(items(), 3))
    assert taken == [0, 1, 2, 3]


def texture(seed):
    return cv2.resize(np.random.default_rng(seed).integers(0, 255, (45, 80), np.uint8), (960, 540))


@pytest.mark.parametrize("overtaken", [False, True])
def test_in_a_bend_what_overtakes_us_is_noticed_at_the_edge_and_the_scene_is_not(overtaken):
    bend = Actor(speed=10, manoeuvres=(Manoeuvre(0, curvature=-0.01),))
    world = replace(braking_lead(), ego=bend, actors=(Actor(12, -3.5),), duration=1.5)
    perception, noticed = Perception(world.camera, Parameters()), []
    for index, frame in enumerate(rendered_frames(world)):
        if overtaken:
            frame.image[280:460, 959 - 16 * index :] = texture(0)[:180, : 1 + 16 * index, None]
        perception.update(frame, [])
        noticed.append(perception.something_enters())
    assert np.mean(noticed[6:]) == pytest.approx(int(overtaken), abs=0.25)  # rows of windows mislead the flow


@pytest.mark.parametrize("found", [False, True])
def test_what_rises_into_a_fixed_view_is_searched_for_in_every_frame_until_it_has_a_track(found):
    ground, thing = texture(0), texture(1)
    frames, tops, times = [], {}, []
    for index in range(30):
        image, top = ground.copy(), 540 - 6 * max(index - 7, 0)
        image[top:, 350:650] = thing[: 540 - top, 350:650]
        frames.append(Frame(index / 10, image))
        tops[id(image)] = index, top

    def detector(image):
        index, top = tops[id(image)]
        times.append(index)
        return Detections.of([[350, top, 650, 540]], [0.9], ["car"]) if found and top < 520 else Detections.of()

    fixed = Parameters().updated({"mount": {"fixed": True, "height": 6.0, "pitch": 0.5}, "detector.tiles": 1})
    list(Pipeline(braking_lead().camera, fixed, detector=detector).run(frames, detect_every="auto"))
    assert sum(2 < index < 12 for index in times) <= 2
    assert (set(range(22, 30)) <= set(times)) != found
