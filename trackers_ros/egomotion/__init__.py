"""The vehicle's own motion, from the road in the image or from odometry."""

from trackers_ros.egomotion.motion import EgoMotion, Odometry

__all__ = ["EgoMotion", "Odometry"]
