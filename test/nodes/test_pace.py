from types import SimpleNamespace

import pytest
from sensor_msgs.msg import Image
from std_msgs.msg import Float32

from support.graph import Feed, header_at
from trackers_ros.nodes import pace
from trackers_ros.nodes.compressor_node import CompressorNode
from trackers_ros.nodes.detector_node import DetectorNode
from trackers_ros.nodes.images import image_message
from trackers_ros.nodes.tracker_node import TrackerNode


@pytest.mark.parametrize(
    ("stamps", "admitted"),
    [
        ([index / 30 for index in range(8)], [0, 3, 6]),
        ([index / 10 + 0.004 * (-1) ** index for index in range(8)], list(range(8))),
        ([0] * 8, [0, 3, 6]),
        ([index / 1e4 for index in range(8)], [0, 6]),
        ([5, 0, 0.03, 0.06, 0.1], [0, 1, 4]),
    ],
    ids=["fast", "jittery", "repeated", "crawling", "set back"],
)
def test_ten_images_a_second_are_admitted(monkeypatch, stamps, admitted):
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=iter(index / 30 for index in range(8)).__next__))
    gate = pace.Pace()
    assert [index for index, stamp in enumerate(stamps) if gate.admits(Image(header=header_at(stamp)), 10)] == admitted


@pytest.mark.parametrize(("kind", "count"), [("onnx", 2), ("background", 4)])
def test_only_a_network_skips_images(graph, drive, yolox, monkeypatch, kind, count):
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=lambda: 0.0))
    settings = {"detector.model": str(yolox), "detector.input_pixels": 20_000, "mount.fixed": True, "mount.height": 1.4}
    node, sent = graph.host(DetectorNode, settings | {"detector.kind": kind, "mount.pitch": 0.0}), []
    monkeypatch.setattr(node, "send", lambda _, fields: sent.append(fields))
    for step in range(4):
        node._on_image(image_message(drive[1][0].image, header_at(step / 30)))
    assert len(sent) == count


def test_the_rate_follows_the_trackers_demand_for_as_long_as_that_comes(graph, drive):
    node = graph.host(CompressorNode, {"detection_schedule": "auto", "detection_rate": 20.0, "input_timeout": 0.8})
    assert node._demand.rate == 20
    graph.host(TrackerNode, {"mount.height": 1.4})
    asked, feed = graph.collect(Float32, "detection_interval"), Feed(graph, drive[0].camera, boxes=True)
    for frame in drive[1]:
        feed.send(frame)
        if graph.spin(lambda: asked and node._demand.rate == pytest.approx(1 / asked[-1].data), 0.1):
            break
    assert 2 <= node._demand.rate <= 10
    graph.wait(lambda: node._demand.rate == 20, 5)
