"""The nodes one behind the other, over DDS."""

from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header

from support.graph import EPOCH, Feed, header_at, pose
from trackers_ros.io.stamps import seconds
from trackers_ros.msg import Collision, CollisionArray, DetectionArray, Track
from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Pipeline

PATIENT = {"mount.height": 1.4, "input_timeout": 10}


def elapsed(message):
    return round(seconds(message.header.stamp) - EPOCH, 3)


def lead_of(message):
    [lead] = [t for t in message.tracks if abs(t.pose.pose.position.y) < 1.2 and t.status != Track.TENTATIVE]
    return lead


def test_images_in_tracks_and_collisions_out(graph, drive, yolox):
    world, frames = drive
    for executable in ("detector_node", "tracker_node", "collision_node"):
        graph.start(executable, PATIENT | {"detector.model": str(yolox)})
    detections, collisions = graph.collect(DetectionArray, "detections"), graph.collect(CollisionArray, "collisions")
    odometry = graph.collect(Odometry, "ego_odometry")
    graph.wait(lambda: collisions)
    feed = Feed(graph, world.camera, listeners=2)
    for frame in frames[:62]:
        feed.send(frame)
        graph.spin(lambda frame=frame: detections and elapsed(detections[-1]) == round(frame.time, 3), 2)
    graph.wait(lambda: elapsed(collisions[-1]) >= 6)

    assert len(feed.tracks) >= 59
    steady = [message for message in feed.tracks if 1.5 <= elapsed(message) <= 4]
    assert all(message.valid and message.calibrated and message.header.frame_id == "base_link" for message in steady)
    assert [m.ego.twist.twist.linear.x for m in steady] == pytest.approx([14] * len(steady), rel=0.03)
    assert [lead_of(m).pose.pose.position.x for m in steady] == pytest.approx([27] * len(steady), rel=0.15)
    assert np.mean([lead_of(m).twist.twist.linear.x for m in steady]) == pytest.approx(14, abs=1)
    [lead] = {lead_of(message).id for message in steady}
    assert odometry[-1].pose.pose.position.x == pytest.approx(world.ego.pose(elapsed(odometry[-1])).x, rel=0.03)

    warnings = [(elapsed(m), c) for m in collisions for c in m.collisions if c.level == Collision.WARNING]
    assert {collision.track_id for _, collision in warnings} == {lead}
    impact = 4 + 14 / 5.5 + (27 - 2.1 - 1.7 - 14**2 / 11) / 14  # if we did not brake
    warned, first = warnings[0]
    assert 4 < warned < impact - 1
    assert first.time_to_collision == pytest.approx(impact - warned, abs=0.9)
    assert [graph.stop(name) for name in graph.processes] == [0, 0, 0]
    assert not any("Traceback" in graph.log(name) for name in graph.processes)


@pytest.mark.parametrize("choice", [{}, {"tracker.filter": "alpha_beta", "tracker.association": "pda"}])
def test_the_node_and_the_core_give_the_same_answer(graph, drive, choice):
    world, frames = drive
    graph.host(TrackerNode, PATIENT | choice)
    feed = Feed(graph, world.camera, boxes=True)
    for frame in frames[:15]:
        feed.send(frame)
    received = [frame for frame in frames if round(frame.time, 3) in map(elapsed, feed.tracks)]
    received = [replace(frame, time=seconds(header_at(frame.time).stamp)) for frame in received]  # rounded alike
    scene = list(Pipeline(world.camera, Parameters().updated(choice)).run(received))[-1]
    live = [(t.pose.pose.position.x, t.twist.twist.linear.x) for t in feed.tracks[-1].tracks]
    np.testing.assert_allclose(live, [track.state[[0, 3]] for track in scene.tracks], atol=1e-4)


def test_silence_never_looks_like_a_clear_road(graph, drive):
    world, frames = drive
    for executable in ("tracker_node", "collision_node"):
        graph.start(executable, {"mount.height": 1.4})
    collisions, clouds = graph.collect(CollisionArray, "collisions"), graph.collect(PointCloud2, "obstacle_cloud")
    graph.wait(lambda: collisions)
    assert (collisions[0].valid, collisions[0].reason) == (False, "no tracks come")
    feed = Feed(graph, world.camera, boxes=True)

    def play(some, until):
        for frame in some:
            feed.send(frame)
        graph.wait(until)

    play(frames[:8], lambda: collisions[-1].valid and clouds)
    graph.wait(lambda: collisions[-1].reason == "no tracks come")  # the camera has stopped
    count = len(clouds)
    play([replace(f, detections=None) for f in frames[8:11]], lambda: collisions[-1].reason == "no detections come")
    assert len(clouds) == count
    play(frames[11:16], lambda: collisions[-1].valid)
    play([replace(frames[16], image=frames[16].image * 0)], lambda: collisions[-1].reason == "the image is blank")


def test_bad_messages_are_dropped_and_time_may_jump(graph, drive):
    _, frames = drive
    graph.start("tracker_node", PATIENT)
    feed = Feed(graph, None, boxes=True)
    for bad in (Image(), Image(width=64, height=64, encoding="bgr8"), Image(width=64, height=64, encoding="32FC1")):
        feed.images.publish(bad)
        graph.spin(lambda: False, 0.1)
    for frame in frames[30:35] + frames[:5]:
        feed.send(frame)
    first, second = ({track.id for track in feed.tracks[index].tracks} for index in (3, -1))
    assert first and second and not first & second
    assert not feed.tracks[-1].calibrated
    assert graph.log("tracker_node").count("dropped a message on image") == 1
    assert graph.log("tracker_node").count("the time jumped") == 1


def test_odometry_and_a_plan_through_a_parked_car(graph, drive):
    world, frames = drive
    for kind in (TrackerNode, CollisionNode):
        graph.host(kind, PATIENT)
    collisions, clouds = graph.collect(CollisionArray, "collisions"), graph.collect(PointCloud2, "obstacle_cloud")
    wheels, planner = graph.node.create_publisher(Odometry, "odom", 10), graph.node.create_publisher(Path, "plan", 1)
    graph.wait(lambda: collisions)
    feed, odometry = Feed(graph, world.camera, boxes=True), Odometry()
    odometry.twist.twist.linear.x = 14.5
    swerve = [PoseStamped(pose=pose(x, y, 0)) for x, y in ((0, 0), (25, 0), (38, -3.6), (90, -3.6))]
    for frame in frames[:22]:
        wheels.publish(odometry)
        planner.publish(Path(header=Header(frame_id="odom"), poses=swerve))
        feed.send(frame)
    graph.wait(lambda: elapsed(collisions[-1]) == 2.1 and elapsed(clouds[-1]) == 2.1)
    assert feed.tracks[-1].ego.twist.twist.linear.x == pytest.approx(14.5, abs=0.1)
    worst = collisions[-1].collisions[0]
    assert collisions[-1].follows_plan and worst.level == Collision.WARNING
    assert (worst.point.x, worst.point.y) == pytest.approx((48 - 2.1 - 14 * 2.1, -3.6), abs=2)
    points = np.frombuffer(clouds[-1].data, "<f4").reshape(-1, 3)
    assert np.hypot(*(points[:, :2] - (worst.point.x, worst.point.y)).T).min() < 1.5
