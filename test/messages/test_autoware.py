"""Autoware's objects by their fields alone. test/nodes/test_neighbours.py uses the real package."""

from dataclasses import replace

import numpy as np
import pytest

from trackers_ros.geometry.pose import Pose
from trackers_ros.messages.autoware import objects_fields
from trackers_ros.tracking.track import PATH_TIMES, Track

# 20 m ahead, it crosses to our left at 5 m/s and brakes. Its speed along our x is the doubtful one.
CROSSING = Track(
    *(7, "car", "tracked", 0.9, 0.95, False, 2.0, 0.0),
    state=np.array([20, 0, np.pi / 2, 0, 5, 0.1, 0, -2]),
    covariance=np.diag([4, 0.25, 0.01, 9, 1, 0.01, 3, 2]),
    size=np.array([4.0, 1.8, 1.5]),
    size_deviation=np.zeros(3),
    box=np.zeros(4),
    path_times=PATH_TIMES,
    path=np.array([[20, 5 * time, np.pi / 2, 0, 5] for time in PATH_TIMES]),
    path_covariances=np.tile(np.eye(3), (len(PATH_TIMES), 1, 1)),
)


def objects(*tracks):
    """We stand at (100, 50) and head north, up a slope of a tenth."""
    return objects_fields(tracks, Pose(100, 50, np.pi / 2), lambda x, y: 30 + (y - 50) / 10, b"12345678")


def xyz(fields):
    return pytest.approx([fields[axis] for axis in "xyz"], abs=1e-9)


def test_the_pose_is_in_the_map_and_the_twist_in_the_objects_own_axes():
    [tracked], [predicted] = objects(CROSSING, replace(CROSSING, status="tentative"))
    place, twist, change = (
        tracked["kinematics"][f"{name}_with_covariance"] for name in ("pose", "twist", "acceleration")
    )
    assert xyz(place["pose"]["position"]) == [100, 70, 32.75]
    assert abs(place["pose"]["orientation"]["z"]) == pytest.approx(1)  # west
    assert xyz(twist["twist"]["linear"]) == [5, 0, 0] and xyz(change["accel"]["linear"]) == [-2, 0, 0]
    variances = [each["covariance"][[0, 7]] for each in (place, twist, change)]
    np.testing.assert_allclose(variances, [[0.25, 4], [1, 9], [2, 3]])
    [path] = predicted["kinematics"]["predicted_paths"]
    assert path["time_step"] == {"sec": 0, "nanosec": 500_000_000}
    assert xyz(path["path"][0]["position"]) == [100, 70, 32.75] and xyz(path["path"][2]["position"]) == [95, 70, 32.75]
    assert bytes(predicted["object_id"]["uuid"]) == b"12345678" + bytes([0] * 7 + [7])


def test_classes_shapes_and_how_well_the_heading_is_known():
    kinds = [("car", False), ("cyclist", True), ("pedestrian", True)]
    tracked, _ = objects(*(replace(CROSSING, classification=name, standing=still) for name, still in kinds))
    assert [
        (each["classification"][0]["label"], each["shape"]["type"], each["kinematics"]["orientation_availability"])
        for each in tracked
    ] == [(1, 0, 2), (6, 0, 1), (7, 1, 0)]
