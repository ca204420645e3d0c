"""Which road users we will hit, when, and how urgent that is."""

from trackers_ros.collision.own_path import Plan
from trackers_ros.collision.predictor import Collision

__all__ = ["Collision", "Plan"]
