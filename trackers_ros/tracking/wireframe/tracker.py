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
from trackers_ros.estimation.car import SPEED
from trackers_ros.estimation.gaussian import Gaussian, stacked, trusted
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.boxes import area, overlap, shared_area
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.depth import Depth
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.measurement import Measurement, Picture, Wireframe
from trackers_ros.measurement.vehicle_shapes import NAMES, SHAPES
from trackers_ros.parameters.settings import MountParameters, TrackerParameters
from trackers_ros.tracking import config
from trackers_ros.tracking.models import imm
from trackers_ros.tracking.models.motion import VEHICLE_MODELS, CarMotion
from trackers_ros.tracking.output import Snapshot
from trackers_ros.tracking.table import POSE, POSITION, SIZE, STATES, YAW, Record, TrackTable
from trackers_ros.tracking.tracker import Tracker

_POSE_NOISE = np.diag(config.MODEL_POSE_ERROR) ** 2
_BLOB = Sensor(np.eye(STATES)[POSITION], np.eye(2) * config.BLOB_POSITION_ERROR**2)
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


class WireframeTracker(Tracker):
    """What the evaluation takes for no vehicle goes to the tracker of boxes, as a pedestrian."""

    def __init__(
        self, camera: Camera, parameters: TrackerParameters, mount: MountParameters, ids: Iterator[int]
    ) -> None:
        super().__init__(camera, replace(parameters, measurers=()), mount, ids)
        self._motion = VEHICLE_MODELS[parameters.filter]()
        if not isinstance(self._motion, CarMotion):  # a wireframe needs a heading and a speed
            self._motion = VEHICLE_MODELS["cu"]()
        self._picture: Picture | None = None
        self._fitters = {name: Wireframe(name) for name in NAMES}
        self._models: list[_Vehicle] = []
        self._trails: list[list[tuple[float, Array]]] = []
        self._background = Background()
        self._now = -math.inf

    def add_picture(self, picture: Picture, ego: EgoMotion) -> None:
        picture = self._without_markings(picture.image, ego.time)
        picture.camera, picture.mount = self._camera, ego.mount
        duration, self._now, self._picture = ego.time - self._now, ego.time, picture
        for each in self._models:
            each.state = self._motion.filter.predict(each.state, duration)
            speed, (slow, fast) = abs(each.state.mean[SPEED]), config.PARKING_SPEEDS
            each.state.covariance[YAW, YAW] += (
                duration * (config.PARKING_NOISE * min(speed / slow, 1) / max(speed / fast, 1)) ** 2
            )
        for name, fitter in self._fitters.items():
            own = [each for each in self._models if each.shape == name]
            found = fitter.measure(picture, {each.number: _pose(each.state) for each in own})
            for each in own:
                if fit := found.get(each.number):
                    each.state, each.fitted = self._updated(each.state, fit), ego.time

    def update(self, detections: Detections, ego: EgoMotion, depth: Depth | None = None) -> None:
        road, blobs = RoadView(self._camera, ego.mount), detections.inside(self._camera.width, self._camera.height)
        centres = (blobs.boxes[:, :2] + blobs.boxes[:, 2:]) / 2
        if blobs.shapes is not None:
            centres = np.where(blobs.shapes.any(axis=1, keepdims=True), blobs.shapes[:, :2], centres)
        places, whole = road.places(centres, config.BLOB_ELEVATION), ~self._view(ego).cut(blobs.boxes).any(axis=1)
        boxes = np.array([road.boxes(each.state.mean[POSE], SHAPES[each.shape][0]) for each in self._models]).reshape(
            -1, 4
        )
        touching = shared_area(boxes[:, None], blobs.boxes) > config.BLOB_TOUCH * np.minimum(
            area(boxes)[:, None], area(blobs.boxes)
        )
        least, most = config.BLOB_AREAS
        for each, box, own in zip(self._models, boxes, touching, strict=True):
            if own.any():
                each.supported, blob = ego.time, np.flatnonzero(own)[area(blobs.boxes[own]).argmax()]
                if whole[blob] and touching[:, blob].sum() == 1 and least < area(blobs.boxes[blob]) / area(box) < most:
                    self._restart_if_lost(each, ego.time, places[blob])
        self._models = [
            each
            for each in self._models
            if ego.time - each.supported < min(self._vehicles.max_coast, config.MODEL_COAST)
        ]
        free = ~touching.any(axis=0)
        people = free & (blobs.classes == PEDESTRIAN)
        people[free & whole] |= self._start(ego.time, places[free & whole], blobs.boxes[free & whole], road)
        super().update(
            Detections(blobs.boxes, blobs.scores, np.full(len(blobs), PEDESTRIAN))[
                people & (blobs.classes == PEDESTRIAN)
            ],
            ego,
        )

    def snapshot(self, ego: EgoMotion, reason: str = "") -> Snapshot:
        snapshot, models = super().snapshot(ego, reason), self._models
        if not models:
            return snapshot
        state = self._motion.filter.predict(stacked([each.state for each in models]), ego.time - self._now)
        weights = np.tile([config.LEAST_WEIGHT, 1 - config.LEAST_WEIGHT], (len(models), 1, 1))
        records = [
            Record(
                each.number,
                TRUCK if each.shape == "lorry" else CAR,
                each.born,
                each.fitted,
                config.MODEL_SCORE,
                config.MODEL_EXISTENCE,
                confirmed=True,
                followed=each.fitted == ego.time,
            )
            for each in models
        ]
        table = TrackTable.of(records, imm.in_both_modes(state[:, None]), weights)
        return replace(snapshot, groups=(*snapshot.groups, (self._motion, table)))

    def _without_markings(self, image: Image, time: float) -> Picture:
        """The background made plain. Painted lines are stronger contours than a car's, and would hold the wireframe."""
        mask = cv2.resize(self._background.foreground(time, image), image.shape[1::-1])
        plain = cv2.resize(
            cv2.medianBlur(cv2.resize(image, config.PLAIN_BACKGROUND), config.PLAIN_BLUR), image.shape[1::-1]
        )
        return Picture(cv2.copyTo(image, mask, plain))

    def _start(self, time: float, places: Array, boxes: Array, road: RoadView) -> Array:
        """Follow the free blobs for three frames. Gives which of them the evaluation took for no vehicle."""
        trails, rejected = [], np.zeros(len(places), dtype=bool)
        for index, place in enumerate(places):
            apart = [
                np.linalg.norm(place - each[-1][1]) / (1 + config.FASTEST_VEHICLE * (time - each[-1][0]))
                for each in self._trails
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
            and overlap(road.boxes(fit.mean, SHAPES[name][0]), blob) > config.BLOB_OVERLAP
        }
        if not fits:
            return False
        shape, fit = max(fits.items(), key=lambda pair: pair[1].quality)
        state.mean[SIZE] = np.log(SHAPES[shape][0])
        state = self._updated(state, fit)
        self._models.append(_Vehicle(next(self._ids), shape, state, self._now, self._now, self._now, trail))
        return True

    def _updated(self, state: Gaussian, fit: Measurement) -> Gaussian:
        sensor = Sensor(np.eye(STATES)[POSE], fit.covariance + _POSE_NOISE, angles=[YAW])
        return self._motion.filter.update(state, sensor, fit.mean)

    def _restart_if_lost(self, each: _Vehicle, time: float, place: Array) -> None:
        each.trail = _extended(each.trail, time, place)
        then = each.state.mean[POSITION] - each.state.mean[SPEED] * (self._now - time) * _direction(
            each.state.mean[YAW]
        )
        astray = np.linalg.norm(place - then) > config.MODEL_ASTRAY * SHAPES[each.shape][0][0]
        if (astray or time - each.fitted > config.MODEL_LOST_FOR) and (state := _moving(each.trail)) is not None:
            state.mean[SIZE] = each.state.mean[SIZE]
            state = self._motion.aligned(state, each.state)
            each.state = self._motion.filter.predict(state, max(self._now - time, 0))
        else:  # edges across the line of sight look alike, and the blob keeps the wireframe on the right ones
            each.state = self._motion.filter.update(each.state, _BLOB, each.state.mean[POSITION] + place - then)


def _direction(yaw: float) -> Array:
    return np.array([math.cos(yaw), math.sin(yaw)])


def _pose(state: Gaussian) -> Gaussian:
    return trusted(state.mean[POSE], state.covariance[POSE, POSE] + _POSE_NOISE)


def _extended(trail: list[tuple[float, Array]], time: float, place: Array) -> list[tuple[float, Array]]:
    """The last three places, of which the first two are far enough apart in time and space to show a heading."""
    if len(trail) >= 2 and (
        trail[-1][0] - trail[-2][0] < config.TRAIL_PERIOD
        or np.linalg.norm(trail[-1][1] - trail[-2][1]) < config.TRAIL_LENGTH / 2
    ):
        trail = trail[:-1]
    return [*trail[-2:], (time, place)]


def _moving(trail: list[tuple[float, Array]]) -> Gaussian | None:
    """The state that three places imply."""
    if (
        len(trail) <= 2
        or trail[2][0] - trail[1][0] < config.TRAIL_PERIOD
        or (way := np.linalg.norm(move := trail[2][1] - trail[0][1])) < config.TRAIL_LENGTH
    ):
        return None
    mean, deviations = np.zeros(STATES), config.MODEL_PRIOR.copy()
    mean[POSE], mean[SPEED] = (*trail[2][1], math.atan2(move[1], move[0])), way / (trail[2][0] - trail[0][0])
    deviations[YAW] = min(config.BLOB_POSITION_ERROR / way + config.MODEL_LEAST_HEADING_ERROR, deviations[YAW])
    return Gaussian(mean, np.diag(deviations) ** 2)
