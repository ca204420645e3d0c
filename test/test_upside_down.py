import math
from dataclasses import replace

import numpy as np
import pytest

from trackers_ros.detection import Detections
from trackers_ros.geometry import Camera
from trackers_ros.io.mounts import mount_from
from trackers_ros.parameters import Parameters
from trackers_ros.parameters.settings import MountParameters
from trackers_ros.pipeline import Frame, Pipeline
from trackers_ros.tracking.upright import Upright


@pytest.mark.parametrize("lag", [0, 0.3])
def test_a_camera_that_hangs_gives_the_same_tracks_with_boxes_in_its_own_image(drive, lag):
    camera, frames = drive[0].camera, drive[1][:8]
    boxes = {frame.image.tobytes(): frame.detections for frame in frames}

    def last_scene(camera, roll, turns):
        def network(image):  # like a real one, it finds nothing upside down
            return boxes.get(image.tobytes()) or Detections.of()

        pipeline = Pipeline(camera, Parameters().updated({"mount.roll": roll}), detector=network)
        return list(pipeline.run([Frame(f.time, np.rot90(f.image, turns).copy()) for f in frames], lag=lag))[-1]

    hanging = replace(camera, centre_x=camera.width - 1 - camera.centre_x, centre_y=camera.height - 1 - camera.centre_y)
    clean, other = last_scene(camera, 0, 0), last_scene(hanging, math.pi, 2)
    assert clean.tracks and other.ego.speed == pytest.approx(clean.ego.speed, abs=0.01)
    assert math.cos(other.ego.mount.roll) == pytest.approx(-1, abs=1e-3)
    for ours, theirs in zip(clean.tracks, other.tracks, strict=True):
        np.testing.assert_allclose(theirs.position, ours.position, atol=0.05)
        np.testing.assert_allclose(theirs.box[:2] + ours.box[2:], (camera.width, camera.height), atol=0.5)


@pytest.mark.parametrize(("model", "count"), [("plumb_bob", 5), ("rational_polynomial", 12), ("equidistant", 4)])
def test_the_upright_camera_sees_the_opposite_ray_at_the_opposite_pixel(model, count):
    camera = Camera(640, 480, 500, 510, 300, 250, model, tuple(np.linspace(-0.02, 0.015, count)))
    upright, rays = Upright(camera, MountParameters(roll=-3.1)).camera, np.array([[0.3, -0.2], [-0.4, 0.1]])
    np.testing.assert_allclose(upright.pixels(-rays) + camera.pixels(rays), [(639, 479)] * 2, atol=1e-6)


@pytest.mark.parametrize("axes", [[[0, 0, 1], [1, 0, 0], [0, 1, 0]], np.diag([1, -1, -1])], ids=["optical", "body"])
def test_tf_can_say_that_it_hangs(axes):
    pose = np.eye(4)
    pose[:3, :3], pose[2, 3] = axes, 1.2
    mount = mount_from(pose, None)
    assert (abs(mount.roll), mount.pitch, mount.yaw) == pytest.approx((math.pi, 0, 0))
