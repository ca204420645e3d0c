"""A detector on another host. benchmarks/two_hosts.py makes the hosts, and times the same."""

import os
import subprocess
import sys
from types import SimpleNamespace

import cv2
import pytest
import yaml
from sensor_msgs.msg import CompressedImage, Image

from support.files import ROOT
from support.graph import SENSOR, header_at
from support.lossy_link import obstacle
from trackers_ros.nodes import pace
from trackers_ros.nodes.compressor_node import CompressorNode
from trackers_ros.nodes.health import ERROR
from trackers_ros.nodes.images import image_from, image_message


def test_tracks_go_on_through_loss_and_a_partition_and_all_recovers(yolox, tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "test")]))
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / "two_hosts.py", yolox, "--loss=0.05", "--cut=3", "--seconds=2"],
        env=os.environ | {"PYTHONPATH": paths, "ROS_LOG_DIR": str(tmp_path), "ROS_STATIC_PEERS": ""},
        capture_output=True,
        text=True,
    )
    # It fails by itself unless tracks are valid in spite of the loss, come and are flagged in the cut, and recover.
    assert done.returncode == 0, done.stderr
    figures = yaml.safe_load(done.stdout)
    assert 0.02 < figures["share of packets lost"] < 0.1
    assert 10 < figures["kB on the link for each image"] < 300  # so they took the link, and none went raw
    assert figures["tracks with road users once flagged"] > 0
    assert figures["share still flagged at its end"] == 1
    assert figures["nodes that ended"] == 0


def test_images_are_shrunk_and_thinned_and_taken_only_for_a_listener(graph, drive, monkeypatch):
    image, topic = drive[1][0].image, "detector_image/compressed"
    graph.host(CompressorNode, {"compressor.pixels": 480 * 270, "detection_rate": 5})
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=lambda: 0.0))  # so that only the stamps count
    camera, health = graph.node.create_publisher(Image, "image", SENSOR), graph.diagnostics()
    graph.wait(lambda: health["compressor_node"][:2] == (ERROR, "no detector listens"))
    assert not camera.get_subscription_count()

    sent = graph.collect(CompressedImage, topic)
    graph.wait(camera.get_subscription_count)
    for step in range(13):
        camera.publish(image_message(image, header_at(step / 30)))
        graph.wait(lambda step=step: len(sent) > step // 6)
        graph.spin(lambda: False, 0.02)
    assert [each.header for each in sent] == [header_at(step / 30) for step in (0, 6, 12)]
    assert cv2.PSNR(image_from(sent[0]), cv2.resize(image, (480, 270), interpolation=cv2.INTER_AREA)) > 30
