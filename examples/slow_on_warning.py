#!/usr/bin/env python3
"""Passes `cmd_vel_in` on to `cmd_vel`, slowed on a caution, on a warning, and while the output is not valid.

ros2 run trackers_ros slow_on_warning.py      (add `--ros-args -p stamped:=true` for TwistStamped)
"""

import math
import time

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from trackers_ros.msg import Collision, CollisionArray

SHARES = {Collision.NONE: 1.0, Collision.CAUTION: 0.5, Collision.WARNING: 0.0}
BLIND_SHARE = 0.2
TIMEOUT = 1.0  # s; the collision node itself may have died


class SlowOnWarning(Node):
    def __init__(self) -> None:
        super().__init__("slow_on_warning")
        kind = TwistStamped if self.declare_parameter("stamped", False).value else Twist
        self._share, self._heard = BLIND_SHARE, -math.inf
        self._commands = self.create_publisher(kind, "cmd_vel", 1)
        self.create_subscription(CollisionArray, "collisions", self._on_collisions, 10)
        self.create_subscription(kind, "cmd_vel_in", self._on_command, 1)

    def _on_collisions(self, message: CollisionArray) -> None:
        shares = [SHARES[collision.level] for collision in message.collisions]
        self._share, self._heard = min([*shares, 1.0 if message.valid else BLIND_SHARE]), time.monotonic()

    def _on_command(self, command: Twist | TwistStamped) -> None:
        share = self._share if time.monotonic() - self._heard < TIMEOUT else min(self._share, BLIND_SHARE)
        twist = getattr(command, "twist", command)
        twist.linear.x *= share
        twist.linear.y *= share
        twist.angular.z *= share  # so that the path stays the same
        self._commands.publish(command)


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(SlowOnWarning())
    except (KeyboardInterrupt, ExternalShutdownException):
        rclpy.try_shutdown()
