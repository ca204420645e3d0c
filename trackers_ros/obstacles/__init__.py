"""Whatever stands out of the ground, with no class, as a laser scan."""

from trackers_ros.obstacles.scan import Scan

__all__ = ["Scan"]
