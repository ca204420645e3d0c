"""Measurements in the image, near where a filter predicts. A new one is named here and in `tracker.measurers`."""

from trackers_ros.geometry.picture import Picture
from trackers_ros.measurement.corners import Corners
from trackers_ros.measurement.edges import Edges
from trackers_ros.measurement.follower import Followed, Follower
from trackers_ros.measurement.mean_shift import MeanShift
from trackers_ros.measurement.measurer import Measurement, Measurer, RegionMeasurer
from trackers_ros.measurement.patch import Patch
from trackers_ros.measurement.wireframe import Wireframe

REGION_MEASURERS: dict[str, type[RegionMeasurer]] = {
    "patch": Patch,
    "corners": Corners,
    "mean_shift": MeanShift,
    "edges": Edges,
}

__all__ = [
    "Corners",
    "Edges",
    "Followed",
    "Follower",
    "MeanShift",
    "Measurement",
    "Measurer",
    "Patch",
    "Picture",
    "Wireframe",
]
