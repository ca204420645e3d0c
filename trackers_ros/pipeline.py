"""The one place where the stages are joined: `Perception.update` and `Pipeline._judge` are the whole method."""

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace

from trackers_ros.arrays import Array
from trackers_ros.collision.own_path import Plan
from trackers_ros.collision.predictor import CollisionPredictor
from trackers_ros.detection.detections import Detections, Detector, check_box_count
from trackers_ros.detection.kinds import FrameDetector, open_detector
from trackers_ros.detection.models import load_detector
from trackers_ros.edge_watch import EdgeWatch
from trackers_ros.egomotion.estimator import EgoMotionEstimator
from trackers_ros.egomotion.input_health import InputHealth
from trackers_ros.egomotion.motion import History
from trackers_ros.egomotion.own_boxes import without_own_vehicle
from trackers_ros.egomotion.speed_model import Limits
from trackers_ros.errors import InputError
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.depth import Depth, DepthHistory
from trackers_ros.geometry.mount import merge_mounts, warn_of_overrides
from trackers_ros.geometry.picture import Picture
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.shake import ShakeEstimator
from trackers_ros.geometry.site import Site
from trackers_ros.obstacles.scan import Scan
from trackers_ros.obstacles.scanner import Scanner
from trackers_ros.parameters import Parameters
from trackers_ros.prefetch import Workers, in_advance, prefetched
from trackers_ros.scene import Frame, Scene, check_frame, check_image
from trackers_ros.schedule import Schedule, open_schedule
from trackers_ros.tracking.methods import open_tracker
from trackers_ros.tracking.output import Snapshot, tracks_of
from trackers_ros.tracking.smoothing import smoothed_snapshots
from trackers_ros.tracking.track import Track, boxes_in_view
from trackers_ros.tracking.upright import Upright, turned_detector
from trackers_ros.traffic.figures import Figures
from trackers_ros.traffic.meter import TrafficMeter

__all__ = ["Frame", "Pipeline", "Scene"]

LONGEST_GAP = 5.0
"""Seconds between two frames, from which on nothing that was known still holds."""

Detected = Iterable[tuple[float, Detections]]
"""The detections that have come since the last frame, each with its image's time."""


class Perception:
    """Ego-motion and tracking: the part that `tracker_node` runs, between the detector's node and the collisions'."""

    snapshot: Snapshot
    detected_at: float
    """The time of the newest detections that belonged to one of our frames."""
    obstacles: tuple[Track, ...]
    """The last scene's standing obstacles, which the `snapshot` does not hold."""
    input_health: InputHealth
    _history: History
    _depths: DepthHistory
    _lens: Camera
    _movers: Array
    _news: Picture | None
    _boxes: list[tuple[float, Detections]]

    def __init__(self, camera: Camera, parameters: Parameters, ids: Iterator[int] | None = None) -> None:
        self.camera, self._parameters, self._ids = camera, parameters, ids or itertools.count()
        self._mount = merge_mounts(parameters.mount, camera.mount)
        warn_of_overrides(parameters.mount, camera.mount)
        self._start()

    def update(self, frame: Frame, detected: Detected, shake: Array | None = None) -> Scene:
        """A fixed camera's `shake` is measured here, unless it is given."""
        check_frame(frame, self.camera, self._history.time)
        if max(LONGEST_GAP, self._parameters.tracker.max_coast) <= frame.time - self._history.time < math.inf:
            logging.getLogger(__name__).warning("the time jumped at %.2f s, so the tracks start afresh", frame.time)
            self._start()

        # Our own motion, from what is left of the image between the road users.
        picture = self.input_health.usable(frame.time, self.upright.image(frame.image), frame.odometry)
        if depth := self._depth_of(frame):
            self._depths.add(frame.time, depth)
        ego = self.egomotion.update(frame.time, picture, frame.odometry, self._movers, self.upright.shake(shake), depth)
        self._history.add(ego)
        if self.egomotion.camera is not self._lens:
            self._lens = self.egomotion.camera
            self._tracker.recalibrate(self._lens)

        # Boxes correct the tracks at their own time, however late they come. The image carries them on to now.
        if picture and not self.input_health.frozen_for:
            self._tracker.add_picture(picture, ego)
        self._take_in(detected)
        for time, found in self._boxes if picture else ():
            self.egomotion.add_boxes(time, found)
        self._boxes.clear()

        reason = self.input_health.invalid_reason(self._parameters.input_timeout, frame.time - self.egomotion.sensed_at)
        self.snapshot = self._tracker.snapshot(ego, reason)
        scene = _scene(self.snapshot)
        self._movers = boxes_in_view(scene.tracks)
        seen = (each for each in scene.tracks if each.status == "tracked" and each.classification == "car")
        self.egomotion.add_vehicles(ego, {each.id: (each.box, each.size[2]) for each in seen})

        # Whatever else stands out of the ground.
        self._news = None if self.input_health.frozen_for else picture
        scan, self.obstacles = self._scanner.update(self._news, depth, ego, scene.tracks, not reason)
        return self.as_mounted(replace(scene, tracks=scene.tracks + self.obstacles, scan=scan))

    def as_mounted(self, scene: Scene) -> Scene:
        """All work is done on upright images, but the boxes and the mount that go out are the raw image's."""
        camera = Upright(self._lens, self._mount).camera
        return replace(scene, ego=self.upright.ego(scene.ego), tracks=self.upright.tracks(scene.tracks), camera=camera)

    def catch_up(self, detected: Detected) -> None:
        """Take in late detections between frames. The next scene is the same as if they came with it, but sooner."""
        self._take_in(detected)
        self._tracker.catch_up()

    def something_enters(self) -> bool:
        """Whether the last frame shows something without a track coming into view. Ask after every frame, or never."""
        ego, own = self.snapshot.ego, self.egomotion.own_vehicle
        return self._news is not None and self._edges.update(self._news, self._lens, ego, own, self._movers)

    @property
    def car_scale(self) -> tuple[float, float]:
        return self._tracker.car_scale

    def retune(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._tracker.retune(parameters.tracker)
        self._scanner.retune(parameters)

    def _depth_of(self, frame: Frame) -> Depth | None:
        if frame.depth is None or self._parameters.obstacles.source in ("parallax", "none"):
            return None
        return Depth(frame.depth[::-1, ::-1] if self.upright.turns else frame.depth, self._lens)

    def _take_in(self, detected: Detected) -> None:
        for time, detections in sorted(detected, key=lambda pair: pair[0]):
            check_box_count(len(detections))
            if time > self.detected_at and (then := self._history.at(time)):
                self.detected_at = time
                if self.input_health.is_news(time, detections):
                    found = self.upright.detections(detections)
                    if not then.fixed:
                        own = self.egomotion.own_vehicle
                        found = without_own_vehicle(found, own, self._movers, self._lens, then.mount)
                        self._boxes.append((time, found))
                    self._tracker.update(found, then, self._depths.at(time))

    def _start(self) -> None:
        self.upright = Upright(self.camera, self._mount)
        camera, mount, vehicle = self.upright.camera, self.upright.mount, self._parameters.vehicle
        self.egomotion = EgoMotionEstimator(camera, mount, vehicle.rear_axle, Limits.of(vehicle))
        start = self.egomotion.calibration.mount
        self.fixed_view = (
            RoadView(self.camera, replace(start, roll=self.upright.roll(start.roll))) if mount.fixed else None
        )
        self._tracker, self._lens = (
            open_tracker(camera, self._parameters.tracker, mount, self._ids, self.egomotion.own_vehicle),
            camera,
        )
        self.input_health, self._history, self._movers = InputHealth(bool(mount.fixed)), History(), boxes_in_view(())
        self._depths, self._edges, self._boxes = DepthHistory(), EdgeWatch(), []
        self._scanner, self.detected_at = Scanner(self.egomotion, self._parameters, self._ids), -math.inf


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
        self._parameters, self._network = parameters or Parameters(), detector
        self._detector: FrameDetector | None = None
        self.plan: Plan | None = None
        self._perception = Perception(camera, self._parameters)
        self._collisions = CollisionPredictor(self._parameters)
        self._view, self._shake = self._perception.fixed_view, ShakeEstimator()
        if site and not self._view:
            raise InputError("a site's traffic is measured from a fixed camera; set mount.fixed")
        self.site = site.placed(self._view) if site and self._view else None
        self._meter = TrafficMeter(self.site, self._parameters.traffic) if self.site else None

    def update(self, frame: Frame, *, detect: bool = True) -> Scene:
        """The scene at this frame. Without `detect`, tracks go on from the last detections."""
        return self._judge(self._begin(frame, detect, Workers(threads=False))())

    def run(
        self, frames: Iterable[Frame], *, detect_every: int | str = 1, lag: float = 0.0, ahead: int = 0
    ) -> Iterator[Scene]:
        """A scene for each frame. With a `lag` it is smoothed by the frames up to that many seconds later.

        An infinite lag smooths over all frames, and also joins tracks across gaps. `detect_every` may be "auto". Other
        threads read and detect up to `ahead` frames in advance, which gives the same scenes sooner.
        """
        if not (lag >= 0 and ahead >= 0):
            raise InputError(f"lag and ahead must be at least 0, not {lag} and {ahead}")
        scenes = self._perceive(prefetched(frames, ahead), open_schedule(detect_every), ahead)
        return map(self._judge, self._smoothed(scenes, lag) if lag else scenes)

    @property
    def car_scale(self) -> tuple[float, float]:
        """The size of the cars so far over the usual one, with its σ as a share of it, as `Camera` takes it."""
        return self._perception.car_scale

    def current_traffic(self) -> tuple[Figures, ...]:
        """The figures of the interval under way."""
        return self._meter.current() if self._meter else ()

    def prepare_detector(self) -> FrameDetector:
        if not self._detector:
            settings = self._parameters.detector
            network = self._network = (self._network or load_detector(settings)) if settings.kind == "onnx" else None
            if network and self._perception.upright.turns:
                network = turned_detector(network)
            self._detector = open_detector(settings, self._view, self.site, network, self._shake)
        return self._detector

    def _perceive(self, frames: Iterable[Frame], schedule: Schedule, ahead: int) -> Iterator[Scene]:
        with closing(Workers(threads=ahead > 0)) as workers:
            begun = (self._begin(frame, schedule.is_due(frame.time), workers) for frame in frames)
            for finish in in_advance(begun, min(ahead, schedule.foresight)):
                schedule.follow(scene := finish(), self._perception.something_enters)
                yield scene

    def _begin(self, frame: Frame, detect: bool, workers: Workers) -> Callable[[], Scene]:
        """Start on a fixed camera's shake, which the detector needs as well, and on the boxes. Gives the rest."""
        time, image, shake, boxes = frame.time, frame.image, None, []
        check_image(image, self._perception.camera)
        if self._view and image is not None:
            shake = workers.begin(lambda: self._shake.measure(time, image))
        if detect and (given := frame.detections) is not None:
            boxes.append(lambda: given)
        elif detect and image is not None:
            detector = self.prepare_detector()
            boxes.append(workers.begin(lambda: detector(time, image), getattr(self._network, "settled", False)))
        # Nothing waits for the boxes until our own motion has been measured.
        return lambda: self._perception.update(frame, ((time, found()) for found in boxes), shake() if shake else None)

    def _smoothed(self, scenes: Iterable[Scene], lag: float) -> Iterator[Scene]:
        """Scans and obstacles stay as they were."""
        perception, waiting = self._perception, deque[tuple[Scan | None, tuple[Track, ...]]]()

        def snapshots() -> Iterator[Snapshot]:
            for scene in scenes:
                waiting.append((scene.scan, perception.obstacles))
                yield perception.snapshot

        for scene in map(_scene, smoothed_snapshots(snapshots(), lag)):
            scan, obstacles = waiting.popleft()
            yield perception.as_mounted(replace(scene, tracks=scene.tracks + obstacles, scan=scan))

    def _judge(self, scene: Scene) -> Scene:
        traffic = self._meter.update(scene.ego.time, scene.tracks, not scene.reason) if self._meter else scene.traffic
        return replace(scene, traffic=traffic, collisions=self._collisions.update(scene.ego, scene.tracks, self.plan))


def _scene(snapshot: Snapshot) -> Scene:
    return Scene(snapshot.ego, tracks_of(snapshot), reason=snapshot.reason)
