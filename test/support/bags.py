"""Bags as a robot would record them."""

import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from support.encodings import raw_fields
from trackers_ros.messages.bag_writer import built
from trackers_ros.messages.geometry import header, stamp_at, vector

EPOCH = 1_700_000_000
OPTICAL = vector(-0.5, 0.5, -0.5) | {"w": 0.5}
VIDEO_DEFINITIONS = {
    "ffmpeg_image_transport_msgs/msg/FFMPEGPacket": """std_msgs/Header header
int32 width
int32 height
string encoding
uint64 pts
uint8 flags
bool is_bigendian
uint8[] data""",
    "foxglove_msgs/msg/CompressedVideo": """builtin_interfaces/Time timestamp
string frame_id
uint8[] data
string format""",
}


def link(parent, child, shift, rotation=None):
    transform = {"translation": vector(*shift), "rotation": rotation or {"w": 1}}
    return {"header": header({}, parent), "child_frame_id": child, "transform": transform}


def mount_links(height, pitch):
    """`base_link` floats 0.3 m above the road, and the camera is 0.5 m ahead of it."""
    return [
        link("base_footprint", "base_link", (0, 0, 0.3)),
        link("base_link", "camera_link", (0.5, 0, height - 0.3), {"y": np.sin(pitch / 2), "w": np.cos(pitch / 2)}),
        link("camera_link", "camera", (0, 0, 0), OPTICAL),
    ]


def image_record(time, image, compressed=False, stamp=None, topic="/cam/image_raw"):
    heading = {"header": header(stamp_at(EPOCH + time if stamp is None else stamp), "camera")}
    if compressed:
        fields = {"format": "jpeg", "data": cv2.imencode(".jpg", image)[1].ravel()}
        return time, f"{topic}/compressed", "sensor_msgs/msg/CompressedImage", heading | fields
    fields = raw_fields("rgb8", image)
    return time, topic, "sensor_msgs/msg/Image", heading | fields | {"data": np.frombuffer(fields["data"], np.uint8)}


def drive_records(world, frames, compressed):
    camera, matrix = world.camera, world.camera.matrix.ravel()
    info = {"width": camera.width, "height": camera.height, "k": matrix, "K": matrix}
    yield 0, "/tf_static", "tf2_msgs/msg/TFMessage", {"transforms": mount_links(world.mount.height, world.mount.pitch)}
    yield 0, "/cam/camera_info", "sensor_msgs/msg/CameraInfo", info
    for frame in frames:
        yield frame.time - 0.01, "/odom", "nav_msgs/msg/Odometry", {"twist": {"twist": {"linear": vector(14.5, 0)}}}
        yield image_record(frame.time, frame.image, compressed)


def write_bag(folder, form, records, compression=""):
    """`form` is ros1, sqlite3 or mcap. `compression` is a format of ROS 1, or a mode of ROS 2."""
    if form == "ros1":
        store, path = get_typestore(Stores.ROS1_NOETIC), folder / "drive.bag"
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
        writer, serialise = rosbag1.Writer(path), store.serialize_ros1
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        store, path = get_typestore(Stores.ROS2_HUMBLE), folder / "drive"
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[form.upper()])
        serialise = store.serialize_cdr
        for kind, text in VIDEO_DEFINITIONS.items():
            store.register(get_types_from_msg(text, kind))
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for time, topic, kind, fields in records:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            arrival = EPOCH * 10**9 + round((time + 0.03) * 1e9)
            writer.write(connections[topic], arrival, serialise(built(store, kind, fields), kind))
    return path
