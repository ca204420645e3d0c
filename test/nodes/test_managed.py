import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import Image

from trackers_ros.msg import CollisionArray


@pytest.mark.parametrize(
    ("executable", "parameters", "words"),
    [
        ("tracker_node", {"mount.heigth": 1.0}, "nearest name is mount.height"),
        ("collision_node", {"vehicle.width": -1}, "vehicle.width must be a number from"),
        ("detector_node", {"detector.model": "absent.onnx"}, "model absent.onnx"),
        ("player_node", {"player.input": "absent.mp4"}, "absent.mp4 does not exist"),
    ],
)
def test_bad_settings_end_a_node_with_one_message(graph, executable, parameters, words):
    assert graph.start(executable, parameters).wait(60) == 2
    assert graph.log(executable).count(words) == 1 and "Traceback" not in graph.log(executable)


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


def test_a_wrong_topic_name_is_pointed_out(graph):
    graph.node.create_publisher(Image, "front/image_raw", 1)
    graph.start("tracker_node")
    graph.wait(lambda: f"nothing arrives on {graph.namespace}/image;" in graph.log("tracker_node"))
    graph.wait(lambda: f"{graph.namespace}/front/image_raw" in graph.log("tracker_node"))
