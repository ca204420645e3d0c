"""The parameters. ROS descriptors, `--set`, file checks and the reference page come from here."""

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from trackers_ros.errors import InputError
from trackers_ros.parameters.declaration import declare, walk

DEFAULT_HEIGHT = 1.3


def _number(default: float | None, low: float, high: float, unit: str, meaning: str, unset: str = "") -> Any:
    return declare(float, default, meaning, unit=unit, limits=(low, high), unset=unset)


@dataclass(frozen=True)
class MountParameters:
    """Where the camera is. What is unset here may come from the camera file."""

    height: float | None = _number(
        None,
        0.05,
        500,
        "m",
        "Camera above the road; refined when odometry gives the scale",
        f"{DEFAULT_HEIGHT}, with a warning",
    )
    pitch: float | None = _number(
        None, -1.5, 1.5, "rad", "Positive looking down; a starting value, refined while driving", "learned"
    )
    roll: float | None = _number(
        None,
        -3.1416,
        3.1416,
        "rad",
        "Positive with the right side down, and 3.1416 upside down; a starting value",
        "learned",
    )
    yaw: float | None = _number(
        None,
        -3.1416,
        3.1416,
        "rad",
        "From the vehicle's x to the camera's axis, positive to the left; a starting value",
        "learned",
    )
    x: float | None = _number(None, -50, 50, "m", "Camera ahead of the vehicle frame's origin", "0")
    y: float | None = _number(None, -50, 50, "m", "Camera to the left of the vehicle frame's origin", "0")
    fixed: bool | None = declare(bool, None, "A roadside camera: no ego-motion, no own collisions", unset="false")


@dataclass(frozen=True)
class CameraParameters:
    file: str = declare(str, "", "A camera file, to use in place of `camera_info`", live=False)
    rectified: bool | None = declare(
        bool, None, "The images are undistorted already", unset="whether the topic's name holds `_rect`", live=False
    )
    field_of_view: float = _number(1.05, 0.1, 2.8, "rad", "Horizontal; assumed when there is no calibration")


@dataclass(frozen=True)
class VehicleParameters:
    front: float = _number(1.7, 0, 50, "m", "Front bumper ahead of the origin")
    rear: float = _number(2.4, 0, 50, "m", "Rear bumper behind the origin")
    width: float = _number(1.8, 0.05, 10, "m", "Own width")
    rear_axle: float = _number(1.1, -50, 50, "m", "The point that does not slip sideways, behind the origin")
    max_speed: float = _number(50.0, 0.1, 150, "m/s", "The fastest that we go; it bounds our speed from the images")
    max_acceleration: float = _number(6.0, 0.1, 20, "m/s²", "The hardest that we brake or turn; likewise")


@dataclass(frozen=True)
class DetectorParameters:
    kind: str = declare(
        str,
        "onnx",
        "How road users are found",
        choices=("onnx", "background", "lane_trigger", "corner_groups"),
        live=False,
    )
    model: str = declare(
        str, "", "A model's name or path. Empty: `TRACKERS_ROS_MODEL`, else YOLOX-Nano, else DETR", live=False
    )
    classes: tuple[str, ...] = declare(
        tuple, (), "Your own model's class names, in its order. Empty: those in the file, else COCO's", live=False
    )
    providers: tuple[str, ...] = declare(
        tuple, ("CPUExecutionProvider",), "ONNX Runtime execution providers, the preferred one first", live=False
    )
    threads: int = declare(int, 0, "Threads for the network; 0 takes half of the cores", limits=(0, 256), live=False)
    min_score: float = _number(0.15, 0.01, 1, "", "Weaker boxes are dropped")
    input_pixels: int = declare(
        int, 320_000, "Area of the network's input, where the model allows any", limits=(10_000, 10_000_000), live=False
    )
    region: tuple[float, ...] = declare(
        list, (), "Left, top, right and bottom of what the network sees, in pixels. Empty: all"
    )
    tiles: int = declare(
        int, 0, "Tiles each way for the network; 0 takes one, or what a calibrated fixed camera needs", limits=(0, 8)
    )


@dataclass(frozen=True)
class Detections2dParameters:
    """The image in which another detector found its boxes, if that is a resized copy of the camera's."""

    width: int | None = declare(
        int,
        None,
        "Of the image that the boxes on `detections_2d` are in",
        unit="px",
        limits=(1, 10**5),
        unset="the camera's",
    )
    height: int | None = declare(int, None, "Likewise", unit="px", limits=(1, 10**5), unset="in proportion")


@dataclass(frozen=True)
class TrackerParameters:
    method: str = declare(
        str, "boxes", "`wireframe` is Pece and Worrall's system, for a fixed camera", choices=("boxes", "wireframe")
    )
    filter: str = declare(str, "cu", "The filter for vehicles", choices=("cu", "ekf", "kalman", "alpha_beta"))
    association: str = declare(str, "global", "How boxes are given to tracks", choices=("global", "nearest", "pda"))
    measurers: tuple[str, ...] = declare(
        tuple,
        ("corners", "mean_shift"),
        "What follows the tracks in the image; `none` for boxes alone",
        choices=("patch", "corners", "mean_shift", "edges", "wireframe"),
    )
    gate: float = _number(
        5.0, 1, 100, "σ", "A box further than this from a prediction is not that track's, unless they overlap well"
    )
    inner_gate: float | None = _number(
        None, 0.5, 100, "σ", "A nested gate: `tracker.gate` is tried only when this one is empty", "none"
    )
    birth_score: float = _number(0.4, 0, 1, "", "A weaker box continues a track but starts none")
    max_coast: float = _number(
        2.5, 0.1, 60, "s", "A track that is not seen for this long ends; sooner if in plain view"
    )


@dataclass(frozen=True)
class ObstacleParameters:
    source: str = declare(
        str,
        "auto",
        "What finds obstacles; `auto` takes depth where there is some, and else parallax",
        choices=("auto", "parallax", "depth", "none"),
    )
    min_height: float = _number(0.4, 0.02, 5, "m", "What is lower is ground")
    max_height: float = _number(2.0, 0.1, 20, "m", "We pass beneath what is higher")
    max_range: float = _number(20.0, 0.5, 100, "m", "Of the scan")


@dataclass(frozen=True)
class CollisionParameters:
    sensitivity: float = _number(0.5, 0, 1, "", "Higher warns earlier, and more often in vain")
    horizon: float = _number(4.0, 0.5, 5, "s", "How far ahead collisions are looked for")
    reaction_time: float = _number(1.1, 0, 5, "s", "From a warning until braking begins")
    caution_deceleration: float = _number(2.0, 0.01, 20, "m/s²", "Braking whose need raises a caution")
    warning_deceleration: float = _number(3.0, 0.01, 20, "m/s²", "Braking whose need raises a warning")
    standoff: float = _number(0.0, 0, 10, "m", "How far short of an obstacle that braking is to stop")


@dataclass(frozen=True)
class TrafficParameters:
    site: str = declare(str, "", "A site file, with a fixed camera's lanes and counting lines", live=False)
    interval: float = _number(60.0, 1, 86400, "s", "Over which the figures are taken")
    stopped_after: float = _number(30.0, 0.5, 3600, "s", "A vehicle that stands in a lane for this long is an event")
    near_time: float = _number(1.5, 0.1, 5, "s", "Two tracks that would meet within this time are an event")


@dataclass(frozen=True)
class VisualizerParameters:
    view: str = declare(
        str, "above", "From where the panel beside the image shows the traffic", choices=("above", "behind", "track")
    )
    track: int | None = declare(
        int, None, "The track from which the view `track` looks", limits=(0, 2**62), unset="the nearest vehicle"
    )


@dataclass(frozen=True)
class CompressorParameters:
    pixels: int = declare(int, 320_000, "Larger images are shrunk to this area", limits=(10_000, 10**7))
    quality: int = declare(int, 80, "Of the JPEG", limits=(10, 100))


@dataclass(frozen=True)
class PlayerParameters:
    input: str = declare(
        str, "", "A video, a folder of frames, a bag or a live camera. Empty: a rendered scene", live=False
    )
    topic: str = declare(str, "", "The images' topic, in a bag that has several", live=False)
    odometry_topic: str = declare(str, "", "The odometry's topic, likewise; `none` uses none", live=False)
    fps: float | None = declare(
        float, None, "Frame rate", unit="Hz", limits=(0.01, 1000), unset="the recording's own, or 10", live=False
    )
    scene: str = declare(str, "drive", "What is rendered without an input", choices=("drive", "roadside"), live=False)
    loop: bool = declare(bool, False, "Start again at the end")
    scene_boxes: bool = declare(
        bool, False, "Publish the rendered scene's own noisy boxes as `detections`, while no detector does", live=False
    )


@dataclass(frozen=True)
class TfParameters:
    mount: bool = declare(bool, True, "Where tf, or a bag's `/tf_static`, places the camera, that is the mount")
    publish: bool = declare(bool, False, "Broadcast the vehicle frame's pose in `odom_frame`", live=False)


@dataclass(frozen=True)
class Parameters:
    """All settings. Make others with `Parameters().updated({"mount.height": 1.65})`."""

    mount: MountParameters = field(default_factory=MountParameters)
    camera: CameraParameters = field(default_factory=CameraParameters)
    vehicle: VehicleParameters = field(default_factory=VehicleParameters)
    detector: DetectorParameters = field(default_factory=DetectorParameters)
    tracker: TrackerParameters = field(default_factory=TrackerParameters)
    collision: CollisionParameters = field(default_factory=CollisionParameters)
    traffic: TrafficParameters = field(default_factory=TrafficParameters)
    visualizer: VisualizerParameters = field(default_factory=VisualizerParameters)
    compressor: CompressorParameters = field(default_factory=CompressorParameters)
    player: PlayerParameters = field(default_factory=PlayerParameters)
    tf: TfParameters = field(default_factory=TfParameters)
    base_frame: str = declare(str, "base_link", "Name of the vehicle frame", live=False)
    odom_frame: str = declare(str, "odom", "Name of the ground-fixed frame", live=False)
    frame_prefix: str = declare(str, "", "Goes before the frames' names, such as `left/`", live=False)
    tracks_frame: str = declare(
        str, "base", "The frame in which `tracks` and `detections_3d` are given", choices=("base", "odom")
    )
    image_transport: str = declare(
        str,
        "auto",
        "`auto` takes `image/compressed` only while nobody publishes `image`",
        choices=("auto", "raw", "compressed"),
    )
    detection_rate: float = _number(
        10.0, 2, 1000, "Hz", "About this many of a faster camera's images go to a node's network, or to another host"
    )
    input_timeout: float = _number(0.8, 0.05, 60, "s", "An input that is silent for this long has stopped")
    autostart: bool = declare(bool, True, "A node configures and activates itself", live=False)
    detections_2d: Detections2dParameters = field(default_factory=Detections2dParameters)
    obstacles: ObstacleParameters = field(default_factory=ObstacleParameters)
    detection_schedule: str = declare(
        str,
        "steady",
        "`auto` stays below `detection_rate` while the tracker needs no more",
        choices=("steady", "auto"),
        live=False,
    )

    @property
    def base_frame_id(self) -> str:
        return self.frame_prefix + self.base_frame

    @property
    def odom_frame_id(self) -> str:
        return self.frame_prefix + self.odom_frame

    def updated(self, values: Mapping[str, Any]) -> "Parameters":
        """A copy with other values, given by dotted names or nested. Each is checked."""
        declarations = {name: declaration for name, declaration, _ in walk(self)}
        result = self
        for name, value in flatten(values):
            if name not in declarations:
                nearest = difflib.get_close_matches(name, declarations, n=1, cutoff=0.0)[0]
                raise InputError(f"unknown parameter {name}; the nearest name is {nearest}")
            value = declarations[name].check(name, value)
            group, _, leaf = name.rpartition(".")
            change: dict[str, Any] = {leaf: value}
            if group:
                change = {group: replace(getattr(result, group), **change)}
            result = replace(result, **change)
        return result

    def as_dict(self) -> dict[str, Any]:
        """The values by dotted name."""
        return {name: value for name, _, value in walk(self)}


def flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested values by their dotted names."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
