"""The frames that `track` works on, put together from a recording and from tables."""

import logging
import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from trackers_ros.addresses import is_live
from trackers_ros.detection.detections import CLASSES, Detections, class_index
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.bags import Bag
from trackers_ros.io.calibration import assumed_camera, assumption
from trackers_ros.io.camera_file import read_camera
from trackers_ros.io.depth import DepthFolder
from trackers_ros.io.detections_file import DetectionsFile
from trackers_ros.io.frames import Recording, checked_rate
from trackers_ros.io.live_stream import LiveRecording
from trackers_ros.io.odometry_file import OdometryTable
from trackers_ros.io.recordings import open_live, open_recording, recorded_mount
from trackers_ros.io.stamps import DEFAULT_RATE
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame

_log = logging.getLogger(__name__)


class Inputs:
    """Opens and checks everything at once, so that bad input is found before any file is written."""

    def __init__(self, arguments: Namespace, parameters: Parameters) -> None:
        if not (arguments.input or arguments.detections):
            raise InputError("there is nothing to track; give INPUT, or --detections with --camera")
        if arguments.detections and class_index(arguments.mot_class) is None:
            raise InputError(f"--mot-class must be one of {', '.join(CLASSES)}, not {arguments.mot_class!r}")
        self.recording: Recording | Bag | LiveRecording | None = None
        self.live = bool(arguments.input) and is_live(arguments.input)
        if self.live:
            _check_live(arguments)
        if arguments.input:
            source = {"input": str(arguments.input), "fps": checked_rate(arguments.fps)}
            self.recording, camera = (open_live if self.live else open_recording)(
                parameters.updated({"player": source})
            )
            self.rate, self.count = self.recording.rate, self.recording.count
            self.camera = camera or _assumed_camera(self.recording.width, self.recording.height, parameters)
            self.camera = replace(self.camera, mount=recorded_mount(self.recording, self.camera.mount, parameters))
        else:
            if not parameters.camera.file:
                raise InputError("without images the camera's size is unknown; give --camera")
            camera = read_camera(parameters.camera.file, rectified=bool(parameters.camera.rectified))
            self.camera, self.rate = camera, checked_rate(arguments.fps) or DEFAULT_RATE
        self.detections = self._open_detections(arguments, parameters) if arguments.detections else None
        self._depths = self._open_depth(arguments, parameters)
        self._last_detected = self.detections.last_frame if self.detections else -1
        self._scale = self._box_scale(self.detections) if self.detections else (1.0, 1.0)
        epoch = getattr(self.recording, "epoch", None)
        self._odometry = OdometryTable(arguments.odometry, epoch) if arguments.odometry else None
        if not arguments.input:
            self.count = self._last_detected + 1
            if self._odometry and self._odometry.times[0] < 1:  # the drive may go on with nothing in view
                self.count = max(self.count, math.floor(self._odometry.times[-1] * self.rate + 0.01) + 1)
            if not self._odometry and not merge_mounts(parameters.mount, self.camera.mount).fixed:
                _log.warning("with neither images nor odometry, the camera is taken to stand still")

    def __iter__(self) -> Iterator[Frame]:
        frames = self.recording or (Frame(index / self.rate) for index in range(self.count or 0))
        before, index, uncovered = 0.0, -1, False
        boxes = self._boxes()
        for index, frame in enumerate(frames):
            odometry = self._odometry.between(before, frame.time) if self._odometry else frame.odometry
            if self._odometry and not odometry and not uncovered:
                uncovered = True
                _log.warning(
                    "the odometry does not cover frame %d, at %.2f s; do its times count from the first frame, "
                    "or from 1970 by the bag's clock?",
                    *(index, frame.time),
                )
            if not self._odometry and not self.recording:
                odometry = Odometry(0, 0)
            found = next(boxes, Detections.of()) if self.detections else None
            yield Frame(
                frame.time, frame.image, found, odometry, self._depths.at(index) if self._depths else frame.depth
            )
            before = frame.time
        if self._last_detected > index:
            _log.warning("the detections go on to frame %d, but the input ends at frame %d", self._last_detected, index)

    def _boxes(self) -> Iterator[Detections]:
        """For each frame up to the last that has any."""
        given = 0
        for frame, found in self.detections.frames(self._scale) if self.detections else ():
            yield from (Detections.of() for _ in range(given, frame))
            yield found
            given = frame + 1

    def _open_depth(self, arguments: Namespace, parameters: Parameters) -> DepthFolder | None:
        given, source = arguments.depth or arguments.depth_topic, parameters.obstacles.source
        if source == "depth" and not given:
            raise InputError("obstacles.source is depth, but there is none; give --depth or --depth-topic")
        if arguments.depth_topic and (arguments.depth or not isinstance(self.recording, Bag)):
            raise InputError("--depth-topic is for a bag, and in place of --depth")
        if given and source in ("parallax", "none"):
            _log.warning("obstacles.source is %s, so the depth is not used", source)
        elif arguments.depth_topic and isinstance(self.recording, Bag):
            self.recording.use_depth(arguments.depth_topic, self.camera)
        elif arguments.depth:
            files = self.recording.files if isinstance(self.recording, Recording) else ()
            return DepthFolder(arguments.depth, files, self.camera)
        return None

    def _open_detections(self, arguments: Namespace, parameters: Parameters) -> DetectionsFile:
        names = [file.stem for file in self.recording.files] if isinstance(self.recording, Recording) else []
        video = Path(arguments.input or "").stem
        return DetectionsFile(arguments.detections, arguments.mot_class, parameters.detector.classes, names, video)

    def _box_scale(self, detections: DetectionsFile) -> tuple[float, float]:
        """From the file's columns and rows to those of our frames."""
        size = self.camera.width, self.camera.height
        if detections.in_fractions:
            _log.info("the boxes of %s lie from 0 to 1, and are read as fractions of %dx%d", detections.path, *size)
            return size
        aspect = self.recording.pixel_aspect if isinstance(self.recording, Recording) else 1.0
        stretch = max(aspect, 1), max(1 / aspect, 1)
        if aspect == 1 or (detections.reach * stretch > np.multiply(size, 1.05))[int(aspect < 1)]:
            return 1, 1
        _log.info("the boxes of %s fit the video's stored pixels, and are stretched with them", detections.path)
        return stretch


def _check_live(arguments: Namespace) -> None:
    if arguments.command != "track":
        raise InputError(f"`{arguments.command}` needs a recording, not a live camera; record it first")
    given = {"--detections": arguments.detections, "--odometry": arguments.odometry, "smoothing": arguments.lag}
    given["--depth"] = arguments.depth
    if refused := [name for name, value in given.items() if value]:
        raise InputError(f"{refused[0]} needs a recording, not a live camera; record it first")


def _assumed_camera(width: int, height: int, parameters: Parameters) -> Camera:
    field_of_view = parameters.camera.field_of_view
    _log.warning(
        "there is no camera file, so %s; give --camera, or set camera.field_of_view", assumption(field_of_view)
    )
    return assumed_camera(width, height, field_of_view)
