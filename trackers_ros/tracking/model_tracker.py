"""Pece and Worrall's system, for a fixed camera: blobs only start tracks, and the wireframe alone measures them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.background import Background
from trackers_ros.detection.detections import CAR, PEDESTRIAN, TRUCK, Detections
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.estimation.gaussian import Gaussian, stacked, trusted
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.boxes import area, overlap, shared_area
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.measurement import Picture, Wireframe
from trackers_ros.measurement.vehicle_shapes import NAMES, SHAPES
from trackers_ros.parameters.settings import TrackerParameters
from trackers_ros.tracking.hypotheses import Hypotheses, held_still
from trackers_ros.tracking.layout import POSITION, SIZE, STATES, YAW
from trackers_ros.tracking.lives import Lives
from trackers_ros.tracking.motion import vehicle_motion
from trackers_ros.tracking.report import Snapshot
from trackers_ros.tracking.tracker import Tracker

_ELEVATION = 0.5  # m above the road, of a blob's centre of mass
_SPACING, _LEAST_WAY, _FASTEST = 0.09, 0.4, 40.0  # s between a start's three frames, m over them, and m/s
_SHAPE_ERROR = np.diag([0.1, 0.1, 0.04]) ** 2
_ASTRAY, _LOST_FOR = 1.5, 0.35  # m from its blob, and seconds without a fit, after which a track restarts
_FITTING = 0.5  # the least overlap of a new vehicle's box with its blob
_BLOB = Sensor(np.eye(2, STATES), np.eye(2) * 0.3**2)
_PARKING = 0.25  # rad of heading in a second's random walk, at a walking pace
_NEW = -1  # the key under which a start is fitted


@dataclass(eq=False)
class _Vehicle:
    number: int
    shape: str
    state: Gaussian
    born: float
    fitted: float
    supported: float
    trail: list[tuple[float, Array]]


class ModelTracker(Tracker):
    """What the evaluation takes for no vehicle goes to the tracker of boxes, as a pedestrian."""

    def __init__(
        self, camera: Camera, parameters: TrackerParameters, pitch_deviation: float, ids: Iterator[int], fixed: bool
    ) -> None:
        super().__init__(camera, replace(parameters, measurers=()), pitch_deviation, ids, fixed)
        self._motion, self._picture = vehicle_motion(parameters.filter if parameters.filter == "ekf" else "cu"), None
        self._fitters = {name: Wireframe(name) for name in NAMES}
        self._models: list[_Vehicle] = []
        self._trails: list[list[tuple[float, Array]]] = []
        self._background = Background()
        self._now = -math.inf

    def see(self, picture: Picture, ego: EgoMotion) -> None:
        picture = self._without_markings(picture.image, ego.time)
        picture.camera, picture.mount = self._camera, ego.mount
        duration, self._now, self._picture = ego.time - self._now, ego.time, picture  # type: ignore[assignment]
        for each in self._models:
            each.state = self._motion.filter.predict(each.state, duration)
            speed = abs(each.state.mean[3])  # a car that parks steers much harder than one that drives
            each.state.covariance[YAW, YAW] += duration * (_PARKING * min(speed, 1) / max(speed / 3, 1)) ** 2
        for name, fitter in self._fitters.items():
            own = [each for each in self._models if each.shape == name]
            found = fitter.measure(picture, {each.number: _pose(each.state) for each in own})
            for each in own:
                if fit := found.get(each.number):
                    sensor = Sensor(np.eye(3, STATES), fit.covariance + _SHAPE_ERROR, angles=[YAW])
                    each.state, each.fitted = self._motion.filter.update(each.state, sensor, fit.mean), ego.time

    def fold_in(self, detections: Detections, ego: EgoMotion) -> None:
        road, blobs = RoadView(self._camera, ego.mount), detections.inside(self._camera.width, self._camera.height)
        centres = (blobs.boxes[:, :2] + blobs.boxes[:, 2:]) / 2
        if blobs.shapes is not None:
            centres = np.where(blobs.shapes.any(axis=1, keepdims=True), blobs.shapes[:, :2], centres)
        places, whole = road.places(centres, _ELEVATION), ~self._view(ego).cut(blobs.boxes)
        boxes = np.array([road.boxes(each.state.mean[:3], SHAPES[each.shape][0]) for each in self._models]).reshape(
            -1, 4
        )
        touching = shared_area(boxes[:, None], blobs.boxes) > 0.2 * np.minimum(area(boxes)[:, None], area(blobs.boxes))
        for each, box, own in zip(self._models, boxes, touching, strict=True):
            if own.any():
                each.supported, blob = ego.time, np.flatnonzero(own)[area(blobs.boxes[own]).argmax()]
                if whole[blob] and touching[:, blob].sum() == 1 and 0.4 < area(blobs.boxes[blob]) / area(box) < 1.6:
                    self._restart_if_lost(each, ego.time, places[blob])
        self._models = [each for each in self._models if ego.time - each.supported < min(self._parameters.max_coast, 1)]
        free = ~touching.any(axis=0)
        people = free & (blobs.classes == PEDESTRIAN)
        people[free & whole] |= self._start(ego.time, places[free & whole], blobs.boxes[free & whole], road)
        super().fold_in(
            Detections(blobs.boxes, blobs.scores, np.full(len(blobs), PEDESTRIAN))[
                people & (blobs.classes == PEDESTRIAN)
            ],
            ego,
        )

    def snapshot(self, ego: EgoMotion, reason: str = "") -> Snapshot:
        snapshot, models = super().snapshot(ego, reason), self._models
        if not models:
            return snapshot
        classes = np.array([TRUCK if each.shape == "lorry" else CAR for each in models])
        lives = Lives.begin(
            np.array([each.number for each in models]),
            classes,
            np.full(len(models), 0.9),
            np.full(len(models), 4.0),
            0.0,
        )
        lives.born[:], lives.seen[:] = [each.born for each in models], [each.fitted for each in models]
        lives.measured[:] = lives.seen == ego.time
        state = self._motion.filter.predict(stacked([each.state for each in models]), ego.time - self._now)
        modes = held_still(state[:, None, None][:, :, [0, 0]])
        group = self._motion, Hypotheses(modes, np.tile([1e-6, 1 - 1e-6], (len(models), 1, 1))), lives
        return replace(snapshot, groups=(*snapshot.groups, group))

    def _without_markings(self, image: Image, time: float) -> Picture:
        """The background made plain. Painted lines are stronger contours than a car's, and would hold the wireframe."""
        mask = cv2.resize(self._background.foreground(time, image), image.shape[1::-1])
        plain = cv2.resize(cv2.medianBlur(cv2.resize(image, (64, 48)), 7), image.shape[1::-1])
        return Picture(cv2.copyTo(image, mask, plain))

    def _start(self, time: float, places: Array, boxes: Array, road: RoadView) -> Array:
        """Follow the free blobs for three frames. Gives which of them the evaluation took for no vehicle."""
        trails, rejected = [], np.zeros(len(places), dtype=bool)
        for index, place in enumerate(places):
            apart = [
                np.linalg.norm(place - each[-1][1]) / (1 + _FASTEST * (time - each[-1][0])) for each in self._trails
            ]
            trail = _extended(self._trails.pop(int(np.argmin(apart))) if min(apart, default=1) < 1 else [], time, place)
            if (state := _moving(trail)) is not None:
                rejected[index], trail = not self._begin(state, trail, boxes[index], road), []
            trails += [trail] * bool(trail)
        self._trails = trails
        return rejected

    def _begin(self, state: Gaussian, trail: list[tuple[float, Array]], blob: Array, road: RoadView) -> bool:
        if self._picture is None:
            return False
        state = self._motion.filter.predict(state, max(self._now - trail[-1][0], 0))
        # Lane markings can make too large a shape look good, so the evaluation chooses among those that fit the blob.
        fits = {
            name: fit
            for name in NAMES
            if (fit := Wireframe(name).measure(self._picture, {_NEW: _pose(state)}).get(_NEW))
            and overlap(road.boxes(fit.mean, SHAPES[name][0]), blob) > _FITTING
        }
        if not fits:
            return False
        shape, fit = max(fits.items(), key=lambda pair: pair[1].quality)
        state.mean[SIZE] = np.log(SHAPES[shape][0])
        state = self._motion.filter.update(
            state, Sensor(np.eye(3, STATES), fit.covariance + _SHAPE_ERROR, angles=[YAW]), fit.mean
        )
        self._models.append(_Vehicle(next(self._ids), shape, state, self._now, self._now, self._now, trail))
        return True

    def _restart_if_lost(self, each: _Vehicle, time: float, place: Array) -> None:
        each.trail = _extended(each.trail, time, place)
        then = each.state.mean[POSITION] - each.state.mean[3] * (self._now - time) * _direction(each.state.mean[YAW])
        astray = np.linalg.norm(place - then) > _ASTRAY * SHAPES[each.shape][0][0] / 4
        if (astray or time - each.fitted > _LOST_FOR) and (state := _moving(each.trail)) is not None:
            state.mean[SIZE] = each.state.mean[SIZE]
            state = self._motion.aligned(state, each.state)
            each.state = self._motion.filter.predict(state, max(self._now - time, 0))
        else:  # edges across the line of sight look alike, and the blob keeps the wireframe on the right ones
            each.state = self._motion.filter.update(each.state, _BLOB, each.state.mean[POSITION] + place - then)


def _direction(yaw: float) -> Array:
    return np.array([math.cos(yaw), math.sin(yaw)])


def _pose(state: Gaussian) -> Gaussian:
    return trusted(state.mean[:3], state.covariance[:3, :3] + _SHAPE_ERROR)


def _extended(trail: list[tuple[float, Array]], time: float, place: Array) -> list[tuple[float, Array]]:
    """The last three places, of which the first two are far enough apart in time and space to show a heading."""
    if len(trail) >= 2 and (
        trail[-1][0] - trail[-2][0] < _SPACING or np.linalg.norm(trail[-1][1] - trail[-2][1]) < _LEAST_WAY / 2
    ):
        trail = trail[:-1]
    return [*trail[-2:], (time, place)]


def _moving(trail: list[tuple[float, Array]]) -> Gaussian | None:
    """The state that three places imply."""
    if (
        len(trail) < 3
        or trail[2][0] - trail[1][0] < _SPACING
        or (way := np.linalg.norm(move := trail[2][1] - trail[0][1])) < _LEAST_WAY
    ):
        return None
    mean = [*trail[2][1], math.atan2(move[1], move[0]), way / (trail[2][0] - trail[0][0]), 0, 0, 0, 0, 0, 0]
    return Gaussian(
        np.array(mean), np.diag([0.3, 0.3, min(0.3 / way + 0.05, 0.3), 1.5, 0.1, 1, 0.1, 0.05, 0.05, 1e-4]) ** 2
    )
