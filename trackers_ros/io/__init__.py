"""Videos, camera files, tables and results."""

from trackers_ros.io.camera_file import read_camera
from trackers_ros.io.frames import read_frames
from trackers_ros.io.parameter_file import read_parameters
from trackers_ros.io.site_file import read_site

__all__ = ["read_camera", "read_frames", "read_parameters", "read_site"]
