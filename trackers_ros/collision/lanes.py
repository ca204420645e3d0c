"""Vehicles that drive along our road mostly keep to it.

A filter knows no road. It carries a car that changes lane on across every other lane, and lets an
oncoming one run wide in a bend. So for vehicles that move along our road there is a second, likelier
path: the filter's progress, on a road that bends as our own path does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.collision.own_path import GENTLE_CURVATURE
from trackers_ros.detection.detections import VEHICLES
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.tracking.track import Track

KEEPING_SHARE = 0.93
_LEAST_SPEED, _WIDEST_ANGLE = 3.0, 0.3  # m/s, and rad from the road's direction
_SETTLING_TIME = 1.5  # s, in which a sideways drift dies down
_WANDER = 0.15  # m/s
_OWN_LANE, _MERGING_TIME = 1.9, 3.0  # m to each side; s for which one who entered it is still settling in


@dataclass(frozen=True, eq=False)
class LanePaths:
    """For the tracks in `rows`, by time: complex places, the road's direction, and the deviation across it."""

    rows: Indices
    places: Array
    directions: Array
    deviations: Array


class Lanes:
    def __init__(self) -> None:
        self._last_outside: dict[int, tuple[float, float]] = {}

    def paths(self, ego: EgoMotion, tracks: Sequence[Track], places: Array, times: Array) -> LanePaths:
        """`places`, shape (tracks, times), are the filters' own predictions."""
        curvature = ego.yaw_rate / max(ego.speed, _LEAST_SPEED)
        on_a_road = abs(curvature) < 1.5 * GENTLE_CURVATURE
        curvature = np.copysign(max(abs(curvature), 1e-6), curvature)
        # Around the bend's centre, along becomes an angle and across a radius.
        velocities = np.array([track.velocity for track in tracks]) @ (1, 1j)
        slip = np.exp(1j * np.arctan2(ego.left, max(ego.forward, _LEAST_SPEED)))
        turned = 1 + 1j * curvature * places[:, 0] / slip
        along, across = np.angle(turned) / curvature, (1 - np.abs(turned)) / curvature
        drifts = velocities / slip * np.exp(-1j * np.angle(turned))
        keeps = (np.abs(drifts.imag) < _WIDEST_ANGLE * np.abs(drifts.real)) & (np.abs(drifts) > _LEAST_SPEED)
        rows = np.flatnonzero(keeps & on_a_road & [track.classification in VEHICLES for track in tracks])

        settled = -_SETTLING_TIME * np.expm1(-times / _SETTLING_TIME)
        offsets = across[rows, None] + drifts[rows, None].imag * settled
        sides = self._came_from(ego.time, tracks, across)[rows, None] * (drifts[rows, None].real > 0)
        offsets -= sides * np.minimum(
            sides * offsets - np.minimum(sides * across[rows, None], 0), 0
        )  # it stops in our lane
        steps = np.abs(np.diff(places[rows], axis=1, prepend=places[rows, :1]))
        angles = curvature * (along[rows, None] + np.sign(drifts[rows, None].real) * np.cumsum(steps, axis=1))
        directions = np.exp(1j * angles)
        lane_places = ((directions - 1) / (1j * curvature) + 1j * offsets * directions) * slip

        normals = np.stack([-directions[:, 0].imag, directions[:, 0].real], axis=1)
        covariances = np.array([tracks[row].covariance for row in rows]).reshape(-1, 8, 8)
        place, drift = (
            np.einsum("ni,nij,nj->n", normals, covariances[:, at, at], normals)[:, None]
            for at in (slice(0, 2), slice(3, 5))
        )
        deviations = np.sqrt(place + drift * settled**2 + (_WANDER * times) ** 2)
        return LanePaths(rows, lane_places, directions * slip, deviations)

    def _came_from(self, time: float, tracks: Sequence[Track], across: Array) -> Array:
        """1 or -1 for those that are, or just were, to the left or right of our lane; else 0."""
        recent = {key: entry for key, entry in self._last_outside.items() if 0 <= time - entry[0] < _MERGING_TIME}
        outside = zip(tracks, across.tolist(), strict=True)
        self._last_outside = recent | {t.id: (time, 1 if y > 0 else -1) for t, y in outside if abs(y) > _OWN_LANE}
        return np.array([self._last_outside.get(track.id, (time, 0))[1] for track in tracks])
