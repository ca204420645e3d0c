import os
import time
from pathlib import Path

import cv2
import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from sensor_msgs.msg import CompressedImage, Image

from support.graph import Feed
from trackers_ros.msg import CollisionArray, DetectionArray
from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.detector_node import DetectorNode
from trackers_ros.nodes.discovery import keep_to_this_machine
from trackers_ros.nodes.player_node import PlayerNode
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.nodes.visualizer_node import VisualizerNode


@pytest.mark.parametrize(
    ("executable", "parameters", "words"),
    [
        ("tracker_node", {"mount.heigth": 1.0}, "nearest name is mount.height"),
        ("collision_node", {"vehicle.width": -1}, "vehicle.width must be a number from"),
        ("detector_node", {"detector.model": "absent.onnx"}, "model absent.onnx"),
        ("tracker_node", {"qos_overrides": {"/test/image": {"subscription.reliability": "fast"}}}, "qos_overrides"),
        ("player_node", {"player.input": "rtps://me:s3cret@camera.invalid"}, "***@camera.invalid does not exist"),
    ],
)
def test_bad_settings_end_a_node_with_one_message(graph, executable, parameters, words):
    assert graph.start(executable, parameters, ["-r", "__ns:=/test"]).wait(60) == 2
    assert graph.log(executable).count(words) == 1 and "Traceback" not in graph.log(executable)


def test_where_it_would_be_respawned_a_node_with_bad_settings_stays(graph):
    node = graph.start("collision_node", {"vehicle.widht": 1}, environment={"TRACKERS_ROS_RESPAWNS": "1"})
    graph.wait(lambda: "stays inactive" in graph.log("collision_node"))
    assert graph.spin(node.poll, 1) is None
    assert graph.stop("collision_node") == -2 and "Traceback" not in graph.log("collision_node")


def test_a_dump_of_a_nodes_parameters_starts_it_again(graph):
    def dumped(node):
        names = graph.call(ListParameters, f"{node}/list_parameters").result.names
        values = graph.call(GetParameters, f"{node}/get_parameters", names=names).values
        return {name: parameter_value_to_python(value) for name, value in zip(names, values, strict=True)}

    graph.host(TrackerNode, {"tracker.measurers": ["none"], "mount.height": 1.5}, "/first")
    dump = dumped("first/tracker_node")
    assert dump["mount.pitch"] is None
    health = graph.diagnostics()
    graph.start("tracker_node", dump)
    graph.wait(lambda: health["tracker_node"].level >= 0)
    assert {name: value for name, value in dumped("tracker_node").items() if "qos" not in name} == {
        name: value for name, value in dump.items() if "qos" not in name
    }


def test_the_life_cycle_goes_round_and_parameters_are_declared(graph):
    graph.start("collision_node", {"autostart": False, "collision.horizon": 3})
    collisions = graph.collect(CollisionArray, "collisions")

    def change(*transitions):
        for each in transitions:
            assert graph.call(ChangeState, "collision_node/change_state", transition=Transition(id=each)).success

    def set_horizon(value):
        values = [Parameter("collision.horizon", value=value).to_parameter_msg()]
        return graph.call(SetParameters, "collision_node/set_parameters", parameters=values).results[0]

    assert graph.call(GetState, "collision_node/get_state").current_state.label == "unconfigured"
    [described] = graph.call(
        DescribeParameters, "collision_node/describe_parameters", names=["vehicle.width"]
    ).descriptors
    assert (described.description, described.additional_constraints) == ("Own width", "a number from 0.05 to 10 m")
    for horizon in (3, 2):
        change(Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE)
        graph.wait(lambda horizon=horizon: collisions and collisions[-1].horizon == horizon)
        change(Transition.TRANSITION_DEACTIVATE, Transition.TRANSITION_CLEANUP)
        assert "from 0.5 to 5" in set_horizon(99.0).reason
        assert set_horizon(2).successful
    impossible = Transition(id=Transition.TRANSITION_DEACTIVATE)
    assert not graph.call(ChangeState, "collision_node/change_state", transition=impossible).success
    change(Transition.TRANSITION_CONFIGURE)


def test_a_wrong_topic_name_is_pointed_out_and_another_type_is_followed(graph):
    graph.node.create_publisher(Image, "front/image_raw", 1)
    graph.start("tracker_node")
    graph.wait(lambda: f"nothing arrives on {graph.namespace}/image;" in graph.log("tracker_node"))
    graph.wait(lambda: f"{graph.namespace}/front/image_raw" in graph.log("tracker_node"))
    graph.wait(graph.node.create_publisher(CompressedImage, "image", 1).get_subscription_count)


def test_every_node_goes_round_again_and_again_and_leaves_nothing_behind(graph, drive, yolox, tmp_path):
    world, frames = drive
    cv2.imwrite(str(tmp_path / "0.png"), frames[0].image)
    nodes = [
        graph.host(kind, {"detector.model": str(yolox)})
        for kind in (DetectorNode, TrackerNode, CollisionNode, VisualizerNode)
    ]
    nodes.append(graph.host(PlayerNode, {"player.input": str(tmp_path)}, "/elsewhere"))
    feed, health, left = Feed(graph, world.camera, listeners=2), graph.diagnostics(), []
    for start in (0, 3, 6):
        for frame in frames[start : start + 3]:
            feed.send(frame)
        assert feed.tracks[-1].tracks
        feed.tracks.clear()
        for node in nodes:
            node.trigger_deactivate(), node.trigger_cleanup()
        graph.wait(lambda: health["tracker_node"].message == "not active")
        left.append(
            [
                [len(list(getattr(n, part))) for part in ("publishers", "subscriptions", "timers", "guards")]
                for n in nodes
            ]
        )
        for node in nodes:
            node.start()
        graph.wait(lambda: health["tracker_node"].message != "not active")
    assert left[0] == left[1] == left[2]
    assert len(health) == 5


def test_thresholds_change_at_run_time_and_bad_values_are_refused(graph, drive, yolox):
    world, frames = drive
    graph.host(TrackerNode, {"tracker.birth_score": 1, "input_timeout": 10})
    graph.host(CollisionNode), graph.host(DetectorNode, {"detector.model": str(yolox)})
    collisions, boxes = graph.collect(CollisionArray, "collisions"), graph.collect(DetectionArray, "detections")
    feed, later = Feed(graph, world.camera, listeners=2), iter(frames)

    def put(node, name, value):
        values = [Parameter(name, value=value).to_parameter_msg()]
        result = graph.call(SetParameters, f"{node}_node/set_parameters", parameters=values).results[0]
        for _ in range(2 * result.successful):
            feed.send(next(later))
        return result.reason

    assert put("collision", "collision.horizon", 2) == "" and collisions[-1].horizon == 2
    assert boxes[-1].detections and not feed.tracks[-1].tracks
    assert put("tracker", "tracker.birth_score", 0.3) == "" and (ids := {track.id for track in feed.tracks[-1].tracks})
    assert put("tracker", "tracker.gate", 6) == "" and ids & {track.id for track in feed.tracks[-1].tracks}
    assert put("detector", "detector.min_score", 1) == "" and not boxes[-1].detections
    assert "from 1 to 100" in put("tracker", "tracker.gate", 0.0)
    assert "nearest name is tracker.gate" in put("tracker", "tracker.gaet", 2.0)
    assert "no parameter of tracker_node" in put("tracker", "collision.horizon", 2.0)
    assert "clean it up first" in put("detector", "detector.model", "other.onnx")


@pytest.mark.parametrize("executable", ["tracker_node", "visualizer_node", "player_node"])
def test_ctrl_c_is_quiet_even_during_the_start(graph, executable):
    for delay in (0, 1.2):
        libraries = Path(f"/proc/{graph.start(executable).pid}/maps")
        graph.wait(lambda libraries=libraries: "numpy" in libraries.read_text())  # our imports have begun
        time.sleep(delay)
        assert graph.stop(executable) in (0, -2) and "Traceback" not in graph.log(executable)


def test_the_demos_discovery_stays_on_this_machine(monkeypatch):
    monkeypatch.setattr(os, "environ", {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_STATIC_PEERS": "localhost"})
    keep_to_this_machine()
    assert os.environ == {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
