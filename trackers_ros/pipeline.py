"""The one place where the stages are joined."""

import itertools
import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.collision.own_path import Plan
from trackers_ros.collision.predictor import Collision, CollisionPredictor
from trackers_ros.detection.detections import Detections, Detector, check_box_count
from trackers_ros.detection.kinds import FrameDetector, open_detector
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.egomotion.motion import EgoMotion, Odometry, motion_at
from trackers_ros.egomotion.sight import Sight
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import merge_mounts
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Site
from trackers_ros.measurement import Picture
from trackers_ros.parameters import Parameters
from trackers_ros.tracking.hindsight import in_hindsight
from trackers_ros.tracking.model_tracker import ModelTracker
from trackers_ros.tracking.report import Snapshot, report
from trackers_ros.tracking.track import Track
from trackers_ros.tracking.tracker import Tracker
from trackers_ros.traffic.figures import Figures
from trackers_ros.traffic.meter import Traffic, TrafficMeter

__all__ = ["Frame", "Pipeline", "Scene"]

_MASKED_FOR = 0.47  # s after its last sighting, for which a road user is kept out of the ego-motion
_LATEST_DETECTION = 5.0  # s; our own poses are kept this long, for detections that come late
LONGEST_GAP = 5.0
"""Seconds between two frames, from which on nothing that was known still holds."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Frame:
    """What is known at `time`, in seconds. Given `detections` take the place of the detector's."""

    time: float
    image: Image | None = None
    detections: Detections | None = None
    odometry: Odometry | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """Our own motion, the road users, and the possible collisions with the most urgent first.

    A `reason` says why we are blind, so that no tracks do not mean a clear road.
    """

    ego: EgoMotion
    tracks: tuple[Track, ...]
    collisions: tuple[Collision, ...] = ()
    reason: str = ""
    traffic: Traffic = field(default_factory=Traffic)


class Pipeline:
    """Frames in, scenes out. Without a `detector`, the parameters' one is loaded when first needed.

    Set `plan` to have collisions judged along it, and not along our present motion. With a `site`, a
    fixed camera's scenes also tell of the traffic.
    """

    def __init__(
        self,
        camera: Camera,
        parameters: Parameters | None = None,
        *,
        detector: Detector | None = None,
        site: Site | None = None,
    ) -> None:
        self._parameters = parameters or Parameters()
        self._network = detector
        self._detector: FrameDetector | None = None
        self.plan: Plan | None = None
        self._perception = Perception(camera, self._parameters)
        self._collisions = CollisionPredictor(self._parameters)
        self._view = self._perception.fixed_view
        if site and not self._view:
            raise InputError("a site's traffic is measured from a fixed camera; set mount.fixed")
        self.site = site.placed(self._view) if site and self._view else None
        self._meter = TrafficMeter(self.site, self._parameters.traffic) if self.site else None

    def update(self, frame: Frame, *, detect: bool = True) -> Scene:
        """The scene at this frame. Without `detect`, tracks go on from the last detections."""
        return self._judge(self._perceive(frame, detect))

    def run(self, frames: Iterable[Frame], *, detect_every: int = 1, lag: float = 0.0) -> Iterator[Scene]:
        """A scene for each frame. With a `lag` it is smoothed by the frames up to that many seconds later.

        An infinite lag smooths over all frames, and also joins tracks across gaps.
        """
        if detect_every < 1 or not lag >= 0:
            raise InputError(f"detect_every must be at least 1 and lag at least 0, not {detect_every} and {lag}")
        scenes = (self._perceive(frame, index % detect_every == 0) for index, frame in enumerate(frames))
        return map(self._judge, self._smoothed(scenes, lag) if lag else scenes)

    def current_traffic(self) -> tuple[Figures, ...]:
        """The figures of the interval under way."""
        return self._meter.current() if self._meter else ()

    def prepare_detector(self) -> FrameDetector:
        self._detector = self._detector or open_detector(
            self._parameters.detector, self._view, self.site, self._network
        )
        return self._detector

    def _smoothed(self, scenes: Iterator[Scene], lag: float) -> Iterator[Scene]:
        reasons: deque[str] = deque()

        def snapshots() -> Iterator[Snapshot]:
            for scene in scenes:
                reasons.append(scene.reason)
                yield self._perception.snapshot

        return (Scene(ego, tracks, reason=reasons.popleft()) for ego, tracks in in_hindsight(snapshots(), lag))

    def _perceive(self, frame: Frame, detect: bool) -> Scene:
        detections = self._detect(frame) if detect else None
        return self._perception.update(frame, [] if detections is None else [(frame.time, detections)])

    def _judge(self, scene: Scene) -> Scene:
        traffic = self._meter.update(scene.ego.time, scene.tracks, bool(scene.reason)) if self._meter else scene.traffic
        return replace(scene, traffic=traffic, collisions=self._collisions.update(scene.ego, scene.tracks, self.plan))

    def _detect(self, frame: Frame) -> Detections | None:
        if frame.detections is not None or frame.image is None:
            return frame.detections
        return self.prepare_detector()(frame.time, frame.image)


class Perception:
    """Ego-motion and tracking: the part that `tracker_node` runs, between the other two nodes."""

    snapshot: Snapshot

    def __init__(self, camera: Camera, parameters: Parameters, ids: Iterator[int] | None = None) -> None:
        self.camera, self._parameters, self._ids = camera, parameters, ids or itertools.count()
        self._start()

    def _start(self) -> None:
        parameters, mount = self._parameters, merge_mounts(self._parameters.mount, self.camera.mount)
        self.egomotion = EgoMotionEstimator(self.camera, mount, parameters.vehicle.rear_axle)
        self.sight = Sight(bool(mount.fixed))
        self.fixed_view = RoadView(self.camera, self.egomotion.calibration.mount) if mount.fixed else None
        if parameters.tracker.method == "wireframe" and not mount.fixed:
            raise InputError("tracker.method wireframe needs a fixed camera; set mount.fixed")
        kind = ModelTracker if parameters.tracker.method == "wireframe" else Tracker
        pitch_deviation = 0.03 if mount.pitch is None else 0 if mount.fixed else 0.01
        self._tracker = kind(self.camera, parameters.tracker, pitch_deviation, self._ids, bool(mount.fixed))
        self._history: deque[EgoMotion] = deque()
        self._movers = np.zeros((0, 4))
        self._moved_at = self.detected_at = -math.inf
        """The time of the newest detections that belonged to one of our frames."""

    def _blindness(self) -> str:
        timeout, sight = self._parameters.input_timeout, self.sight
        if sight.blank or sight.frozen_for > timeout / 2:
            return "the image is blank" if sight.blank else "the image is frozen"
        return "our own motion cannot be measured" if self._history[-1].time - self._moved_at > timeout else ""

    def retune(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._tracker.retune(parameters.tracker)

    def update(self, frame: Frame, detected: Iterable[tuple[float, Detections]]) -> Scene:
        """`detected` are the detections that have come since the last frame, each with its image's time."""
        self._check(frame)
        if self._history and frame.time - self._history[-1].time >= max(
            LONGEST_GAP, self._parameters.tracker.max_coast
        ):
            _log.warning("the time jumped at %.2f s, so the tracks start afresh", frame.time)
            self._start()
        image = self.sight.usable(frame.time, frame.image, frame.odometry)
        ego = self.egomotion.update(frame.time, image, frame.odometry, self._movers)
        self._history.append(ego)
        if image is not None and not self.sight.frozen_for:
            self._tracker.see(Picture(image), ego)
        self._moved_at = frame.time if ego.valid else self._moved_at
        while self._history[0].time < frame.time - _LATEST_DETECTION:
            self._history.popleft()
        for time, detections in sorted(detected, key=lambda pair: pair[0]):
            check_box_count(len(detections))
            if time > self.detected_at and (then := motion_at(self._history, time)):
                self.detected_at = time
                if self.sight.tells(time, detections):
                    self._tracker.fold_in(detections, then)
        self.snapshot = self._tracker.snapshot(ego)
        tracks = report(self.snapshot)
        self._movers = np.array(
            [track.box for track in tracks if track.time_since_seen < _MASKED_FOR or track.status == "tracked"]
        ).reshape(-1, 4)
        return Scene(self.snapshot.ego, tracks, reason=self._blindness())

    def _check(self, frame: Frame) -> None:
        if not math.isfinite(frame.time) or (self._history and frame.time <= self._history[-1].time):
            raise InputError(f"the frame's time, {frame.time} s, is not later than that of the one before")
        size = self.camera.height, self.camera.width
        if frame.image is not None and (frame.image.shape not in (size, (*size, 3)) or frame.image.dtype != np.uint8):
            raise InputError(
                f"the image has shape {frame.image.shape} and type {frame.image.dtype}, but the camera "
                f"gives {size[1]}x{size[0]} in 8-bit grey or colour; convert it, or use `Camera.resized`"
            )
