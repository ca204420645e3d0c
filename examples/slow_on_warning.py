#!/usr/bin/env python3
"""Passes `cmd_vel_in` on to `cmd_vel`, slowed on a caution, on a warning, and while the output is not valid.

With Nav2 it belongs between the velocity smoother and the collision monitor: see docs/planners.md.
It takes Twist or TwistStamped, whichever is published, unless the parameter `stamped` says which.
"""

# ruff: noqa: E402
import math
import signal
import time

signal.signal(signal.SIGINT, signal.SIG_DFL)  # there is nothing to save, so Ctrl-C ends it at any moment

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from trackers_ros.msg import Collision, CollisionArray

SHARES = {Collision.NONE: 1.0, Collision.CAUTION: 0.5, Collision.WARNING: 0.0}
BLIND_SHARE = 0.2
TIMEOUT = 1.0  # s; the collision node itself may have died
RECOVERY = 1.0  # s from a stop to the full speed, since no smoother comes after us


class SlowOnWarning(Node):
    def __init__(self) -> None:
        super().__init__("slow_on_warning")
        self._stamped = self.declare_parameter("stamped", None, ParameterDescriptor(dynamic_typing=True)).value
        self._share, self._heard = BLIND_SHARE, -math.inf
        self._used, self._used_at = 0.0, -math.inf
        self.create_subscription(CollisionArray, "collisions", self._on_collisions, 10)
        self._search = self.create_timer(0.2, self._connect)

    def _connect(self) -> None:
        """Nav2 sends Twist up to Jazzy, and TwistStamped from Kilted on."""
        offered = [each.topic_type for each in self.get_publishers_info_by_topic(self.resolve_topic_name("cmd_vel_in"))]
        if self._stamped is None and not offered:
            return
        stamped = offered[0].endswith("Stamped") if self._stamped is None else self._stamped
        kind = TwistStamped if stamped else Twist
        self._search.cancel()
        self._commands = self.create_publisher(kind, "cmd_vel", 1)
        self.create_subscription(kind, "cmd_vel_in", self._on_command, 1)

    def _on_collisions(self, message: CollisionArray) -> None:
        shares = [SHARES[collision.level] for collision in message.collisions]
        self._share, self._heard = min([*shares, 1.0 if message.valid else BLIND_SHARE]), time.monotonic()

    def _on_command(self, command: Twist | TwistStamped) -> None:
        now = time.monotonic()
        allowed = self._share if now - self._heard < TIMEOUT else min(self._share, BLIND_SHARE)
        share = min(allowed, self._used + (now - self._used_at) / RECOVERY)
        self._used, self._used_at = share, now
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
