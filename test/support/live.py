"""A camera that runs on its own clock, and a subscriber that watches for the death of each node."""

import time

import cv2
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from support.graph import SENSOR
from trackers_ros.msg import CollisionArray, TrackArray
from trackers_ros.nodes.images import camera_message, image_message

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

NODES = ("detector_node", "tracker_node", "collision_node", "visualizer_node")


def run_camera(graph, camera, images, rate):
    """Plays the images in a loop, with the time as their stamps."""
    node, order = graph.node, list(images)
    pictures, info = (
        node.create_publisher(Image, "image", SENSOR),
        node.create_publisher(CameraInfo, "camera_info", SENSOR),
    )

    def tick():
        header = Header(stamp=node.get_clock().now().to_msg(), frame_id="camera")
        order.append(order.pop(0))
        info.publish(camera_message(camera, header))
        pictures.publish(image_message(order[0], header))

    return node.create_timer(1 / rate, tick)


class Watcher:
    """When a subscriber last had cause for alarm, and when it last had valid tracks, collisions and markers."""

    def __init__(self, graph):
        self.alarmed, self.served = 0.0, dict.fromkeys(("tracks", "collisions", "markers"), 0.0)
        qos = QoSProfile(depth=10, deadline=Duration(seconds=0.9))
        for kind, topic in ((TrackArray, "tracks"), (CollisionArray, "collisions"), (MarkerArray, "markers")):
            events = SubscriptionEventCallbacks(deadline=self._alarm if topic != "tracks" else None)
            graph.node.create_subscription(
                kind, topic, lambda m, topic=topic: self._note(topic, m), qos, event_callbacks=events
            )

    def _alarm(self, _=None):
        self.alarmed = time.monotonic()

    def _note(self, topic, message):
        if topic == "collisions" and not message.valid:
            self._alarm()
        elif getattr(message, "valid", True) and (topic != "tracks" or message.tracks):
            self.served[topic] = time.monotonic()


def kill_each(graph, drive, model):
    """For each node: the seconds until its death shows, and from its restart until all is served again."""
    (world, frames), settings = (
        drive,
        {"mount.height": 1.4, "detector.model": str(model), "detector.input_pixels": 130_000},
    )
    camera = world.camera.resized(480, 270)
    run_camera(graph, camera, [cv2.pyrDown(frame.image) for frame in frames[:40]], 10)
    watcher = Watcher(graph)
    for name in NODES:
        graph.start(name, settings)
    for name in NODES:
        graph.wait(lambda: time.monotonic() - 1.2 > watcher.alarmed and min(watcher.served.values()) > watcher.alarmed)
        graph.processes[name].kill()
        killed = time.monotonic()
        graph.wait(lambda killed=killed: watcher.alarmed > killed)
        noticed, restarted = watcher.alarmed - killed, time.monotonic()
        assert [other for other in NODES if graph.processes[other].poll() is not None] == [name]
        graph.start(name, settings)
        graph.wait(lambda restarted=restarted: min(watcher.served.values()) > restarted)
        yield name, noticed, time.monotonic() - restarted
