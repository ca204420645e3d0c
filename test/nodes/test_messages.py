from dataclasses import fields

import cv2
import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Image

from support.graph import header_at
from support.worlds import scenes_of, street
from trackers_ros import msg
from trackers_ros.collision.levels import LEVELS
from trackers_ros.detection import CLASSES
from trackers_ros.nodes import messages
from trackers_ros.nodes.images import image_from
from trackers_ros.parameters import Parameters
from trackers_ros.simulation.world import Actor
from trackers_ros.tracking.track import STATUSES


def test_the_constants_are_the_cores():
    for kind, names in ((msg.Track, CLASSES), (msg.Detection, CLASSES), (msg.Track, STATUSES), (msg.Collision, LEVELS)):
        assert [getattr(kind, name.upper()) for name in names] == list(range(len(names)))


def test_a_scene_survives_the_wire():
    scene = scenes_of(street(Actor(55, 0.3, 0.1, 2), Actor(60, 4)))[-1]
    tracks = msg.TrackArray(
        header=header_at(0),
        ego=messages.ego_message(scene.ego, Parameters()),
        tracks=[messages.track_message(track) for track in scene.tracks],
    )
    collisions = msg.CollisionArray(collisions=[messages.collision_message(each) for each in scene.collisions])
    back = messages.scene_from(*(deserialize_message(serialize_message(m), type(m)) for m in (tracks, collisions)))
    assert back.collisions == scene.collisions != ()
    assert (back.ego.speed, back.ego.mount) == (scene.ego.speed, scene.ego.mount)
    for ours, theirs in zip(scene.tracks, back.tracks, strict=True):
        for field in fields(ours):
            assert getattr(theirs, field.name) == pytest.approx(getattr(ours, field.name)), field.name


BGR = np.zeros((32, 48, 3), np.uint8) + np.uint8([40, 120, 200])
GREY = cv2.cvtColor(BGR, cv2.COLOR_BGR2GRAY)


@pytest.mark.parametrize("padding", [0, 8])
@pytest.mark.parametrize(
    ("encoding", "pixels", "expected"),
    [
        ("bgr8", BGR, BGR),
        ("rgb8", BGR[..., ::-1], BGR),
        ("bgra8", np.dstack([BGR, GREY]), BGR),
        ("mono8", GREY, GREY),
        ("mono16", (GREY.astype(int) * 256 + 9).astype("<u2"), GREY),
        ("mono16", (GREY.astype(int) * 256 + 9).astype(">u2"), GREY),
        ("yuv422", np.tile(np.uint8([81, 132, 169, 132]), (32, 24)), BGR),
        ("yuv422_yuy2", np.tile(np.uint8([132, 81, 132, 169]), (32, 24)), BGR),
        ("bayer_rggb8", np.tile(np.uint8([[200, 120], [120, 40]]), (16, 24)), BGR),
        ("bayer_grbg8", np.tile(np.uint8([[120, 200], [40, 120]]), (16, 24)), BGR),
    ],
)
def test_encodings(encoding, pixels, expected, padding):
    data = b"".join(row.tobytes() + bytes(padding) for row in pixels)
    big = pixels.dtype.byteorder == ">"
    message = Image(width=48, height=32, encoding=encoding, step=len(data) // 32, is_bigendian=big, data=data)
    np.testing.assert_allclose(image_from(message).astype(int), expected, atol=3)
