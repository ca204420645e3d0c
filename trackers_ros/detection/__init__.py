"""Road users as boxes in an image."""

from trackers_ros.detection.detections import CLASSES, Detections

__all__ = ["CLASSES", "Detections"]
