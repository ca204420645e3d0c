"""Pictures of a scene."""

from trackers_ros.drawing.overlay import annotate

__all__ = ["annotate"]
