"""The camera, the road plane, planar poses and boxes."""

from trackers_ros.geometry.camera import Camera

__all__ = ["Camera"]
