"""Seeded, random messages go to every callback of every node."""

import array
import itertools
import math
import re

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from support.files import ROOT
from support.graph import boxes_message, header_at, pose
from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.compressor_node import CompressorNode
from trackers_ros.nodes.detector_node import DetectorNode
from trackers_ros.nodes.images import camera_message, image_message
from trackers_ros.nodes.managed import ManagedNode
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.nodes.traffic_node import TrafficNode
from trackers_ros.nodes.visualizer_node import VisualizerNode
from trackers_ros.simulation import roadside

FLOATS = [0.0, -1.0, 1e-300, 0.5, 37.0, -900.0, 1e6, 1e11, 1e300, math.inf, -math.inf, math.nan]
WORDS = ["", "odom", "base_link", "mono16", "nv12", "yuyv", "bayer_rggb8", "32FC1", "equidistant", "ä\n=/"]


def leaves(message):
    for name, kind in message.get_fields_and_field_types().items():
        value = getattr(message, name)
        yield message, name, kind
        for inner in value if isinstance(value, list) else [value]:
            if hasattr(inner, "get_fields_and_field_types"):
                yield from leaves(inner)


def spoil(message, random):
    """Give one to three fields wild values that their types allow."""
    fields = [leaf for leaf in leaves(message) if "/" not in leaf[2] or leaf[2].startswith("sequence")]
    for owner, name, kind in (fields[index] for index in random.integers(len(fields), size=random.integers(1, 4))):
        value = getattr(owner, name)
        if isinstance(value, np.ndarray):
            value[random.integers(len(value))] = random.choice(FLOATS)
        elif isinstance(value, list | array.array):
            setattr(owner, name, value[: random.integers(len(value) + 1)])
        elif match := re.fullmatch(r"(u?)int(\d+)", kind):
            most = 2 ** (int(match[2]) - (not match[1])) - 1
            setattr(owner, name, [0, 1, 7, 33, most, most if match[1] else -5][random.integers(6)])
        else:
            setattr(owner, name, type(value)(random.choice({str: WORDS, bool: [0, 1]}.get(type(value), FLOATS))))
    return message


def numbers(message):
    for owner, name, kind in leaves(message):
        if "double" in kind or "float" in kind:
            yield from np.ravel(getattr(owner, name))
    if isinstance(message, PointCloud2):
        yield np.frombuffer(message.data, "<f4").sum(dtype=float)


@pytest.mark.parametrize("seed", [0, 5, 26, 28])
def test_no_exception_escapes_and_no_nan_is_published(graph, drive, yolox, monkeypatch, seed):
    (world, frames), random, published = drive, np.random.default_rng(seed), []
    settings = {"input_timeout": 60, "detector.model": str(yolox), "detector.input_pixels": 20_000}
    settings |= {"tracks_frame": ["base", "odom"][seed % 2], "visualizer.view": ["above", "behind", "track"][seed % 3]}
    monkeypatch.setattr(ManagedNode, "wanted", lambda node, topic: topic in node._outputs)
    kinds = DetectorNode, TrackerNode, CollisionNode, VisualizerNode, CompressorNode
    nodes = [graph.host(kind, settings) for kind in kinds]
    for node in nodes:
        for topic, publisher in node._outputs.items():
            monkeypatch.setattr(publisher, "publish", lambda message, topic=topic: published.append((topic, message)))

    def deliver(topic, message):
        message = spoil(message, random) if random.random() < 0.3 else message
        for node in nodes:
            for subscription in list(node.subscriptions):
                if subscription.topic_name == f"{graph.namespace}/{topic}":
                    subscription.callback(message)
            for guard in [*node.guards] * 2:
                guard.callback()

    counts = {}
    for frame in frames:
        time = frame.time + random.choice([0, -0.15, 7, -30], p=[0.94, 0.02, 0.02, 0.02])
        odometry = Odometry(header=Header(frame_id="odom"))
        odometry.twist.twist.linear.x, odometry.pose.pose = 14.0, pose(14 * time, 0, 0)
        deliver("odom", odometry)
        deliver(
            "plan", Path(header=Header(frame_id="odom"), poses=[PoseStamped(pose=pose(x, 0, 0)) for x in (0, 50, 200)])
        )
        deliver("camera_info", camera_message(world.camera, header_at(time)))
        deliver("detections", boxes_message(frame, header_at(time)))
        deliver("image", image_message(frame.image, header_at(time)))
        while published:
            topic, message = published.pop(0)
            if topic == "camera_scan":  # in its ranges, NaN and infinity have meanings
                assert not any(each <= 0 for each in message.ranges)
            else:
                assert np.isfinite(list(numbers(message))).all(), topic
            counts[topic] = counts.get(topic, 0) + 1
            if topic in ("camera_scan", "tracks", "collisions"):
                deliver(topic, message)
    assert len(counts) >= 11 and min(counts.values()) > 10  # more where our neighbours' messages are installed
    assert [cause for node in nodes for cause in node.health.drops if cause.startswith("failure")] == []


def test_traffic_node_takes_wild_tracks(graph, monkeypatch):
    world, random, published = roadside.traffic(12), np.random.default_rng(0), []
    settings = {"input_timeout": 60, "traffic.site": str(ROOT / "config/rendered_site.yaml"), "traffic.interval": 1.0}
    settings["camera.file"] = str(ROOT / "config/rendered_roadside_camera.yaml")
    tracker, node = (
        graph.host(
            kind, settings if kind is TrafficNode else {"camera.file": settings["camera.file"], "input_timeout": 60}
        )
        for kind in (TrackerNode, TrafficNode)
    )
    [take] = [each.callback for each in node.subscriptions if each.topic_name.endswith("/tracks")]
    monkeypatch.setattr(node._outputs["traffic"], "publish", published.append)
    monkeypatch.setattr(
        tracker._outputs["tracks"],
        "publish",
        lambda message: take(spoil(message, random) if random.random() < 0.5 else message),
    )
    feed = {each.topic_name.rpartition("/")[2]: each.callback for each in tracker.subscriptions}
    for frame in itertools.islice(roadside.roadside_frames(world, boxes=True), 120):
        feed["detections"](boxes_message(frame, header_at(frame.time)))
        feed["image"](image_message(frame.image, header_at(frame.time)))
        for guard in [*tracker.guards] * 2:
            guard.callback()
    assert sum(row.count for message in published for row in message.finished) > 4
    assert all(np.isfinite(list(numbers(message))).all() for message in published)
    assert [cause for cause in node.health.drops if cause.startswith("failure")] == []
