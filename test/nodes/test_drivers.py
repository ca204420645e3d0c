"""Drivers as they come, cameras that have none, and what a node says when too little reaches it."""

import array
import signal
import time
from dataclasses import replace

import cv2
import numpy as np
import pytest
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from support.cameras import HttpCamera, RtspCamera, number_of, numbered
from support.files import RENDERED_CAMERA
from support.graph import SENSOR, Feed, boxes_message, header_at
from support.networks import red_finder
from support.stock_driver import start_driver
from trackers_ros.detection import Detections
from trackers_ros.geometry.boxes import overlap
from trackers_ros.io.stamps import seconds
from trackers_ros.msg import DetectionArray
from trackers_ros.nodes import detector_node
from trackers_ros.nodes.health import ERROR, OK
from trackers_ros.nodes.image_input import ImageInput
from trackers_ros.nodes.images import image_from, image_message
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.tracker_node import TrackerNode

RELIABLE, BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT


class Listener(ManagedNode):
    def __init__(self, **options):
        super().__init__("detector_node", **options)
        self.seen = []

    def activate(self):
        images = ImageInput(self, lambda message: self.seen.append((message.header, images.pixels(message))), slow=True)


@pytest.mark.parametrize(("kind", "name"), [(Image, "image"), (CompressedImage, "image/compressed")])
def test_images_are_taken_reliably_while_all_their_publishers_offer_that(graph, kind, name):
    def asked():
        return [each.qos_profile.reliability for each in graph.node.get_subscriptions_info_by_topic(topic)]

    topic = f"{graph.namespace}/{name}"
    node = graph.host(Listener, {f"qos_overrides.{topic}.subscription.depth": 7})
    graph.node.create_publisher(kind, topic, 1)
    graph.wait(lambda: asked() == [RELIABLE])
    second = graph.node.create_publisher(kind, topic, SENSOR)
    graph.wait(lambda: asked() == [BEST_EFFORT])
    graph.node.destroy_publisher(second)
    graph.wait(lambda: asked() == [RELIABLE])
    # Or a dump of the parameters would fix the reliability for the next run.
    assert list(node.get_parameters_by_prefix(f"qos_overrides.{topic}.subscription")) == ["depth"]


def test_images_that_dds_loses_are_reported_with_the_profile(graph, tmp_path):
    (tmp_path / "frames").mkdir()
    cv2.imwrite(str(tmp_path / "frames" / "0.png"), np.zeros((375, 1242, 3), np.uint8))
    detector = graph.start("detector_node", {"detector.model": red_finder(tmp_path / "m.onnx", "yolox")})
    start_driver(graph, "best_effort", 600, tmp_path / "frames")
    graph.wait(lambda: graph.log("driver"))
    while "never came" not in graph.log("detector_node"):  # a halt makes sure of losses, however fast the machine
        assert graph.processes["driver"].poll() is None, graph.log("detector_node")
        detector.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        detector.send_signal(signal.SIGCONT)
        time.sleep(1)
    assert "config/fastdds.xml" in graph.log("detector_node").partition("never came")[2]


def test_the_profile_is_named_even_if_no_image_arrives(graph):
    graph.node.create_publisher(Image, "image", SENSOR)
    graph.host(Listener)
    health = graph.diagnostics()
    graph.wait(lambda: "or every image is lost" in health["detector_node"].message)
    assert "config/fastdds.xml" in health["detector_node"].message


def test_h264_on_a_topic_is_decoded_whole_though_the_node_skips_images(graph):
    av = pytest.importorskip("av")
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.options = 160, 96, "yuv420p", {"tune": "zerolatency"}
    node, camera = graph.host(Listener), graph.node.create_publisher(CompressedImage, "image/compressed", 50)

    def send(index):
        [packet] = encoder.encode(av.VideoFrame.from_ndarray(numbered(index), format="bgr24"))
        data = array.array("B", bytes(packet))
        camera.publish(CompressedImage(header=header_at(index / 10), format="h264", data=data))

    graph.await_listeners(camera)
    send(0)
    graph.wait(lambda: node.seen and [each.qos_profile.depth for each in node.subscriptions] == [50])
    for index in range(1, 21):
        send(index)
    graph.wait(lambda: node.seen[-1][0] == header_at(2))
    assert number_of(node.seen[-1][1]) == 20 and len(node.seen) < 10


@pytest.mark.parametrize("kind", [RtspCamera, HttpCamera])
def test_the_player_drives_a_live_camera_that_comes_late(graph, tmp_path, kind):
    camera = kind(tmp_path, lambda index: np.pad(numbered(index), ((0, 84), (0, 160), (0, 0))))
    camera.stop()
    settings = {"player.input": camera.address, "camera.file": str(RENDERED_CAMERA)}
    graph.start("player_node", settings, environment={"no_proxy": "127.0.0.1"})
    images, calibrations = graph.collect(Image, "image"), graph.collect(CameraInfo, "camera_info")
    health = graph.diagnostics()
    graph.wait(lambda: health["player_node"].level == ERROR and "refused" in graph.log("player_node"))
    said = health["player_node"].message
    camera.start()
    try:
        graph.wait(lambda: len(images) > 5 and calibrations and health["player_node"].level != ERROR)
        assert graph.stop("player_node") == 0
    finally:
        camera.stop()
    assert number_of(image_from(images[-1])) > number_of(image_from(images[0]))
    assert seconds(images[-1].header.stamp) == pytest.approx(time.time(), abs=30)
    assert calibrations[-1].width == 320 and calibrations[-1].k[0] > 0
    assert "***@127.0.0.1" in said and "s3cret" not in said + graph.log("player_node")


def test_a_slow_detector_says_so_and_does_not_blame_the_camera(graph, tmp_path, monkeypatch):
    def slow(image):
        time.sleep(0.3)
        return Detections.of()

    (tmp_path / "m.onnx").touch()
    monkeypatch.setattr(detector_node, "load_detector", lambda _: slow)
    node = graph.host(detector_node.DetectorNode, {"detector.model": str(tmp_path / "m.onnx"), "input_timeout": 0.25})
    camera, boxes = graph.node.create_publisher(Image, "image", SENSOR), graph.collect(DetectionArray, "detections")
    graph.wait(camera.get_subscription_count)
    for step in range(2):
        camera.publish(image_message(numbered(step), header_at(step)))
        graph.wait(lambda step=step: len(boxes) > step)
    assert node.diagnose()[0].startswith("the detector is too slow: an image takes 0.")
    graph.wait(lambda: node.diagnose()[0] == "no images come")


def test_the_tracker_tells_a_slow_detector_from_one_that_has_stopped(graph, drive):
    world, frames = drive
    graph.host(TrackerNode, {"mount.height": 1.4, "input_timeout": 0.4})
    detector, feed = graph.node.create_publisher(DetectionArray, "detections", 1), Feed(graph, world.camera)
    later = iter(frames)
    for _ in range(12):
        feed.send(next(later))
    detector.publish(boxes_message(frames[0], header_at(0)))
    for reason in ("the detector is too slow", "no detections come"):
        while feed.tracks[-1].reason != reason:
            graph.spin(lambda: False, 0.2)
            feed.send(next(later))


def test_boxes_of_no_use_are_pointed_out_once(graph, drive, capfd):
    world, frames = drive
    graph.host(TrackerNode, {"mount.height": 1.4, "input_timeout": 10})
    feed, health = Feed(graph, world.camera, boxes=True), graph.diagnostics()
    for frame in frames[:14]:
        feed.send(replace(frame, detections=replace(frame.detections, boxes=frame.detections.boxes / 960)))
    graph.wait(lambda: "are they fractions" in health["tracker_node"].message)
    graph.spin(lambda: False, 1.1)
    assert health["tracker_node"].level != OK and capfd.readouterr().err.count("are they fractions") == 1


def test_the_detector_sees_a_hanging_cameras_image_upright(graph, drive, yolox):
    frame = drive[1][0]
    graph.host(detector_node.DetectorNode, {"detector.model": str(yolox), "mount.roll": 3.1416})
    camera, boxes = graph.node.create_publisher(Image, "image", SENSOR), graph.collect(DetectionArray, "detections")
    graph.wait(camera.get_subscription_count)
    camera.publish(image_message(cv2.rotate(frame.image, cv2.ROTATE_180), header_at(0)))
    graph.wait(lambda: boxes)
    sure = [each.box for each in boxes[0].detections if each.score > 0.5]
    upright = np.array([[960 - box.right, 540 - box.bottom, 960 - box.left, 540 - box.top] for box in sure])
    assert sum(overlap(upright, box).max() > 0.5 for box in frame.detections.boxes) >= 2
