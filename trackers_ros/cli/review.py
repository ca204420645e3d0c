"""Says once in a run if its boxes come to nothing, so that empty results are not taken for an empty road."""

import logging
import math
from collections import deque

from trackers_ros.cli.inputs import Inputs
from trackers_ros.detection.audit import BoxAudit
from trackers_ros.detection.detections import Detections
from trackers_ros.detection.models import load_detector
from trackers_ros.detection.watched import WatchedDetector
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.parameters import Parameters
from trackers_ros.pipeline import Frame, Scene

_EVERY = 300  # frames between looks, so that a long run can be ended early

_log = logging.getLogger(__name__)


class Review:
    """`detector` is the parameters' model under watch, where the run needs a model."""

    def __init__(self, inputs: Inputs, parameters: Parameters) -> None:
        self._camera, self._birth_score = inputs.camera, parameters.tracker.birth_score
        self._audit = BoxAudit(str(inputs.detections.path) if inputs.detections else "")
        needed = inputs.detections is None and parameters.detector.kind == "onnx"
        self.detector = WatchedDetector(load_detector(parameters.detector), self._birth_score) if needed else None
        self._scenes, self._said, self._has_images = 0, False, inputs.recording is not None
        mount = merge_mounts(parameters.mount, inputs.camera.mount)
        self._stated_horizon = _horizon(self._camera, mount.pitch or 0, mount.roll or 0)
        self._waiting: deque[Detections | None] = deque()

    def note(self, frame: Frame) -> None:
        """Frames are read ahead of their scenes, so their boxes wait."""
        self._waiting.append(frame.detections)

    def follow(self, scene: Scene) -> None:
        self._scenes, camera, horizon = self._scenes + 1, scene.camera or self._camera, self._stated_horizon
        if self._has_images:  # without them the pitch is learned from the boxes, and cannot judge them
            horizon = _horizon(camera, scene.ego.mount.pitch, scene.ego.mount.roll)
        if (found := self._waiting.popleft()) is not None:
            self._audit.add(found, (camera.width, camera.height), self._birth_score, horizon)
        if self._scenes % _EVERY == 0:
            self._look(final=False)

    def conclude(self) -> None:
        self._look(final=True)

    def _look(self, final: bool) -> None:
        if not self._said and (finding := (self.detector or self._audit).finding(final)):
            self._said = True
            _log.warning("%s", finding)


def _horizon(camera: Camera, pitch: float, roll: float) -> float:
    """Its row, where the camera is level enough for it to be one."""
    return camera.centre_y - camera.focal_y * math.tan(pitch) if abs(roll) < 0.2 else -math.inf
