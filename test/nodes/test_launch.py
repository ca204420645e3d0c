"""Each launch file is read, and its nodes are started with the parameters and remappings that it names."""

import signal
import subprocess
import sys

import pytest
import yaml
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from support.cameras import HttpCamera
from support.files import ROOT
from support.graph import Feed, header_at
from support.launch_reader import launch, read_launch
from support.networks import red_finder
from trackers_ros.io import read_frames
from trackers_ros.msg import Collision, CollisionArray, DetectionArray, TrackArray, TrafficEvent, TrafficReport
from trackers_ros.nodes.health import ERROR
from trackers_ros.nodes.images import image_message
from trackers_ros.simulation import roadside
from trackers_ros.simulation.world import Actor, World

COMMAND = [sys.executable, "-c", "import sys; from trackers_ros.cli.main import main; sys.exit(main())"]


@pytest.mark.parametrize("one_process", [False, True])
def test_dashcam(graph, drive, yolox, tmp_path, one_process):
    (world, frames), file = drive, tmp_path / "mine.yaml"
    file.write_text("/**: {ros__parameters: {base_frame: front_link, mount.height: 1.4, input_timeout: 10}}")
    topics = {"image": f"{graph.namespace}/cam/raw", "camera_info": f"{graph.namespace}/cam/info"}
    given = {"model": str(yolox), "params_file": str(file), "one_process": str(one_process)}
    nodes = ["collision_node", "detector_node", "tracker_node", "visualizer_node"]
    assert launch(graph, "dashcam.launch.xml", **given, **topics) == (["combined_node"] if one_process else nodes)
    health = graph.diagnostics()
    collisions, pictures = graph.collect(CollisionArray, "collisions"), graph.collect(Image, "image_annotated")
    feed = Feed(graph, world.camera, listeners=1 if one_process else 3, **topics)
    for frame in frames[:20]:
        feed.send(frame)
    graph.wait(lambda: pictures and collisions[-1].valid)
    assert feed.tracks[-1].header.frame_id == collisions[-1].header.frame_id == "front_link"
    assert feed.tracks[-1].calibrated and len(feed.tracks[-1].tracks) >= 2
    graph.wait(lambda: feed.tracks[-1].header in [each.header for each in collisions])
    graph.wait(lambda: sorted(health) == nodes)
    assert graph.stop("combined_node" if one_process else "tracker_node") == 0
    assert not any("Traceback" in graph.log(name) for name in graph.processes)


@pytest.mark.parametrize("elsewhere", [{"detector": "false"}, {"remote_detector": "true"}])
def test_one_process_leaves_out_a_detector_that_runs_elsewhere(elsewhere):
    assert read_launch("dashcam.launch.xml", one_process="true", **elsewhere)[-1].arguments[-1] == "--detector=false"


@pytest.mark.parametrize("one_process", ["false", "true"])
def test_a_robot_gets_its_preset_its_depth_and_its_name_for_the_scan(one_process):
    nodes = read_launch("robot.launch.xml", depth="/rgbd", camera_scan="/scan", one_process=one_process)
    [words] = [" ".join(each.arguments) for each in nodes if each.executable in ("tracker_node", "combined_node")]
    assert all(word in words for word in ("config/robot.yaml", "depth:=/rgbd", "camera_scan:=/scan"))


def test_each_of_several_cameras_has_its_own_nodes_frames_and_mount(graph, drive):
    started = launch(graph, "cameras.launch.xml", detector="false", image="raw")
    stages = "collision_node", "tracker_node", "visualizer_node"
    assert started == [f"{camera}/{stage}" for camera in ("front", "rear") for stage in stages]
    for name, yaw in (("front", 0), ("rear", 3.1416)):
        tracks, collisions = (
            graph.collect(TrackArray, f"{name}/tracks"),
            graph.collect(CollisionArray, f"{name}/collisions"),
        )
        camera = graph.node.create_publisher(Image, f"{name}/raw", 1)
        for frame in drive[1]:
            camera.publish(image_message(frame.image, header_at(frame.time)))
            if graph.spin(lambda got=(tracks, collisions): all(got), 0.5):
                break
        assert tracks[0].header.frame_id == collisions[0].header.frame_id == f"{name}/base_link"
        assert abs(tracks[0].ego.mount_yaw) == pytest.approx(yaw, abs=1e-3)


def test_any_number_of_cameras_on_either_side_of_a_link():
    def started(**arguments):
        return read_launch("cameras.launch.xml", cameras="a, b,c", namespace="car", **arguments)

    senders = [node for node in started(remote_detector="true") if node.executable.startswith(("comp", "det"))]
    assert [(node.namespace, node.executable) for node in senders] == [(f"/car/{n}", "compressor_node") for n in "abc"]
    detectors = started(each="detector")
    assert [(node.namespace, node.executable) for node in detectors] == [(f"/car/{n}", "detector_node") for n in "abc"]
    assert all("image:=detector_image/compressed" in node.arguments for node in detectors)


def test_demo_without_a_model_plays_the_scenes_boxes_and_its_detector_is_not_respawned(graph, monkeypatch, tmp_path):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    markers, collisions = graph.collect(MarkerArray, "markers"), graph.collect(CollisionArray, "collisions")
    assert len(launch(graph, "demo.launch.xml")) == 5
    health = graph.diagnostics()
    graph.wait(lambda: health["detector_node"].level == ERROR and "detr" in health["detector_node"].message)
    graph.wait(lambda: collisions and any(c.level == Collision.WARNING for c in collisions[-1].collisions))
    graph.wait(lambda: markers and "collision" in {marker.ns for marker in markers[-1].markers})
    clear, *shown = markers[-1].markers
    assert clear.action == Marker.DELETEALL
    assert {marker.ns for marker in shown} >= {"box", "id", "velocity", "covariance", "path", "collision"}
    assert len({(marker.ns, marker.id) for marker in shown}) == len(shown)
    assert graph.log("detector_node").count("stays inactive") == 1 and graph.processes["detector_node"].poll() is None
    graph.node.create_publisher(DetectionArray, "detections", 1)
    graph.wait(lambda: "a detector runs now" in graph.log("player_node"))


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("dashcam", None, "no such file"),
        ("detector", "/**: {ros__parameters: {mount: {heigth: 1.4}}}", "nearest name is mount.height"),
        ("cameras", "/**/rear/tracker_node: {ros__parameters: {tracker.gate: 0}}", "tracker.gate must be"),
        ("roadside", "mount: {height: 1.4}", "lay it out like"),
    ],
)
def test_a_bad_parameter_file_ends_the_launch_before_any_node(tmp_path, file, text, words):
    if text:
        (tmp_path / "my car.yaml").write_text(text)
    with pytest.raises(subprocess.CalledProcessError) as refusal:
        read_launch(f"{file}.launch.xml", params_file=str(tmp_path / "my car.yaml"))
    assert words in refusal.value.stderr and "Traceback" not in refusal.value.stderr


def test_rviz_is_started_on_request_and_shows_our_topics_in_the_vehicle_frame(tmp_path):
    (file := tmp_path / "robot.yaml").write_text(
        "{/car: {tracker_node: {ros__parameters: {base_frame: hull}}}, /nav/**: {ros__parameters: {not_ours: 1}}}"
    )
    nodes = read_launch("demo.launch.xml", rviz="true", namespace="car", frame_prefix="a/", params_file=str(file))
    assert [node.arguments[-2:] for node in nodes if node.package == "rviz2"] == [["-f", "a/hull"]]
    displays = yaml.safe_load((ROOT / "config" / "trackers.rviz").read_text())["Visualization Manager"]["Displays"]
    assert {each["Topic"]["Value"] for each in displays if "Topic" in each} == {
        "markers",
        "image_annotated",
        "camera_scan",
    }


@pytest.mark.usefixtures("graph")
def test_the_demo_command_runs_a_model(tmp_path, yolox):
    pytest.importorskip("av")
    command = [*COMMAND, "demo", "--set", f"detector.model={yolox}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr
    assert "those of the network yolox_nano.onnx" in done.stdout and "the scene's own" not in done.stderr
    assert "WARNING: track" in done.stdout and "own speed 14." in done.stdout
    assert "Your own camera" in done.stdout.splitlines()[-2]
    assert len(list(read_frames(tmp_path / "demo_output" / "annotated.mp4"))) > 20


@pytest.mark.usefixtures("graph")
def test_the_demo_command_follows_a_live_camera_until_ctrl_c(tmp_path, drive, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    camera = HttpCamera(tmp_path, lambda index: drive[1][index % 40].image[::3, ::3])
    command = [*COMMAND, "demo", camera.address, "--set", f"detector.model={red_finder(tmp_path / 'm.onnx', 'yolox')}"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as demo:
        lines = []
        for line in demo.stdout:
            lines.append(line)
            if "own speed" in line and "".join(lines).count("own speed") == 3:
                demo.send_signal(signal.SIGINT)
    camera.stop()
    said = "".join(lines)
    assert demo.returncode == 0 and "frames were tracked" in said and "s3cret" not in said, said


def test_roadside(graph, tmp_path):
    (file := tmp_path / "mine.yaml").write_text(
        "/**: {ros__parameters: {detector.kind: background, input_timeout: 10}}"
    )
    files = {"site": "rendered_site.yaml", "camera": "rendered_roadside_camera.yaml"}
    files = {name: str(ROOT / "config" / each) for name, each in files.items()}
    started = launch(graph, "roadside.launch.xml", params_file=str(file), **files)
    assert started == ["detector_node", "tracker_node", "traffic_node", "visualizer_node"]
    reports, found = graph.collect(TrafficReport, "traffic"), graph.collect(DetectionArray, "detections")
    cars = Actor(0, -1.75, speed=10, colour=(40, 40, 190)), Actor(0, 5.25, speed=10, colour=(190, 90, 40))
    graph.wait(lambda: reports)
    assert not reports[-1].valid
    feed = Feed(graph, None, listeners=2)
    for count, frame in enumerate(roadside.roadside_frames(World(roadside.CAMERA, roadside.MOUNT, Actor(), cars, 4.5))):
        feed.send(frame)
        graph.spin(lambda count=count: len(found) > count, 1)
    graph.wait(lambda: [row.count for row in reports[-1].current if row.classification == "all"] == [0, 1, 0, 1], 5)
    assert [(each.kind, each.lane) for report in reports for each in report.events] == [(TrafficEvent.WRONG_WAY, "4")]
