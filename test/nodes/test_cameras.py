"""What real camera drivers do, over DDS."""

import array
import time
from dataclasses import replace

import cv2
import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from support.encodings import raw_fields
from support.graph import SENSOR, Feed, header_at
from trackers_ros.detection import Detections
from trackers_ros.drawing.overlay import Painter
from trackers_ros.msg import CollisionArray, TrackArray
from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.health import ERROR, OK, WARN
from trackers_ros.nodes.image_input import ImageInput
from trackers_ros.nodes.images import camera_message, image_message
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.nodes.visualizer_node import VisualizerNode
from trackers_ros.pipeline import Pipeline

PATIENT = {"mount.height": 1.4, "input_timeout": 10}
SMALL = np.zeros((48, 64), np.uint8)


def played(feed, frames, **options):
    for frame in frames:
        feed.send(frame, **options)
    return feed.tracks[-1]


def ranges(message):
    return [track.pose.pose.position.x for track in message.tracks]


@pytest.fixture(scope="module")
def expected(drive):
    scene = list(Pipeline(drive[0].camera).run(drive[1][:6]))[-1]
    return pytest.approx([track.position[0] for track in scene.tracks], rel=0.03)


@pytest.mark.parametrize(
    ("name", "qos"), [("nv12", SENSOR), ("mono16 big-endian", 5), ("bayer_grbg8", 5), ("yuv422", SENSOR)]
)
def test_any_encoding_from_any_kind_of_publisher(graph, drive, expected, name, qos):
    def encode(image, header):
        fields = raw_fields(name, image, 16)
        return Image(header=header, **fields | {"data": array.array("B", fields["data"])})

    graph.host(TrackerNode, PATIENT)
    last = played(Feed(graph, drive[0].camera, boxes=True, qos=qos), drive[1][:6], encode=encode)
    assert last.valid and ranges(last) == expected


def test_qos_can_be_overridden(graph):
    graph.host(TrackerNode, {f"qos_overrides.{graph.namespace}/image.subscription.reliability": "reliable"})
    graph.wait(lambda: graph.node.count_subscribers(f"{graph.namespace}/image"))
    [subscription] = graph.node.get_subscriptions_info_by_topic(f"{graph.namespace}/image")
    assert subscription.qos_profile.reliability == ReliabilityPolicy.RELIABLE


def jpeg(image, header, cut=0):
    data = cv2.imencode(".jpg", image)[1].tobytes()
    return CompressedImage(header=header, format="jpeg", data=array.array("B", data[: len(data) - cut]))


@pytest.mark.parametrize("given", ["cam", "cam/compressed"])
def test_only_compressed_images_and_a_corrupt_one(graph, drive, expected, given):
    graph.host(TrackerNode, PATIENT, remap=[f"image:={given}"])
    feed, health = (
        Feed(graph, drive[0].camera, image="cam/compressed", boxes=True, kind=CompressedImage),
        graph.diagnostics(),
    )
    assert ranges(played(feed, drive[1][:6], encode=jpeg)) == expected
    feed.images.publish(jpeg(drive[1][6].image, header_at(0.6), cut=900))
    graph.wait(lambda: health["tracker_node"].values.get("dropped: bad message on image") == "1")
    assert "corrupt" in health["tracker_node"].message


def test_bad_images_give_one_error_that_names_the_cause(graph, drive, capfd):
    graph.host(TrackerNode, PATIENT)
    feed, health = Feed(graph, drive[0].camera), graph.diagnostics()
    played(feed, drive[1][:1])
    for message, cause in [
        (Image(width=64, height=48, encoding="16UC1"), "depth image"),
        (Image(width=64, height=48, encoding="bgr8"), "cannot hold"),
        (image_message(SMALL, header_at(1)), "64x48 but the calibration is for 960x540"),
    ]:
        feed.images.publish(message)
        graph.wait(lambda cause=cause: cause in health["tracker_node"].message)
    assert capfd.readouterr().err.count("[ERROR]") == 1


@pytest.mark.parametrize("when", ["latched", "late"])
def test_a_camera_info_that_comes_once_with_no_stamp(graph, drive, expected, when):
    info = camera_message(drive[0].camera, Header())
    qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL) if when == "latched" else 1
    publisher = graph.node.create_publisher(CameraInfo, "camera_info", qos)
    publisher.publish(info)
    graph.host(TrackerNode, PATIENT)
    feed, health = Feed(graph, None, boxes=True), graph.diagnostics()
    if when == "late":
        publisher.publish(CameraInfo())
        assert not played(feed, [replace(drive[1][0], time=-0.1)]).calibrated
        publisher.publish(info)
    graph.wait(lambda: health["tracker_node"].values.get("calibration") == "camera_info")
    last = played(feed, drive[1][:6])
    assert last.calibrated and ranges(last) == expected


def test_without_a_calibration_the_assumption_is_stated_and_covariances_widen(graph, drive):
    graph.host(TrackerNode, PATIENT)
    feed, health, frames = Feed(graph, None, boxes=True), graph.diagnostics(), iter(drive[1])
    while "field of view of 60° is assumed" not in health["tracker_node"].message:
        feed.send(next(frames))
    assert all(track.pose.covariance[0] > (0.3 * track.pose.pose.position.x) ** 2 for track in feed.tracks[-1].tracks)
    assert "the parameters, since" in health["tracker_node"].values["mount"]


def test_a_rectified_topic_takes_the_projection(graph, drive, expected):
    graph.host(TrackerNode, PATIENT, remap=["image:=image_rect_color"])
    info, publisher = (
        camera_message(drive[0].camera, Header()),
        graph.node.create_publisher(CameraInfo, "camera_info", 1),
    )
    info.k[0], info.k[4], info.d = 900, 900, [-0.3, 0.1, 0.0, 0.0, 0.0]
    feed = Feed(graph, None, image="image_rect_color", boxes=True)
    publisher.publish(info)
    assert ranges(played(feed, drive[1][:6])) == expected


def test_a_change_of_size_restarts_the_tracks(graph, drive, caplog):
    caplog.set_level("INFO", "trackers_ros")
    graph.host(TrackerNode, PATIENT)
    feed = Feed(graph, drive[0].camera, boxes=True)
    before = played(feed, drive[1][:4])
    after = played(feed, drive[1][4:8], encode=lambda image, header: image_message(cv2.pyrDown(image), header))
    assert after.image_width == 480 and min(ranges(after)) == pytest.approx(min(ranges(before)), rel=0.1)
    assert not {track.id for track in before.tracks} & {track.id for track in after.tracks}
    assert caplog.text.count("the camera changed") == 1


@pytest.mark.parametrize("stamp", [Header(), header_at(0)], ids=["zero", "repeated"])
def test_useless_stamps_give_way_to_the_time_of_arrival(graph, drive, caplog, stamp):
    world, frames = drive
    for kind in (TrackerNode, CollisionNode, VisualizerNode):
        graph.host(kind, PATIENT)
    collisions, pictures = graph.collect(CollisionArray, "collisions"), graph.collect(Image, "image_annotated")
    feed = Feed(graph, world.camera, listeners=2, boxes=True)
    for frame in frames[:3]:
        feed.images.publish(image_message(frame.image, stamp))
        graph.spin(lambda: False, 0.1)
    played(feed, frames[3:12], header=stamp)
    times = [message.header.stamp.sec + message.header.stamp.nanosec / 1e9 for message in feed.tracks[1:]]
    assert (np.diff(times) > 0).all() and times[-1] == pytest.approx(time.time(), abs=30)
    graph.wait(lambda: collisions[-1].header == feed.tracks[-1].header)
    assert collisions[-1].valid and any(track.status == track.TRACKED for track in feed.tracks[-1].tracks)
    assert len(pictures) > 5 and caplog.text.count("arrival time serves") == 1


def test_stale_and_lost_images_are_counted(graph):
    graph.host(TrackerNode, PATIENT)
    feed, health = Feed(graph, None), graph.diagnostics()
    for step in (0, 1, 2, 3, 5, 4, 6, 9, 10, 13, 14):
        feed.images.publish(image_message(SMALL, header_at(step / 10)))
        graph.spin(lambda: False, 0.05)
    graph.wait(lambda: "config/fastdds.xml" in health["tracker_node"].message)
    graph.wait(lambda: health["tracker_node"].values.get("dropped: image lost on the way") == "5")
    assert health["tracker_node"].values["dropped: stale image"] == "1"


def test_the_newest_image_wins_and_the_rest_are_counted(graph):
    seen = []

    class Slow(ManagedNode):
        def activate(self):
            ImageInput(self, lambda message: (seen.append(message.header), time.sleep(0.05)))

    node, publisher = (
        graph.host(lambda **options: Slow("detector_node", **options)),
        graph.node.create_publisher(Image, "image", 9),
    )
    graph.await_listeners(publisher)
    for burst in range(1, 5):
        for step in range(6 * burst - 5, 6 * burst + 1):
            publisher.publish(image_message(SMALL, header_at(step / 100)))
        time.sleep(0.1)
        graph.wait(lambda burst=burst: len(seen) == burst)
    assert seen == [header_at(0.06 * burst) for burst in range(1, 5)]
    assert node.health.drops == {"image skipped while busy": 2 + 3 * 5}


def test_simulated_time_without_a_clock_is_pointed_out(graph):
    graph.host(CollisionNode, {"use_sim_time": True})
    health, collisions = graph.diagnostics(), graph.collect(CollisionArray, "collisions")
    graph.wait(lambda: "nothing comes on /clock" in health["collision_node"].message)
    assert collisions and not collisions[-1].valid


def test_two_cameras_share_nothing(graph, drive):
    for side in ("left", "right"):
        for kind in (TrackerNode, CollisionNode, VisualizerNode):
            graph.host(kind, PATIENT | {"frame_prefix": f"{side}/"}, f"/{side}")
    health, tracks = graph.diagnostics(), [graph.collect(TrackArray, f"{side}/tracks") for side in ("left", "right")]
    publisher = graph.node.create_publisher(Image, "left/image", 1)
    graph.await_listeners(publisher)
    graph.wait(lambda: len(health) == 6)
    publisher.publish(image_message(drive[1][0].image, header_at(0)))
    graph.wait(lambda: tracks[0])
    assert (tracks[0][0].header.frame_id, tracks[0][0].ego.odom_frame, tracks[1]) == ("left/base_link", "left/odom", [])
    topics = {name for name, _ in graph.node.get_topic_names_and_types() if not name.startswith(graph.namespace)}
    assert topics <= {"/diagnostics", "/parameter_events", "/rosout", "/tf", "/tf_static"}


def test_the_visualizer_receives_only_what_somebody_wants_drawn(graph):
    def inputs():
        return {each.topic_name.rpartition("/")[2] for each in node.subscriptions}

    node = graph.host(VisualizerNode)
    assert not inputs()
    for kind, topic, needs in ((MarkerArray, "markers", set()), (Image, "image_annotated", {"image"})):
        viewer = graph.node.create_subscription(kind, topic, lambda _: None, 1)
        graph.wait(lambda needs=needs: inputs() == {"tracks", "collisions", "camera_scan"} | needs)
        graph.node.destroy_subscription(viewer)
        graph.wait(lambda: not inputs())


def test_the_visualizer_draws_with_the_trackers_camera(graph, drive, monkeypatch):
    cameras, paint = [], Painter.paint
    monkeypatch.setattr(Painter, "paint", lambda *given: cameras.append(given[2].camera) or paint(*given))
    for kind in (TrackerNode, VisualizerNode):
        graph.host(kind, PATIENT)
    graph.collect(Image, "image_annotated")
    feed, frames = Feed(graph, drive[0].camera, listeners=2, boxes=True), iter(drive[1])
    while not any(cameras):
        feed.send(next(frames))
    np.testing.assert_allclose(cameras[-1].matrix, drive[0].camera.matrix)


def test_diagnostics_tell_rates_latency_and_why_we_are_blind(graph, drive):
    world, frames = drive
    graph.host(TrackerNode, PATIENT)
    feed, health = Feed(graph, world.camera, boxes=True), graph.diagnostics()
    played(feed, frames[:8])
    graph.wait(lambda: health["tracker_node"].values.get("ego-motion") == "from the images")
    level, _, values = health["tracker_node"]
    assert level in (OK, WARN) and values["image"] == "fine"
    assert float(values["image in (Hz)"]) > 0 < float(values["tracks out (Hz)"])
    assert float(values["latency, median (ms)"]) == pytest.approx(1000 * (time.time() - 1000), abs=60_000)
    played(feed, [replace(frames[8], image=frames[8].image * 0)])
    graph.wait(lambda: health["tracker_node"].values["image"] == "dark and blank")
    level, _, values = health["tracker_node"]
    assert level == ERROR and values["ego-motion"].startswith("speed not valid")


def test_an_ended_track_vanishes_and_empty_arrays_still_come(graph, drive):
    world, frames = drive
    for kind in (TrackerNode, CollisionNode, VisualizerNode):
        graph.host(kind, PATIENT)
    markers, feed = graph.collect(MarkerArray, "markers"), Feed(graph, world.camera, boxes=True)
    graph.wait(lambda: graph.node.count_subscribers("collisions"))
    played(feed, frames[:5])
    graph.wait(lambda: markers and "box" in {marker.ns for marker in markers[-1].markers})
    last = played(feed, [replace(frame, detections=Detections.of()) for frame in frames[5:35:2]])
    assert last.valid and not last.tracks
    graph.wait(lambda: {marker.ns for marker in markers[-1].markers} == {"", "vehicle"})
