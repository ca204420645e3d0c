"""How far DDS looks for other nodes. Both functions must precede `rclpy.init`."""

import os


def keep_to_this_machine() -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for reaches_out in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(reaches_out, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def honour_localhost_only() -> None:
    """Kilted ignores Humble's variable without a word, and would open to the network what was meant to be closed."""
    if os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        os.environ.pop("ROS_STATIC_PEERS", None)
