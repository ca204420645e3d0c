import threading
from itertools import islice

import numpy as np
import pytest

from trackers_ros.detection import Detections
from trackers_ros.geometry import Camera
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Frame, Pipeline
from trackers_ros.prefetch import prefetched
from trackers_ros.simulation.drive import rendered_frames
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
