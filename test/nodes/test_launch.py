"""Each launch file is read, and its nodes are started with the parameters and remappings that it names."""

import subprocess
import sys

import pytest
import yaml
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from support.files import ROOT
from support.graph import Feed
from support.launch_reader import read_launch
from trackers_ros.io import read_frames
from trackers_ros.msg import Collision, CollisionArray


def launch(graph, name, **arguments):
    nodes = read_launch(name, namespace=graph.namespace, **arguments)
    for node in nodes:
        graph.start(node.executable, node.parameters, node.arguments, node.environment)
    return sorted(node.executable for node in nodes)


def test_dashcam(graph, drive, yolox, tmp_path):
    (world, frames), file = drive, tmp_path / "mine.yaml"
    file.write_text("/**: {ros__parameters: {base_frame: front_link, mount.height: 1.4, input_timeout: 10}}")
    topics = {"image": f"{graph.namespace}/cam/raw", "camera_info": f"{graph.namespace}/cam/info"}
    started = launch(graph, "dashcam.launch.xml", model=str(yolox), params_file=str(file), **topics)
    assert started == ["collision_node", "detector_node", "tracker_node", "visualizer_node"]
    collisions, pictures = graph.collect(CollisionArray, "collisions"), graph.collect(Image, "image_annotated")
    feed = Feed(graph, world.camera, listeners=3, **topics)
    for frame in frames[:20]:
        feed.send(frame)
    graph.wait(lambda: pictures and collisions[-1].valid)
    assert feed.tracks[-1].header.frame_id == "front_link"
    assert feed.tracks[-1].calibrated and len(feed.tracks[-1].tracks) >= 2


def test_demo(graph):
    markers, collisions = graph.collect(MarkerArray, "markers"), graph.collect(CollisionArray, "collisions")
    assert launch(graph, "demo.launch.xml") == ["collision_node", "player_node", "tracker_node", "visualizer_node"]
    graph.wait(lambda: collisions and any(c.level == Collision.WARNING for c in collisions[-1].collisions))
    graph.wait(lambda: markers and "collision" in {marker.ns for marker in markers[-1].markers})
    clear, *shown = markers[-1].markers
    assert clear.action == Marker.DELETEALL
    assert {marker.ns for marker in shown} >= {"box", "id", "velocity", "covariance", "path", "collision"}
    assert len({(marker.ns, marker.id) for marker in shown}) == len(shown)


def test_rviz_is_started_on_request_and_shows_our_topics():
    assert [node.package for node in read_launch("demo.launch.xml", rviz="true")].count("rviz2") == 1
    displays = yaml.safe_load((ROOT / "config" / "trackers.rviz").read_text())["Visualization Manager"]["Displays"]
    assert {each["Topic"]["Value"] for each in displays if "Topic" in each} == {"markers", "image_annotated"}


@pytest.mark.usefixtures("graph")
def test_the_demo_command(tmp_path):
    pytest.importorskip("av")
    command = [sys.executable, "-c", "import sys; from trackers_ros.cli.main import main; sys.exit(main())", "demo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr
    assert "the boxes are the scene's own" in done.stdout + done.stderr
    assert "WARNING: track" in done.stdout and "own speed 14." in done.stdout
    assert "Your own camera" in done.stdout.splitlines()[-2]
    assert len(list(read_frames(tmp_path / "demo_output" / "annotated.mp4"))) > 20
