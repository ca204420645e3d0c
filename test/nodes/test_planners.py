import re
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Transform, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from benchmarks.scenes import LATEST, passes
from support.files import ROOT
from support.graph import EPOCH, Feed, header_at, pose, vector
from trackers_ros.collision.obstacles import clearing_points
from trackers_ros.geometry.pose import Pose
from trackers_ros.io.mounts import transform_matrix
from trackers_ros.io.stamps import seconds
from trackers_ros.messages.geometry import planar_pose
from trackers_ros.msg import Collision, CollisionArray
from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.plans import plan_from
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.simulation.drive import rendered_frames, until_impact
from trackers_ros.simulation.scene_file import read_scene


@pytest.mark.parametrize("name", list(LATEST)[:3])
def test_rendered_scenes_through_the_nodes(graph, name):
    world, impact = until_impact(read_scene(name))
    for kind in (TrackerNode, CollisionNode):
        graph.host(kind, {"mount.height": 1.3, "input_timeout": 10})
    collisions = graph.collect(CollisionArray, "collisions")
    graph.wait(lambda: collisions)
    feed = Feed(graph, world.camera, boxes=True)

    def warnings():
        return [m for m in collisions if any(each.level == Collision.WARNING for each in m.collisions)]

    for frame in rendered_frames(world):
        feed.send(frame)
        if warnings():
            break
    assert passes(name, impact - (seconds(warnings()[0].header.stamp) - EPOCH))


def test_a_clear_road_gives_an_empty_cloud_and_the_robots_own_pose_is_used(graph, drive):
    world, frames = drive
    for kind in (TrackerNode, CollisionNode):
        graph.host(kind, {"mount.height": 1.4, "input_timeout": 10})
    clouds, rings = graph.collect(PointCloud2, "obstacle_cloud"), graph.collect(PointCloud2, "obstacle_clearing")
    wheels = graph.node.create_publisher(Odometry, "odom", 10)
    graph.wait(lambda: graph.node.count_publishers("obstacle_clearing"))
    feed = Feed(graph, world.camera, boxes=True)
    for frame in frames[:10]:
        odometry = Odometry(header=Header(stamp=header_at(frame.time - 0.05).stamp, frame_id="odom"))
        odometry.pose.pose, odometry.twist.twist.linear.x = pose(100, 14 * (frame.time - 0.05), np.pi / 2), 14.0
        wheels.publish(odometry)
        feed.send(SimpleNamespace(time=frame.time, image=frame.image, detections=frame.detections[:0]))
    graph.wait(lambda: clouds and rings)
    assert clouds[-1].width == 0 < rings[-1].width
    assert planar_pose(feed.tracks[-1].ego.pose.pose) == pytest.approx((100, 14 * 0.9, np.pi / 2), abs=0.02)


def test_plans_in_each_kind_of_frame():
    ego, frames = SimpleNamespace(pose=Pose(10, 0, np.pi / 2)), SimpleNamespace(base_frame="base", odom_frame="odom")
    link = Transform(translation=vector(-5, 0, 0), rotation=pose(0, 0, np.pi).orientation)
    transforms = SimpleNamespace(pose_in=lambda *asked: {("base", "map"): transform_matrix(link)}[asked])

    def end(frame, transforms):
        path = Path(header=Header(frame_id=frame), poses=[PoseStamped(pose=pose(x, 0, 0)) for x in (0, 2)])
        return plan_from(path, ego, frames.base_frame, frames.odom_frame, transforms).points[-1]

    np.testing.assert_allclose(
        [end(f, transforms) for f in ("odom", "base", "map")], [[2, 0], [10, 2], [10, -7]], atol=1e-9
    )


def test_nav2_keeps_our_points_wherever_its_frames_lie():
    """Its monitor judges heights in base_footprint, and its costmap in odom."""
    nav2 = yaml.safe_load((ROOT / "config" / "nav2.yaml").read_text())
    layer = nav2["local_costmap"]["local_costmap"]["ros__parameters"]["road_users"]
    source = nav2["collision_monitor"]["ros__parameters"]["road_users"]
    limits = [(source["min_height"], source["max_height"])]
    for part in (layer, *(layer[name] for name in layer["observation_sources"].split())):
        limits.append((part["min_obstacle_height"], part["max_obstacle_height"]))
    for base_link in (0.0, 0.25, 1.0, -30.0, 30.0):  # on the road, at an axle, on a deck, and after a hill
        assert all(low < clearing_points()[0, 2] + base_link < high for low, high in limits)


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_the_example_slows_on_a_warning_and_while_blind(graph, kind):
    """With the manual's remappings, between Nav2's smoother and its monitor."""
    [words] = re.findall(r"slow_on_warning\.py --ros-args (.*)", (ROOT / "docs" / "planners.md").read_text())
    graph.start("slow_on_warning.py", arguments=["-r", f"__ns:={graph.namespace}", *words.split()])
    commands, node = graph.collect(kind, "cmd_vel_slowed"), graph.node
    wishes, verdicts = (
        node.create_publisher(kind, "cmd_vel_smoothed", 1),
        node.create_publisher(CollisionArray, "collisions", 1),
    )

    def speeds():
        return [getattr(each, "twist", each).linear.x for each in commands]

    def comes(speed, verdict):
        if verdict:
            verdicts.publish(verdict)
        twist = Twist(linear=vector(1, 0, 0))
        wishes.publish(twist if kind is Twist else TwistStamped(twist=twist))
        return graph.spin(lambda: speeds()[-1:] == [speed], 0.1)

    clear, warning = (
        CollisionArray(valid=True),
        CollisionArray(valid=True, collisions=[Collision(level=Collision.WARNING)]),
    )
    for speed, verdict in ((0.2, None), (1, clear), (0, warning), (0.2, CollisionArray()), (1, clear), (0.2, None)):
        graph.wait(lambda speed=speed, verdict=verdict: comes(speed, verdict))
    assert any(0.2 < speed < 1 for speed in speeds())  # it speeds up gently
    assert not node.count_publishers(f"{graph.namespace}/cmd_vel")
