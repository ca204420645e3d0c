"""The tracker that `tracker.method` names. A new one is named here."""

from collections.abc import Iterator

from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.parameters.settings import MountParameters, TrackerParameters
from trackers_ros.tracking.model_tracker import ModelTracker
from trackers_ros.tracking.tracker import Tracker


def open_tracker(camera: Camera, parameters: TrackerParameters, mount: MountParameters, ids: Iterator[int]) -> Tracker:
    if parameters.method == "wireframe" and not mount.fixed:
        raise InputError("tracker.method wireframe needs a fixed camera; set mount.fixed")
    kind = ModelTracker if parameters.method == "wireframe" else Tracker
    pitch_deviation = 0.03 if mount.pitch is None else 0 if mount.fixed else 0.01
    return kind(camera, parameters, pitch_deviation, ids, bool(mount.fixed))
