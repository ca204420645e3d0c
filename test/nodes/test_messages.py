import json
from contextlib import closing
from dataclasses import fields
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from ament_index_python.packages import get_package_share_directory
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.highlevel import AnyReader
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker

from support.encodings import ENCODED, raw_fields
from support.worlds import scenes_of, street
from trackers_ros import msg
from trackers_ros.collision.levels import LEVELS
from trackers_ros.detection import CLASSES
from trackers_ros.io.images import image_from_message
from trackers_ros.messages.bag_writer import BagWriter, message_types
from trackers_ros.messages.geometry import planar_pose, stamp_at
from trackers_ros.messages.tracks import collisions_fields, scene_from, tracks_fields
from trackers_ros.nodes.images import image_from
from trackers_ros.nodes.wire import built
from trackers_ros.parameters import Parameters
from trackers_ros.simulation.world import Actor, Manoeuvre
from trackers_ros.tracking.track import STATUSES


def test_the_constants_are_the_cores():
    for kind, names in ((msg.Track, CLASSES), (msg.Detection, CLASSES), (msg.Track, STATUSES), (msg.Collision, LEVELS)):
        assert [getattr(kind, name.upper()) for name in names] == list(range(len(names)))


@pytest.mark.parametrize("frame", ["base", "odom"])
def test_a_scene_survives_the_wire(frame):
    world = street(Actor(55, 6, 0.3, 2), Actor(50, 4), manoeuvres=(Manoeuvre(0, 0, 0.004),))
    scene, parameters = scenes_of(world)[-1], Parameters().updated({"tracks_frame": frame})
    tracks = built(msg.TrackArray, tracks_fields(scene, {}, world.camera, parameters))
    collisions = built(msg.CollisionArray, collisions_fields(scene.collisions, {}, "", False, parameters))
    back = scene_from(*(deserialize_message(serialize_message(m), type(m)) for m in (tracks, collisions)))
    assert back.collisions == scene.collisions != ()
    assert (back.ego.speed, back.ego.mount) == (scene.ego.speed, scene.ego.mount)
    for ours, theirs in zip(scene.tracks, back.tracks, strict=True):
        for field in fields(ours):
            assert getattr(theirs, field.name) == pytest.approx(getattr(ours, field.name), abs=1e-9), field.name
    if frame == "odom":
        places = sorted(planar_pose(track.pose.pose)[:2] for track in tracks.tracks)
        np.testing.assert_allclose(places, [(50, 4), (55 + 7.8 * np.cos(0.3), 6 + 7.8 * np.sin(0.3))], atol=1.5)


def test_ros_reads_the_bags_messages_and_knows_their_types(tmp_path):
    world, store = street(Actor(50)), message_types()
    scene = scenes_of(world)[-1]
    with closing(BagWriter(tmp_path / "bag", store, 1.0, world.camera, Parameters())) as bag:
        bag.write(scene, False, np.zeros((48, 64, 3), np.uint8))
    with AnyReader([tmp_path / "bag"]) as reader:
        read = {}
        for connection, _, data in reader.messages():
            package, _, name = connection.msgtype.split("/")
            read[name] = deserialize_message(data, getattr(import_module(f"{package}.msg"), name))
            described = Path(get_package_share_directory(package), "msg", f"{name}.json")
            if described.exists():  # from Iron on
                assert connection.digest == json.loads(described.read_text())["type_hashes"][0]["hash_string"]
    assert read["TrackArray"] == built(msg.TrackArray, tracks_fields(scene, stamp_at(4.9), world.camera, Parameters()))
    shapes = {marker.ns: (marker.type, marker.action) for marker in read["MarkerArray"].markers}
    assert (shapes[""][1], shapes["box"], shapes["id"][0]) == (
        Marker.DELETEALL,
        (Marker.CUBE, Marker.ADD),
        Marker.TEXT_VIEW_FACING,
    )


def test_nan_is_not_sent():
    with pytest.raises(ArithmeticError, match=r"Collision\.probability"):
        built(msg.CollisionArray, {"collisions": [{"probability": np.nan}]})


@pytest.mark.parametrize("name", ENCODED)
def test_cv_bridge_gives_what_a_bag_gives(name):
    message = Image(
        **raw_fields(name, np.random.default_rng(0).integers(0, 255, (32, 48, 3), np.uint8), 4) | {"is_bigendian": 0}
    )
    np.testing.assert_array_equal(image_from(message), image_from_message(message))
