"""Counts, flow, speed and events, from a fixed camera's tracks."""

from trackers_ros.traffic.events import Event
from trackers_ros.traffic.figures import Figures
from trackers_ros.traffic.meter import Traffic

__all__ = ["Event", "Figures", "Traffic"]
