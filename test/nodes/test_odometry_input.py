import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from support.graph import Graph, header_at, pose, vector
from trackers_ros.nodes.tracker_node import TrackerNode


@pytest.fixture
def robot(graph, tmp_path):
    """A DDS participant of its own, since one cannot have two types for a topic."""
    other = Graph(tmp_path)
    yield other.node
    other.close()


@pytest.mark.parametrize("kind", [Odometry, TwistStamped])
def test_sideways_motion_from_poses_alone_or_from_a_twist(graph, robot, kind):
    wheels, publisher = graph.host(TrackerNode)._odometry, robot.create_publisher(kind, "odom", 10)
    for step in range(200):
        message = kind(header=header_at(step / 10))
        if kind is Odometry:
            message.pose.pose = pose(0.03 * step, 0.08 * step, 0)
        else:
            message.twist.linear = vector(0.3, 0.8)
        publisher.publish(message)
        if motion := graph.spin(wheels.take, 0.05):
            break
    assert (motion.speed, motion.lateral_speed) == pytest.approx((0.3, 0.8), abs=1e-3)
