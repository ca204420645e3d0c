"""The scan, to and from `sensor_msgs/LaserScan`."""

import array
from typing import Any

import numpy as np

from trackers_ros.messages.geometry import Fields
from trackers_ros.obstacles.scan import DEGREE, Scan


def scan_fields(scan: Scan, heading: Fields) -> Fields:
    return {
        "header": heading,
        "angle_min": scan.bearings[0],
        "angle_max": scan.bearings[-1],
        "angle_increment": DEGREE,
        "range_max": scan.max_range,
        "ranges": array.array("f", scan.ranges.tolist()),  # in which infinity and NaN have their meanings
    }


def scan_from(message: Any) -> Scan:
    ranges = np.array(message.ranges, dtype=float)
    return Scan(message.angle_min + message.angle_increment * np.arange(len(ranges)), ranges, message.range_max)
