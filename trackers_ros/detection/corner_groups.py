"""Vehicles as groups of corners that keep their distances on the road (Beymer, McLauchlan, Coifman and Malik)."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Indices, Mask
from trackers_ros.detection.detections import Detections
from trackers_ros.detection.lane_cars import cars_behind, outward, unexcluded
from trackers_ros.estimation.dynamics import constant_velocity
from trackers_ros.estimation.gates import mahalanobis
from trackers_ros.estimation.gaussian import trusted
from trackers_ros.estimation.kalman import KalmanFilter
from trackers_ros.estimation.sensor import Sensor
from trackers_ros.geometry.features import lucas_kanade
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.geometry.site import Lane

_MOST, _FEWEST = 400, 3  # corners in all, and in a vehicle
_NEAR = 3.0, 1.3  # m along and across a lane, within which a new corner is joined to others
# Corners above the road seem faster than it, so the distance of two at different heights changes a little.
_STRETCH = 0.5, 0.1  # m, and a share of the way that they have come
_MOVED, _GRACE = 1.0, 1.0  # m that a vehicle's corner has come, and seconds in which it must
_LIFT = 0.4  # m; the lowest corners are those of bumpers and number plates
_LORRY = 12, 2.5, 4  # m
_DRIVING, _RAISED = 5, 1.25  # m/s and a factor on it, from which a speed tells of height
_FILTER = KalmanFilter(constant_velocity(2, 3.0))


class CornerGroups:
    """Each corner is a vertex, with a Kalman filter on the road. `_links` holds each edge's first length, or NaN."""

    def __init__(self, view: RoadView, lanes: tuple[Lane, ...]) -> None:
        self._view, self._lanes = view, lanes
        self._region = np.zeros((view.camera.height, view.camera.width), np.uint8)
        for lane in lanes:
            along = np.linspace(0, lane.length, 20)
            sides = [lane.poses(along[::side], side * 0.42 * lane.width)[:, :2] for side in (1, -1)]
            cv2.fillPoly(self._region, [np.clip(view.pixels(np.vstack(sides)), -1e4, 1e4).astype(np.int32)], (255,))
        self._grey: Image | None = None
        self._time = 0.0
        self._pixels, self._starts, self._born = np.zeros((0, 2), np.float32), np.zeros((0, 2)), np.zeros(0)
        self._state, self._links = trusted(np.zeros((0, 4)), np.zeros((0, 4, 4))), np.zeros((0, 0))

    def __call__(self, time: float, image: Image) -> Detections:
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image.copy()
        if self._grey is not None:
            if len(self._pixels):
                self._follow(self._grey, grey, min(abs(time - self._time), 1), time)
            self._add(grey, cv2.absdiff(grey, self._grey), time)
        self._grey, self._time = grey, time
        return self._vehicles()

    def _follow(self, before: Image, after: Image, step: float, time: float) -> None:
        state = _FILTER.predict(self._state, step)
        self._pixels, found, misfit = lucas_kanade(before, after, self._pixels, self._view.pixels(state.mean[:, :2]))
        places = self._view.places(self._pixels)
        sensor = Sensor(np.eye(2, 4), self._noise(places))
        kept = found & (misfit < 20) & self._view.shows(self._pixels)
        kept &= mahalanobis((places - state.mean[:, :2])[:, None], sensor.expect(state).covariance)[:, 0] < 4
        self._state = _FILTER.update(state, sensor, places)
        ways = np.linalg.norm(places - self._starts, axis=1)
        kept &= ((ways > _MOVED) | (time - self._born < _GRACE)) & (self._lane_of(places, 8)[0] >= 0)
        slack = _STRETCH[0] + _STRETCH[1] * np.minimum(ways[:, None], ways)
        self._links[np.abs(_distances(self._state.mean[:, :2]) - self._links) > slack] = np.nan
        self._keep(kept)

    def _add(self, grey: Image, change: Image, time: float) -> None:
        free = self._region & (change >= 10)
        for column, row in self._pixels.astype(int).tolist():
            cv2.circle(free, (column, row), 4, (0,), cv2.FILLED)
        room = _MOST - len(self._pixels)
        corners = cv2.goodFeaturesToTrack(grey, min(room, 80), 0.02, 4, mask=free) if room > 0 else None
        if corners is None:
            return
        pixels, old = corners.reshape(-1, 2), len(self._pixels)
        places = self._view.places(pixels)
        lanes, along, left = self._lane_of(every := np.vstack([self._state.mean[:, :2], places]), 8)
        near = (
            (lanes[:, None] == lanes)
            & (np.abs(along[:, None] - along) < _NEAR[0])
            & (np.abs(left[:, None] - left) < _NEAR[1])
        )
        links = np.where(near, _distances(every), np.nan)
        links[:old, :old] = self._links
        # A new corner is most likely as fast as the others in its lane.
        fellows = (
            (lanes[old:, None] == lanes[:old])
            * (time - self._born > 0.15)
            / (1 + (along[old:, None] - along[:old]) ** 2)
        )
        velocities = fellows @ self._state.mean[:, 2:] / (fellows.sum(axis=1, keepdims=True) + 1e-4)
        covariance = np.tile(np.diag([0, 0, 10.0, 10]) ** 2, (len(pixels), 1, 1))
        covariance[:, :2, :2] = self._noise(places)
        self._state = trusted(
            np.vstack([self._state.mean, np.hstack([places, velocities])]),
            np.vstack([self._state.covariance, covariance]),
        )
        self._pixels, self._starts, self._links = (
            np.vstack([self._pixels, pixels]),
            np.vstack([self._starts, places]),
            links,
        )
        self._born = np.append(self._born, np.full(len(pixels), time))

    def _vehicles(self) -> Detections:
        """The connected components, which the tracker then carries over the counting line."""
        from scipy.sparse.csgraph import connected_components

        places = self._state.mean[:, :2]
        rows = np.flatnonzero(
            (np.linalg.norm(places - self._starts, axis=1) > _MOVED) & (self._time - self._born > 0.15)
        )
        groups = (
            connected_components(np.isfinite(self._links[np.ix_(rows, rows)]), directed=False)[1] if len(rows) else rows
        )
        low = ~self._on_roofs(rows, groups)
        rows, groups = rows[low], groups[low]
        lanes, along, left = self._lane_of(self._view.places(self._pixels[rows], _LIFT), 8)
        found = []
        for index, lane in enumerate(self._lanes):
            way, edges = outward(self._view, lane), []
            for group in np.unique(groups[lanes == index]):
                if (own := (groups == group) & (lanes == index)).sum() >= _FEWEST and abs(
                    middle := np.median(left[own])
                ) < 0.3 * lane.width:
                    edges.append((way * np.sort(way * along[own])[:2].mean(), middle))
            nearest, middles = np.array(edges).reshape(-1, 2).T
            kept = unexcluded(self._view, lane, nearest, -way * nearest)
            found.append(cars_behind(self._view, lane, nearest[kept], middles[kept] / 2, np.full(kept.sum(), 0.8)))
        return Detections.joined(found)

    def _on_roofs(self, rows: Indices, groups: Indices) -> Mask:
        """Which corners are in a group that is the top of a larger one.

        What is above the road seems farther and faster by one factor, so a tall vehicle's roof tears off.
        """
        mount, high = self._view.mount, np.zeros(len(rows), dtype=bool)
        places = (self._state.mean[rows, :2] - mount.position[:2]) @ (1, 1j)
        velocities, sizes = self._state.mean[rows, 2:] @ (1, 1j), np.bincount(groups)
        for group in np.flatnonzero(sizes >= 2 * _FEWEST):
            own = np.flatnonzero(groups == group)
            lowest = own[np.argsort(np.abs(places[own]))[: 2 * _FEWEST]]
            foot, velocity = places[lowest].mean(), velocities[lowest].mean()
            if abs(velocity) > _DRIVING:
                factors = (velocities / velocity).real
                offsets = (places / np.maximum(factors, 1) - foot) * abs(foot) / foot
                raised = (factors > _RAISED) & (mount.height * (factors - 1) < _LORRY[2] * factors)
                raised &= (np.abs(offsets.real) < _LORRY[0] / 2) & (np.abs(offsets.imag) < _LORRY[1] * 0.7)
                high |= ((np.bincount(groups, raised) > sizes / 2) & (sizes < len(own) / 2))[groups]
        return high

    def _lane_of(self, places: Array, beyond: float) -> tuple[Array, Array, Array]:
        """Each place's lane or -1, and its metres along and left in that. It may be `beyond` a lane's ends."""
        along, left = np.array([lane.locate(places) for lane in self._lanes]).swapaxes(0, 1)
        lengths, widths = np.array([(lane.length, lane.width) for lane in self._lanes]).T[..., None]
        off = np.abs(left) / widths + 9 * ((along < -beyond) | (along > lengths + beyond))
        chosen = off.argmin(axis=0), np.arange(len(places))
        return np.where(off[chosen] < 0.6, chosen[0], -1), along[chosen], left[chosen]

    def _noise(self, places: Array) -> Array:
        """A pixel covers much more road along the line of sight than across it."""
        sight, metres = (
            (places - self._view.mount.position[:2]) / self._view.mount.height,
            0.7 / self._view.pixels_a_metre(places),
        )
        return (np.eye(2) + sight[:, :, None] * sight[:, None]) * metres[:, None, None] ** 2

    def _keep(self, kept: Mask) -> None:
        self._pixels, self._starts, self._born = self._pixels[kept], self._starts[kept], self._born[kept]
        self._state, self._links = self._state[kept], self._links[np.ix_(kept, kept)]


def _distances(places: Array) -> Array:
    points = places @ (1, 1j)
    return np.abs(points[:, None] - points)
