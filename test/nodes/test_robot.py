"""An RGB-D camera in, a laser scan out."""

from dataclasses import replace

import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, Image, LaserScan
from std_msgs.msg import Header

from support.graph import SENSOR, Feed, header_at
from trackers_ros.messages.scans import scan_from
from trackers_ros.nodes import depth_input
from trackers_ros.nodes.images import camera_message
from trackers_ros.nodes.tracker_node import TrackerNode
from trackers_ros.nodes.visualizer_node import VisualizerNode
from trackers_ros.simulation.drive import rendered_frames
from trackers_ros.simulation.scene_file import read_scene
from trackers_ros.simulation.world import Obstacle

ROBOT = {"obstacles.min_height": 0.1, "obstacles.max_range": 4.0, "input_timeout": 10}


@pytest.fixture(scope="module")
def room():
    """We stand 2 m before a cupboard that is 0.8 m wide, and have not said how high the camera is."""
    world = read_scene("shadow")
    world = replace(
        world,
        camera=world.camera.resized(320, 240),
        ego=replace(world.ego, speed=0),
        footage=replace(world.footage, depth=True),
        obstacles=(Obstacle(2.2, 0, 0, (0.4, 0.8, 0.8), textured=True),),
        duration=1.6,
    )
    return world.camera, list(rendered_frames(world))


class DepthCamera:
    """Its depth is half the image's size, in millimetres, and stamped 20 ms later."""

    def __init__(self, graph, camera, frame_id):
        self._graph, self._frame_id = graph, frame_id
        self.depths = graph.node.create_publisher(Image, "stereo/depth", SENSOR)
        self.scans, self.feed = graph.collect(LaserScan, "camera_scan"), Feed(graph, camera, boxes=True)
        graph.await_listeners(self.depths)

    def send(self, frame):
        """Gives the range straight ahead, or None if no scan came."""
        header, count = Header(stamp=header_at(frame.time + 0.02).stamp, frame_id=self._frame_id), len(self.scans)
        if frame.depth is not None:
            data = (frame.depth[::2, ::2] * 1000).astype("<u2").tobytes()
            self.depths.publish(Image(header=header, height=120, width=160, encoding="16UC1", step=320, data=data))
        self.feed.send(frame)
        if not self._graph.spin(lambda: len(self.scans) > count, 2 if self.feed.tracks[-1].valid else 0.05):
            return None
        scan = scan_from(self.scans[-1])
        return scan.ranges[np.abs(scan.bearings).argmin()]


def test_depth_becomes_a_scan_and_a_track_and_the_camera_carries_on_without_it(graph, room):
    camera, frames = room
    graph.host(TrackerNode, ROBOT, remap=["depth:=stereo/depth"])
    states, rgbd = graph.diagnostics(), DepthCamera(graph, camera, "camera")
    assert [rgbd.send(frame) for frame in frames[:8]][-1] == pytest.approx(2, abs=0.08)
    scan, tracks = rgbd.scans[-1], rgbd.feed.tracks[-1]
    assert (scan.header.stamp, scan.header.frame_id) == (tracks.header.stamp, "base_link")
    assert scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1) == pytest.approx(scan.angle_max, abs=1e-5)
    assert np.isinf(scan.ranges).sum() > 30 and scan.range_min < 2 < scan.range_max == 4
    assert [track.classification for track in tracks.tracks] == [0]
    graph.wait(lambda: states["tracker_node"].values.get("depth") == "in use")

    graph.host(VisualizerNode)
    pictures = graph.collect(Image, "image_annotated")
    graph.wait(lambda: graph.node.count_subscribers(f"{graph.namespace}/camera_scan") == 2)
    assert None not in [rgbd.send(replace(frame, depth=None)) for frame in frames[8:-1]]
    assert not np.isinf(rgbd.scans[-1].ranges).any()
    graph.wait(lambda: pictures and "the camera alone carries on" in states["tracker_node"].message)
    assert rgbd.send(replace(frames[-1], image=frames[-1].image * 0)) is None


def test_depth_in_another_frame_is_refused_by_name_until_it_can_be_reprojected(graph, room, monkeypatch):
    camera, frames = room
    graph.host(TrackerNode, ROBOT | {"mount.height": 0.3}, remap=["depth:=stereo/depth"])
    states, rgbd = graph.diagnostics(), DepthCamera(graph, camera, "stereo")
    assert np.isnan([rgbd.send(frame) for frame in frames[:3]][-1])
    graph.wait(lambda: "the frame stereo and the image in camera" in states["tracker_node"].message)

    ahead = np.eye(4)
    ahead[2, 3] = 0.3
    poses = {("camera", "stereo"): ahead}  # tf2 is not in every environment
    monkeypatch.setattr(depth_input.Transforms, "pose_in", lambda _, *frames: poses[frames])
    info = graph.node.create_publisher(CameraInfo, "stereo/camera_info", SENSOR)
    graph.await_listeners(info)
    for frame in frames[3:9]:
        info.publish(camera_message(camera.resized(160, 120), Header(frame_id="stereo")))
        found = rgbd.send(frame)
    assert found == pytest.approx(2.3, abs=0.1)
