"""A camera's driver as it comes: a process of its own, raw images at 10 Hz, and no DDS profile."""

import array
import os
import sys
import time
from pathlib import Path

import cv2
import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Image


def start_driver(graph, reliability, count, folder):
    """It sends `count` images from when somebody listens, and prints the time of the first."""
    bare = {name: value for name, value in os.environ.items() if not name.endswith("_DEFAULT_PROFILES_FILE")}
    return graph.run("driver", [sys.executable, __file__, graph.namespace, reliability, str(count), folder], bare)


def main(namespace, reliability, count, folder):
    images = [cv2.imread(str(file)) for file in sorted(Path(folder).iterdir())]
    images += images[-2:0:-1]  # there and back, so that the scene never jumps
    rclpy.init()
    node = rclpy.create_node("camera", namespace=namespace)
    publisher = node.create_publisher(
        Image, "image", QoSProfile(depth=5, reliability=ReliabilityPolicy[reliability.upper()])
    )
    while not publisher.get_subscription_count():
        time.sleep(0.05)
    time.sleep(1)  # for the other subscribers
    start = time.time()
    print(start, flush=True)
    for index in range(int(count)):
        time.sleep(max(start + index / 10 - time.time(), 0))
        height, width, _ = (image := images[index % len(images)]).shape
        message = Image(width=width, height=height, step=3 * width, encoding="bgr8")
        message.data, message.header.stamp = array.array("B", image.tobytes()), node.get_clock().now().to_msg()
        publisher.publish(message)
    time.sleep(1)
    rclpy.shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
