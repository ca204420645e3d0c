"""Results as an MCAP bag of ROS 2, with the nodes' topics and the definitions of our messages."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.messages.geometry import Fields, header, stamp_at
from trackers_ros.messages.markers import markers_fields
from trackers_ros.messages.scans import scan_fields
from trackers_ros.messages.tracks import collisions_fields, odometry_fields, tracks_fields
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Scene

_TOPICS = {
    "/tracks": "trackers_ros/msg/TrackArray",
    "/collisions": "trackers_ros/msg/CollisionArray",
    "/ego_odometry": "nav_msgs/msg/Odometry",
    "/markers": "visualization_msgs/msg/MarkerArray",
    "/camera_scan": "sensor_msgs/msg/LaserScan",
    "/image_annotated/compressed": "sensor_msgs/msg/CompressedImage",
}
_LAYOUT = 8  # the newest version of the bag's metadata that Humble reads too
_PLAIN: dict[str, type] = {"bool": bool, "string": str, "float32": float, "float64": float}


def message_types() -> Any:
    """A `rosbags` type store that knows our messages too."""
    try:
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore
    except ImportError:
        raise InputError("writing a bag needs the Python package rosbags: pip install rosbags") from None
    store, here = get_typestore(Stores.ROS2_JAZZY), Path(__file__)
    installed = here.parent / "definitions"
    for file in sorted((installed if installed.is_dir() else here.resolve().parents[2] / "msg").glob("*.msg")):
        store.register(get_types_from_msg(file.read_text("utf-8"), f"trackers_ros/msg/{file.stem}"))
    return store


def built(store: Any, kind: str, fields: Fields) -> Any:
    """The message of that type, with zeros where `fields` are silent."""
    return store.types[kind](*(_value(store, node, fields.get(name)) for name, node in store.fielddefs[kind][1]))


def _value(store: Any, node: Any, given: Any) -> Any:
    form, details = node
    if form.name == "BASE":
        kind = _PLAIN.get(details[0], int)
        return kind() if given is None else kind(given)
    if form.name == "NAME":
        return built(store, details, given or {})
    inner, length = details
    if inner[0].name == "NAME":
        return [built(store, inner[1], each) for each in given or ()]
    return np.array([0] * length * (form.name == "ARRAY") if given is None else given, dtype=inner[1][0])


class BagWriter:
    """`epoch` is the first frame's stamp, in seconds."""

    def __init__(self, path: Path, store: Any, epoch: float, camera: Camera, parameters: Parameters) -> None:
        from rosbags.rosbag2 import StoragePlugin, Writer

        self._store, self._epoch, self._camera, self._parameters = store, epoch, camera, parameters
        self._writer = Writer(path, version=_LAYOUT, storage_plugin=StoragePlugin.MCAP)  # type: ignore[arg-type]
        self._writer.open()
        self._connections: dict[str, Any] = {}

    def write(self, scene: Scene, planned: bool, overlay: Image | None) -> None:
        stamp, parameters, reason = stamp_at(self._epoch + scene.ego.time), self._parameters, scene.reason
        heading = header(stamp, parameters.base_frame_id)
        tracks = tracks_fields(scene, stamp, self._camera, parameters)
        contents: list[Fields | None] = [
            tracks,
            collisions_fields(scene.collisions, heading, reason, planned, parameters),
            odometry_fields(tracks),
            markers_fields(heading, scene, parameters.vehicle, reason),
            scan_fields(scene.scan, heading) if scene.scan and not reason else None,
        ]
        if overlay is not None:
            data = cv2.imencode(".jpg", overlay, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].ravel()
            contents.append({"header": heading, "format": "bgr8; jpeg compressed bgr8", "data": data})
        for (topic, kind), fields in zip(_TOPICS.items(), contents, strict=False):
            if fields is None:
                continue
            if topic not in self._connections:
                self._connections[topic] = self._writer.add_connection(topic, kind, typestore=self._store)
            data = self._store.serialize_cdr(built(self._store, kind, fields), kind)
            self._writer.write(self._connections[topic], stamp["sec"] * 10**9 + stamp["nanosec"], data)

    def close(self) -> None:
        self._writer.close()
