"""tf2, vision_msgs and Autoware: the real packages where they are installed, and a clear word where they are not."""

import importlib.util
import sys
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry, Path
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Image
from std_msgs.msg import Header

from support.bags import mount_links
from support.graph import SENSOR, Feed, header_at, pose
from trackers_ros.detection import CLASSES
from trackers_ros.errors import InputError
from trackers_ros.msg import Collision, CollisionArray, DetectionArray
from trackers_ros.nodes.collision_node import CollisionNode
from trackers_ros.nodes.detector_node import DetectorNode
from trackers_ros.nodes.images import image_message
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.nodes.wire import built

PATIENT = {"mount.height": 1.4, "input_timeout": 10}


def test_what_is_asked_for_and_missing_is_named(graph, monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_ros", None)
    monkeypatch.setitem(sys.modules, "vision_msgs", None)
    monkeypatch.setitem(sys.modules, "autoware_perception_msgs.msg", None)
    with pytest.raises(InputError, match=r"tf\.publish is set, but tf2_ros is not installed"):
        graph.host(TrackerNode, {"tf.publish": True}, "/other")
    graph.host(TrackerNode)
    health = graph.diagnostics()
    graph.node.create_publisher(Header, "detections_2d", 1)
    graph.wait(lambda: "need vision_msgs, which is not installed" in health["tracker_node"].message)
    graph.collect(Header, "predicted_objects")
    graph.wait(lambda: "needs autoware_perception_msgs, which is not installed" in health["tracker_node"].message)


def test_a_late_tf_gives_the_mount(graph, drive):
    tf2, (world, frames) = pytest.importorskip("tf2_ros"), drive
    graph.host(TrackerNode, PATIENT | {"mount.height": 1.0})
    feed, health = Feed(graph, world.camera, boxes=True), graph.diagnostics()
    feed.send(frames[0])
    graph.wait(lambda: "tf does not link the frame 'camera'" in health["tracker_node"].values.get("mount", ""))
    assert feed.tracks[-1].ego.mount_position.z == 1
    broadcaster = tf2.StaticTransformBroadcaster(graph.node)
    broadcaster.sendTransform([built(TransformStamped, link) for link in mount_links(1.4, 0.02)])
    graph.wait(lambda: health["tracker_node"].values["mount"].startswith("tf: height 1.40 m, pitch 0.020"))
    for frame in frames[1:9]:
        feed.send(frame)
    ego = feed.tracks[-1].ego
    assert (ego.mount_position.x, ego.mount_position.z, ego.twist.twist.linear.x) == pytest.approx(
        (0.5, 1.4, 14), rel=0.03
    )


def test_our_transform_links_a_plan_in_the_map(graph, drive):
    tf2, (world, frames) = pytest.importorskip("tf2_ros"), drive
    graph.host(TrackerNode, PATIENT | {"tf.publish": True}), graph.host(CollisionNode, PATIENT)
    listener, broadcaster = tf2.TransformListener(tf2.Buffer(), graph.node), tf2.StaticTransformBroadcaster(graph.node)
    shift = {"translation": {"x": 100, "y": 0, "z": 0}, "rotation": {"w": 1}}
    broadcaster.sendTransform(
        built(TransformStamped, {"header": {"frame_id": "map"}, "child_frame_id": "odom", "transform": shift})
    )
    collisions, planner = graph.collect(CollisionArray, "collisions"), graph.node.create_publisher(Path, "plan", 1)
    feed = Feed(graph, world.camera, boxes=True)
    swerve = [PoseStamped(pose=pose(100 + x, y, 0)) for x, y in ((0, 0), (25, 0), (38, -3.6), (90, -3.6))]
    for frame in frames[:22]:
        planner.publish(Path(header=Header(frame_id="map"), poses=swerve))
        feed.send(frame)
    graph.wait(lambda: collisions[-1].follows_plan and collisions[-1].collisions[0].level == Collision.WARNING)
    link = listener.buffer.lookup_transform("odom", "base_link", Time.from_msg(header_at(2).stamp))
    assert link.transform.translation.x == pytest.approx(28, rel=0.06)


@pytest.mark.skipif(not importlib.util.find_spec("vision_msgs"), reason="vision_msgs is not installed")
@pytest.mark.parametrize(
    ("size", "scale"),
    [({}, (1, 1)), ({"width": 480}, (0.5, 0.5)), ({"width": 640, "height": 640}, (640 / 960, 640 / 540))],
)
def test_vision_msgs_in_and_out(graph, drive, size, scale):
    from vision_msgs.msg import Detection2DArray, Detection3DArray

    world, frames = drive
    graph.host(TrackerNode, PATIENT | {f"detections_2d.{side}": pixels for side, pixels in size.items()})
    boxes, solids = (
        graph.node.create_publisher(Detection2DArray, "detections_2d", 1),
        graph.collect(Detection3DArray, "detections_3d"),
    )
    feed = Feed(graph, world.camera)
    for frame in frames[:8]:
        found = [
            {
                "bbox": {
                    "center": {"position": {"x": (a + c) / 2, "y": (b + d) / 2}},
                    "size_x": c - a,
                    "size_y": d - b,
                },
                "results": [{"hypothesis": {"class_id": CLASSES[kind], "score": 0.9}}],
            }
            for (a, b, c, d), kind in zip(frame.detections.boxes * (scale * 2), frame.detections.classes, strict=True)
        ]
        boxes.publish(built(Detection2DArray, {"header": header_at(frame.time), "detections": found}))
        feed.send(frame)
    graph.wait(lambda: solids and solids[-1].header == feed.tracks[-1].header)
    lead = min(solids[-1].detections, key=lambda each: each.bbox.center.position.x)
    assert (lead.results[0].hypothesis.class_id, solids[-1].header.frame_id) == ("car", "base_link")
    assert (lead.bbox.center.position.x, lead.bbox.center.position.z, lead.bbox.size.z) == pytest.approx(
        (27, 0.75, 1.5), rel=0.12
    )


def test_the_detector_gives_vision_msgs_too(graph, drive, yolox):
    vision = pytest.importorskip("vision_msgs.msg")
    graph.host(DetectorNode, {"detector.model": str(yolox)})
    ours, theirs = graph.collect(DetectionArray, "detections"), graph.collect(vision.Detection2DArray, "detector_boxes")
    camera = graph.node.create_publisher(Image, "image", SENSOR)
    graph.wait(camera.get_subscription_count)
    camera.publish(image_message(drive[1][0].image, header_at(0)))
    graph.wait(lambda: ours and theirs)
    first, box = theirs[0].detections[0], ours[0].detections[0].box
    assert theirs[0].header == first.header == header_at(0) and len(theirs[0].detections) == len(ours[0].detections)
    assert first.bbox.center.position.x - first.bbox.size_x / 2 == pytest.approx(box.left, abs=0.01)
    assert first.results[0].hypothesis.class_id == "car"


def test_autowares_objects_are_in_the_map_and_cease_while_we_are_blind(graph, drive):
    autoware, (world, frames) = pytest.importorskip("autoware_perception_msgs.msg"), drive
    graph.host(TrackerNode, PATIENT | {"odom_frame": "map"})
    tracked = graph.collect(autoware.TrackedObjects, "tracked_objects")
    predicted = graph.collect(autoware.PredictedObjects, "predicted_objects")
    localisation, feed = graph.node.create_publisher(Odometry, "odom", 10), Feed(graph, world.camera, boxes=True)
    for frame in frames[:20]:  # northwards, 40 m above the sea, up a slope of 0.1 rad
        odometry = Odometry(header=Header(stamp=header_at(frame.time).stamp, frame_id="map"))
        odometry.pose.pose, odometry.twist.twist.linear.x = pose(100, 14 * frame.time, 0, 40), 14.0
        turn = odometry.pose.pose.orientation
        turn.x, turn.y, turn.z, turn.w = Rotation.from_euler("ZY", [np.pi / 2, -0.1]).as_quat().tolist()
        localisation.publish(odometry)
        feed.send(frame)
    graph.wait(lambda: tracked and predicted and tracked[-1].header == predicted[-1].header)
    lead = max(tracked[-1].objects, key=lambda each: each.kinematics.twist_with_covariance.twist.linear.x)
    [ahead] = [each for each in predicted[-1].objects if each.object_id == lead.object_id]
    place, twist = lead.kinematics.pose_with_covariance.pose.position, lead.kinematics.twist_with_covariance.twist
    assert (tracked[-1].header.frame_id, lead.classification[0].label) == ("map", autoware.ObjectClassification.CAR)
    assert (place.x, place.y, twist.linear.x, twist.linear.y) == pytest.approx((100, 14 * 1.9 + 27, 14, 0), abs=3)
    assert place.z == pytest.approx(40 + 2.7 + 0.75, abs=0.5)
    assert ahead.kinematics.predicted_paths[0].path[2].position.y == pytest.approx(place.y + 14, abs=2)
    feed.send(replace(frames[20], image=frames[20].image * 0))
    graph.spin(lambda: False, 0.2)
    assert not feed.tracks[-1].valid and tracked[-1].header.stamp == header_at(1.9).stamp
