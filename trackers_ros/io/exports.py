"""Tracks as the rows that TrackEval reads. Only those that are seen in the frame are given."""

import math

import numpy as np

from trackers_ros.geometry.pose import wrap
from trackers_ros.pipeline import Scene

_KITTI_NAMES = {"car": "Car", "truck": "Truck", "bus": "Truck", "cyclist": "Cyclist", "pedestrian": "Pedestrian"}


def mot_rows(frame: int, scene: Scene) -> list[str]:
    """Frames and ids count from 1."""
    return [
        f"{frame + 1},{track.id + 1},{left:.2f},{top:.2f},{right - left:.2f},{bottom - top:.2f},"
        f"{track.score:.3f},-1,-1,-1"
        for track in scene.tracks
        if track.status == "tracked"
        for left, top, right, bottom in [track.box.tolist()]
    ]


def kitti_rows(frame: int, scene: Scene) -> list[str]:
    """The solid box is in the camera's axes: right, down and forward."""
    rows, mount = [], scene.ego.mount
    for track in scene.tracks:
        if track.status == "tracked":
            place = mount.to_camera(np.append(track.position, 0))
            facing = np.array([math.cos(track.yaw), math.sin(track.yaw), 0]) @ mount.rotation
            rotation = math.atan2(-facing[2], facing[0])
            alpha = wrap(rotation - math.atan2(place[0], place[2]))
            numbers = " ".join(
                f"{n:.3f}" for n in (alpha, *track.box, *track.size[::-1], *place, rotation, track.score)
            )
            rows.append(f"{frame} {track.id} {_KITTI_NAMES.get(track.classification, 'Misc')} 0 0 {numbers}")
    return rows


EXPORTS = {"mot": mot_rows, "kitti": kitti_rows}
