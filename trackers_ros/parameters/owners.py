"""Which node has which parameters."""

_NAMES = ("base_frame", "frame_prefix")
NODE_PARAMETERS = {
    "detector_node": (
        "detector",
        "mount",
        "camera",
        "traffic.site",
        "tf.mount",
        *_NAMES,
        "detection_rate",
        "detection_schedule",
        "image_transport",
        "input_timeout",
    ),
    "traffic_node": ("traffic", "camera", *_NAMES, "input_timeout"),
    "tracker_node": (
        *("mount", "camera", "vehicle", "detector.classes", "detections_2d", "tracker", "obstacles", "tf", *_NAMES),
        *("odom_frame", "tracks_frame", "image_transport", "input_timeout"),
    ),
    "collision_node": ("vehicle", "collision", *_NAMES, "input_timeout"),
    "visualizer_node": ("visualizer", "vehicle", *_NAMES, "image_transport", "input_timeout"),
    "compressor_node": ("compressor", "detection_rate", "detection_schedule", "image_transport", "input_timeout"),
    "player_node": ("player", "camera", "frame_prefix"),
}
"""The groups and single parameters of each node."""


def owned_by(node: str, name: str) -> bool:
    return not {name, name.partition(".")[0]}.isdisjoint((*NODE_PARAMETERS.get(node, ()), "autostart"))


def is_ros_parameter(name: str) -> bool:
    """Whether ROS 2 itself gives every node this parameter."""
    return name in ("use_sim_time", "start_type_description_service") or name.startswith("qos_overrides.")
