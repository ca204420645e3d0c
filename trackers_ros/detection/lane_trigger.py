"""Vehicles by their edges in a region across each lane (Sullivan, Baker, Worrall, Attwood and Remagnino).

Each lane is resampled as seen from above, with its rows leading away from the camera. A vehicle's
signature there is its nearest edge: bare road before it, and edges beyond. Windscreens and roofs
look much the same, and start aliases, which the better track in front of them excludes.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.detections import Detections
from trackers_ros.detection.lane_cars import cars_behind, outward, unexcluded
from trackers_ros.estimation.dynamics import constant_velocity
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.estimation.kalman import KalmanFilter
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Lane

_STEP, _COLUMNS = 0.15, 20  # m between rows, and samples across the lane
_BARE, _BODY = 6, 16  # rows before and beyond the edge
_TRIGGER = 0.5  # the share of the lane, from where vehicles enter, in which tracks start
_CONFIRMING = 2.5  # m from a track's start to its second region
_EDGE, _LEAST_SIGNATURE, _LEAST_LIKENESS = 9.0, 0.25, 0.4  # grey levels, and two shares
_GOOD, _PATIENCE = 2.0, 0.6  # a quality, and seconds without a match
_FILTER, _SENSOR = KalmanFilter(constant_velocity(1, 2.0)), Sensor([[1, 0]], [[0.25**2]])


@dataclass(eq=False)
class _Hypothesis:
    """The state is (metres from the lane's near end, their rate)."""

    state: Gaussian
    start: float
    seen: float
    template: Array
    quality: float = 0.0
    confirmed: bool = False


class LaneTrigger:
    def __init__(self, view: RoadView, lanes: tuple[Lane, ...]) -> None:
        self._lanes = [_Lane(view, lane) for lane in lanes]

    def __call__(self, time: float, image: Image) -> Detections:
        return Detections.joined([lane.update(time, image) for lane in self._lanes])


class _Lane:
    def __init__(self, view: RoadView, lane: Lane) -> None:
        self._view, self._lane, self._way = view, lane, outward(view, lane)
        self._lefts = np.linspace(-0.42, 0.42, _COLUMNS) * lane.width
        rows = np.arange(-_BARE, min(lane.length, 300) / _STEP + _BODY) * _STEP
        self._grid = view.pixels(lane.poses(self._along(rows)[:, None], self._lefts)[..., :2]).astype(np.float32)
        self._road: Array | None = None
        self._hypotheses: list[_Hypothesis] = []
        self._time = self._start = 0.0

    def update(self, time: float, image: Image) -> Detections:
        step, self._time = min(abs(time - self._time), 1), time
        edges = self._edges(image, step)
        places, strengths = _signatures(edges)
        free = np.ones(len(places), dtype=bool)
        for each in sorted(self._hypotheses, key=lambda each: -each.quality):
            each.state = _FILTER.predict(each.state, step)
            misses = (places - each.state.mean[0]) ** 2 / _SENSOR.expect(each.state).covariance[0, 0] + 99 * ~free
            each.quality *= np.exp(-step / 2)
            if len(places) and misses[best := misses.argmin()] < 12:
                each.state, each.seen, free[best] = (
                    _FILTER.update(each.state, _SENSOR, places[best : best + 1]),
                    time,
                    False,
                )
                each.quality += np.exp(-misses[best] / 4) * min(2 * strengths[best], 1)
                self._confirm(each, _patch(edges, places[best]))
        entered = places if self._way > 0 else self._lane.length - places
        for place in places[free & (entered < _TRIGGER * self._lane.length)]:
            state = Gaussian([place, 12 * self._way], np.diag([0.25, 9]) ** 2)
            self._hypotheses.append(_Hypothesis(state, place, time, _patch(edges, place)))
        self._hypotheses = [
            each for each in self._hypotheses if abs(time - each.seen) <= (_PATIENCE if each.quality > 1 else 0.11)
        ]
        accepted = [each for each in self._hypotheses if each.confirmed and each.quality >= _GOOD]
        places = np.array([each.state.mean[0] for each in accepted])
        # Of two good tracks the nearer is the vehicle's foot, and the other an edge above it.
        kept = unexcluded(
            self._view,
            self._lane,
            self._along(places),
            np.minimum([each.quality for each in accepted], 2 * _GOOD) - places,
        )
        kept &= [each.seen == time for each in accepted] or True
        weights = np.array([_patch(edges, place).sum(axis=0) + 0.1 for place in places[kept]]).reshape(-1, _COLUMNS)
        lefts = weights @ self._lefts / weights.sum(axis=1)
        return cars_behind(self._view, self._lane, self._along(places[kept]), lefts, np.full(kept.sum(), 0.9))

    def _along(self, rows: Array) -> Array:
        return rows if self._way > 0 else self._lane.length - rows

    def _edges(self, image: Image, step: float) -> Array:
        """From 0 to 1: the edges across the lane that the bare road does not have."""
        strip = cv2.remap(
            image, self._grid[..., 0], self._grid[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        slopes = cv2.Sobel(np.atleast_3d(strip).astype(np.float32), -1, 0, 1, scale=0.25).reshape(
            len(strip), _COLUMNS, -1
        )
        if self._road is None:
            self._road, self._start = slopes, self._time
        new = np.abs(slopes - self._road).max(axis=2)
        # An edge of the road that a vehicle covers is none of the vehicle's.
        edges = np.clip(np.minimum(new, np.abs(slopes).max(axis=2)) / _EDGE - 0.7, 0, 1)
        covered = cv2.blur(edges, (5, 9))[..., None] > 0.1
        self._road = self._road + (slopes - self._road) * step / np.where(covered, 90, 2)
        return edges

    def _confirm(self, each: _Hypothesis, patch: Array) -> None:
        if not each.confirmed and abs(each.state.mean[0] - each.start) >= _CONFIRMING:
            first, second = (cv2.blur(part, (3, 5)).ravel() for part in (each.template, patch))
            each.confirmed = bool(first @ second > _LEAST_LIKENESS * np.linalg.norm(first) * np.linalg.norm(second))
            each.start, each.template = each.state.mean[0], patch


def _signatures(edges: Array) -> tuple[Array, Array]:
    """The places of the signatures, in metres from the lane's near end, and their strengths."""
    # A vehicle's edge runs across half the lane, its middle included; a neighbour reaches in from one side.
    wide = cv2.blur(edges, (_COLUMNS // 2 - 1, 1))[:, _COLUMNS // 2 - 3 : _COLUMNS // 2 + 3].max(axis=1)
    totals, rows = np.append(0, np.cumsum(wide)), np.arange(_BARE, len(wide) - _BODY)
    before, beyond = (
        (totals[rows - 1] - totals[rows - _BARE]) / (_BARE - 1),
        (totals[rows + _BODY] - totals[rows + 3]) / (_BODY - 3),
    )
    fit = np.minimum((wide[rows] + wide[rows + 1]) / 2, 3 * beyond) - 2 * before - 0.3 * wide[rows - 1]
    peaks = np.flatnonzero((fit > _LEAST_SIGNATURE) & (fit >= cv2.dilate(fit, np.ones((9, 1))).ravel()))
    peaks = peaks[np.diff(peaks, prepend=-9) > 4]
    return (peaks + 1) * _STEP, fit[peaks]


def _patch(edges: Array, place: float) -> Array:
    row = int(np.clip(round(place / _STEP) + _BARE - 2, 0, len(edges) - _BODY))
    return edges[row : row + _BODY]
