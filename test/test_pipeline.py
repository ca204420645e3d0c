import threading
import weakref
from itertools import islice

import numpy as np
import pytest

from trackers_ros.detection import Detections
from trackers_ros.geometry import Camera
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Frame, Perception, Pipeline
from trackers_ros.prefetch import prefetched
from trackers_ros.simulation.drive import box_frames, rendered_frames
from trackers_ros.simulation.world import braking_lead


def test_working_ahead_changes_no_scene():
    world, threads = braking_lead(), set()
    frames = [Frame(frame.time, frame.image) for frame in islice(rendered_frames(world), 12)]

    def detector(image):
        threads.add(threading.current_thread())
        return Detections.of([np.array([440, 262, 510, 325]) + image.mean() % 1], [0.9], ["car"])

    def states(ahead):
        scenes = Pipeline(world.camera, detector=detector).run(frames, detect_every=2, ahead=ahead)
        return [[scene.ego.speed, *scene.tracks[0].state] for scene in scenes]

    plain = states(0)
    assert threads == {threading.current_thread()}
    np.testing.assert_allclose(states(4), plain, atol=1e-6)
    assert len(threads) == 2


def test_catching_up_between_frames_changes_no_scene():
    world = braking_lead()
    frames, boxes = list(islice(rendered_frames(world), 16)), list(islice(box_frames(world, 0), 16))

    def states(between):
        perception = Perception(world.camera, Parameters())
        for index, frame in enumerate(frames):
            late = [(boxes[index - 4].time, boxes[index - 4].detections)] if index in (4, 7, 10, 13) else []
            if between:
                perception.catch_up(late)
            scene = perception.update(Frame(frame.time, frame.image), [] if between else late)
            yield from ([*track.state, *track.box, track.status == "tracked"] for track in scene.tracks)

    with_the_frame = list(states(False))
    assert len(with_the_frame) >= 12
    np.testing.assert_allclose(list(states(True)), with_the_frame, atol=1e-6)


def test_large_images_do_not_pile_up_while_no_detections_come():
    pipeline, random, images = Pipeline(Camera(1920, 1080, 1700, 1700, 960, 540)), np.random.default_rng(0), []
    for index in range(40):
        image = random.integers(0, 255, (27, 48), np.uint8).repeat(40, axis=0).repeat(40, axis=1)
        pipeline.update(Frame(index / 30, image), detect=False)
        images.append(weakref.ref(image))
    assert sum(image() is not None for image in images) <= 20


def test_prefetching_is_bounded_and_an_error_comes_in_its_turn():
    made, taken = [], []

    def items():
        for item in range(10):
            made.append(item)
            yield item
        raise OSError("the disk is gone")

    with pytest.raises(OSError, match="gone"):
        for item in prefetched(items(), 3):
            taken.append(item)
            assert len(made) <= len(taken) + 3
    assert taken == list(range(10))


def test_a_crowd_that_moves_as_one_keeps_its_numbers_and_is_not_taken_for_a_nod():
    camera = Camera(3840, 2160, 3000, 3000, 1920, 1080, mount=MountParameters(150, 1.2, fixed=True))
    pipeline, random = Pipeline(camera), np.random.default_rng(0)
    corners = np.indices((40, 15)).reshape(2, -1).T * (90, 120) + (100, 100)
    for step in range(24):
        boxes = np.hstack([corners, corners + (36, 75)]) + (0, 8 * step, 0, 8 * step) + random.normal(0, 0.5, (600, 4))
        order = random.permutation(600) if step else np.arange(600)
        scene = pipeline.update(Frame(step / 10, detections=Detections.of(boxes[order], [0.9] * 600, ["car"] * 600)))
    assert [track.id for track in scene.tracks] == list(range(600))
    np.testing.assert_allclose([track.box for track in scene.tracks], boxes, atol=20)
    assert abs(scene.ego.mount.pitch - 1.2) < 3 / 3000
