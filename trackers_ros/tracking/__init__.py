"""Road users followed on the ground plane."""

from trackers_ros.tracking.track import Track

__all__ = ["Track"]
