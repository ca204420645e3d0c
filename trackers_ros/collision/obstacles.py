"""The road users as points that a costmap can take."""

from collections.abc import Sequence

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.geometry.boxes import footprints
from trackers_ros.tracking.track import Track

_SPACING = 0.1  # m
_HEIGHT = 0.3  # m; above the floor that costmaps ignore, and below any robot's top
_RING = 30.0  # m
_AHEAD = 1.0  # s of each path that counts as taken


def obstacle_points(tracks: Sequence[Track]) -> Array:
    """The outlines of the present and the next footprints of confirmed tracks, shape (points, 3)."""
    outlines = [np.zeros((0, 2))]
    for track in tracks:
        if track.status != "tentative":
            poses = track.path[track.path_times <= (0 if track.standing else _AHEAD), :3]
            corners = footprints(poses, track.size)
            for side in range(4):
                count = min(int(abs(track.size[side % 2]) / _SPACING), 300) + 1
                points = np.linspace(corners[:, side], corners[:, (side + 1) % 4], count, endpoint=False)
                outlines.append(points.reshape(-1, 2))
    flat = np.concatenate(outlines)
    return np.column_stack([flat, np.full(len(flat), _HEIGHT)])


def clearing_points() -> Array:
    """A far ring. A costmap clears only along rays, and these cross every cell of a window of 20 m."""
    angles = np.linspace(0, 2 * np.pi, 4800, endpoint=False)
    return np.column_stack([_RING * np.cos(angles), _RING * np.sin(angles), np.full(len(angles), _HEIGHT)])
