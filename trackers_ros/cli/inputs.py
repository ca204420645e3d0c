"""The frames that `track` works on, put together from a recording and from tables."""

import logging
import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from trackers_ros.detection.detections import CLASSES, Detections, class_index
from trackers_ros.egomotion.motion import Odometry
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.io.calibration import assumed_camera, assumption
from trackers_ros.io.camera_file import read_camera
from trackers_ros.io.detections_file import read_detections
from trackers_ros.io.frames import checked_rate
from trackers_ros.io.odometry_file import OdometryTable
from trackers_ros.io.recordings import open_recording, recorded_mount
from trackers_ros.io.stamps import DEFAULT_RATE
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame

_log = logging.getLogger(__name__)


class Inputs:
    """Opens and checks everything at once, so that bad input is found before any file is written."""

    def __init__(self, arguments: Namespace, parameters: Parameters) -> None:
        if not (arguments.input or arguments.detections):
            raise InputError("there is nothing to track; give INPUT, or --detections with --camera")
        self.detections = None
        if arguments.detections:
            if class_index(arguments.mot_class) is None:
                raise InputError(f"--mot-class must be one of {', '.join(CLASSES)}, not {arguments.mot_class!r}")
            self.detections = read_detections(arguments.detections, arguments.mot_class)
        self._odometry = OdometryTable(arguments.odometry) if arguments.odometry else None
        self.recording = None
        self._last_detected = max(self.detections or (), default=-1)
        if arguments.input:
            source = {"input": str(arguments.input), "fps": checked_rate(arguments.fps)}
            self.recording, camera = open_recording(parameters.updated({"player": source}))
            self.rate, self.count = self.recording.rate, self.recording.count
            self.camera = camera or _assumed_camera(self.recording.width, self.recording.height, parameters)
            self.camera = replace(self.camera, mount=recorded_mount(self.recording, self.camera.mount, parameters))
        else:
            if not parameters.camera.file:
                raise InputError("without images the camera's size is unknown; give --camera")
            camera = read_camera(parameters.camera.file, rectified=bool(parameters.camera.rectified))
            self.camera, self.rate = camera, checked_rate(arguments.fps) or DEFAULT_RATE
            self.count = self._last_detected + 1
            if self._odometry and self._odometry.times[0] < 1:  # the drive may go on with nothing in view
                self.count = max(self.count, math.floor(self._odometry.times[-1] * self.rate + 0.01) + 1)
            if not self._odometry and not merge_mounts(parameters.mount, camera.mount).fixed:
                _log.warning("with neither images nor odometry, the camera is taken to stand still")
        if self._odometry and (first := self._odometry.times[0]) > 1e6:
            raise InputError(f"the odometry begins at {first:.0f} s; its times must count from the first frame")

    def __iter__(self) -> Iterator[Frame]:
        frames = self.recording or (Frame(index / self.rate) for index in range(self.count or 0))
        before, index, uncovered = 0.0, -1, False
        for index, frame in enumerate(frames):
            odometry = self._odometry.between(before, frame.time) if self._odometry else frame.odometry
            if self._odometry and not odometry and not uncovered:
                uncovered = True
                _log.warning(
                    "the odometry does not cover the time %.2f s; are its times seconds from the first frame?",
                    frame.time,
                )
            if not self._odometry and not self.recording:
                odometry = Odometry(0, 0)
            detections = None if self.detections is None else self.detections.get(index) or Detections.of()
            yield Frame(frame.time, frame.image, detections, odometry)
            before = frame.time
        if self._last_detected > index:
            _log.warning("the detections go on to frame %d, but the input ends at frame %d", self._last_detected, index)


def _assumed_camera(width: int, height: int, parameters: Parameters) -> Camera:
    field_of_view = parameters.camera.field_of_view
    _log.warning(
        "there is no camera file, so %s; give --camera, or set camera.field_of_view", assumption(field_of_view)
    )
    return assumed_camera(width, height, field_of_view)
