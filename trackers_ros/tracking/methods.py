"""The tracker that `tracker.method` names. A new one is named here."""

from collections.abc import Iterator

from trackers_ros.egomotion.own_vehicle import OwnVehicle
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.parameters.settings import MountParameters, TrackerParameters
from trackers_ros.tracking.tracker import Tracker
from trackers_ros.tracking.wireframe.tracker import WireframeTracker


def open_tracker(
    camera: Camera,
    parameters: TrackerParameters,
    mount: MountParameters,
    ids: Iterator[int],
    own_vehicle: OwnVehicle | None = None,
) -> Tracker:
    if parameters.method == "wireframe" and not mount.fixed:
        raise InputError("tracker.method wireframe needs a fixed camera; set mount.fixed")
    if parameters.method == "wireframe":
        return WireframeTracker(camera, parameters, mount, ids)
    return Tracker(camera, parameters, mount, ids, own_vehicle)
