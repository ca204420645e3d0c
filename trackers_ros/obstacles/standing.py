"""Standing obstacles in our way, as tracks of class `unknown`."""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.boxes import clip, footprints
from trackers_ros.geometry.camera import Camera
from trackers_ros.obstacles.evidence import Look
from trackers_ros.obstacles.scan import DEGREE
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.tracking.track import KINEMATICS, PATH_TIMES, Track

_SURE = 0.5  # the weight from which on a point is used
_FEWEST, _MOST = 3, 120  # points that make a face, and that are compared with each other
_DEPTH = 0.06  # of a face, as a share of its range
_UPRIGHT = 0.12  # the deviation of a face's heights, as a share of their mean; a moving shadow's are all alike
_ASIDE = 0.25  # camera heights from the camera's path; on it, whatever moves far ahead has the parallax of a near thing
_SLANT = 0.5  # the correlation of along and across on a surface that runs into the corridor from its side
_GATE = 0.2  # of the range
_DRIFT = 0.3  # of the way between two looks, by which a face may seem to move; other parts of it come into the corridor
_RANGE_ERROR = 0.04  # that no number of points removes
# Log odds of existence: before the first look, for each point and at most for a look, for a miss, and at most.
_PRIOR, _POINT, _LOOK, _MISS, _CERTAIN = -3.0, 0.6, 3.0, 2.5, 5.0
_FRESH = 0.3  # s after a look
_LEAST_SPEED = 0.5  # m/s, by which a slower vehicle's turn is divided


@dataclass(frozen=True)
class _Face:
    """An obstacle's near side: the `place` of its middle, and the `yaw` of our way there, in the ground-fixed frame.

    Lengths are in metres, and `deviation` is that of its range.
    """

    place: complex
    yaw: float
    width: float
    height: float
    deviation: float
    points: int


@dataclass(eq=False)
class _Obstacle:
    id: int
    born: float
    seen: float
    face: _Face
    log_odds: float = _PRIOR
    confirmed: bool = False


class StandingObstacles:
    """Each look that shows one counts for it, and each that should have and does not against it."""

    def __init__(self, ids: Iterator[int]) -> None:
        self._ids, self._obstacles = ids, list[_Obstacle]()

    def update(self, look: Look, ego: EgoMotion, vehicle: VehicleParameters, hidden: Callable[[Array], bool]) -> None:
        """`hidden` tells whether this look could not have shown a foot at a point of the vehicle frame."""
        if face := _nearest_face(look, ego, vehicle):
            gate = _GATE * abs(face.place - look.eye) + face.deviation + face.width / 2
            found = min(self._obstacles, key=lambda each: abs(each.face.place - face.place), default=None)
            if found and abs(found.face.place - face.place) < gate:
                found.seen, found.face = ego.time, _fused(found.face, face, abs(ego.speed) * (ego.time - found.seen))
            else:
                self._obstacles.append(found := _Obstacle(next(self._ids), ego.time, ego.time, face))
            found.log_odds = min(found.log_odds + min(_POINT * face.points, _LOOK), _CERTAIN)
            found.confirmed |= found.log_odds > 0
        for each in self._obstacles:
            place = ego.pose.to_local(np.array([each.face.place.real, each.face.place.imag]))
            ahead = _way(ego) * place[0] > 0 and abs(place[1]) < vehicle.width
            behind = face and abs(face.place - look.eye) < abs(each.face.place - look.eye)  # only the nearest is sought
            if each.seen < ego.time and not (ahead and each.confirmed and (behind or hidden(np.append(place, 0)))):
                each.log_odds -= _MISS
        self._obstacles = [each for each in self._obstacles if each.log_odds > _PRIOR + _MISS * each.confirmed]

    def tracks(self, ego: EgoMotion, camera: Camera) -> tuple[Track, ...]:
        return tuple(_track(each, ego, camera) for each in self._obstacles)


def _fused(old: _Face, new: _Face, way: float) -> _Face:
    """A Kalman update, after we have travelled this `way` in metres."""
    variance = old.deviation**2 + (_DRIFT * way) ** 2
    gain = variance / (variance + new.deviation**2)
    place, width = old.place + gain * (new.place - old.place), old.width + gain * (new.width - old.width)
    return replace(new, place=place, width=width, deviation=new.deviation * math.sqrt(gain))


def _way(ego: EgoMotion) -> int:
    """Backwards for a camera that looks there."""
    return 1 if math.cos(ego.mount.yaw) > 0 else -1


def _nearest_face(look: Look, ego: EgoMotion, vehicle: VehicleParameters) -> _Face | None:
    """Of what stands in the corridor along the arc that we drive."""
    look, way = look.only((look.weights > _SURE) & ~look.shady), _way(ego)
    origin, turn = complex(ego.pose.x, ego.pose.y), way * cmath.rect(1, ego.pose.yaw)
    curvature = ego.yaw_rate / max(abs(ego.speed), _LEAST_SPEED) or 1e-9
    around = 1 + 1j * curvature * (look.raised - origin) / turn
    along, across = np.angle(around) / curvature, (1 - np.abs(around)) / curvature
    inside = np.flatnonzero(
        (np.abs(across) < vehicle.width / 2) & (along > (vehicle.front if way > 0 else vehicle.rear))
    )
    if len(inside) < _FEWEST:
        return None
    inside = inside[along[inside].argsort()][:: len(inside) // _MOST + 1]
    ranges = along[inside]
    variances = look.deviations[inside] ** 2 + (_DEPTH / 2 * ranges) ** 2
    together = (ranges[:, None] - ranges) ** 2 < 2 * (variances[:, None] + variances)
    counts, heights = together.sum(axis=1), look.heights[inside]
    upright = counts * (together @ heights**2) > (1 + _UPRIGHT**2) * (together @ heights) ** 2
    faces = (counts >= _FEWEST) & (upright | (together @ look.solid[inside]))
    aside = np.hypot(across[inside] - way * ego.mount.y, heights - ego.mount.height) > _ASIDE * ego.mount.height
    faces &= together @ aside
    if not faces.any():
        return None
    faces &= ranges < (1 + _GATE) * ranges[faces.argmax()]
    chosen = together[(counts * faces).argmax()]
    distance, sides = float(np.quantile(ranges[chosen], 0.3)), across[inside[chosen]]
    if _runs_alongside(along, across, distance, vehicle.width):
        return None
    middle, yaw = (sides.min() + sides.max()) / 2, curvature * distance
    return _Face(
        origin + turn * ((1 - curvature * middle) * cmath.rect(1, yaw) - 1) / (1j * curvature),
        cmath.phase(turn) + yaw,
        max(float(np.ptp(sides)), DEGREE * distance),
        float(heights[chosen].max()),
        math.hypot((1 / variances[chosen]).sum() ** -0.5, _RANGE_ERROR * distance),
        int(chosen.sum()),
    )


def _runs_alongside(along: Array, across: Array, distance: float, width: float) -> bool:
    """Whether a surface comes up beside us and slants into the corridor at that distance, as a bend's rail does."""
    near = (along > 0.5 * distance) & (along < 1.5 * distance)
    for side in (across, -across):
        leading = near & (side > width / 2) & (side < width) & (along < (1 - _DEPTH) * distance)
        surface = leading | (near & (np.abs(side) <= width / 2) & (along > (1 - 2 * _DEPTH) * distance))
        if leading.sum() >= _FEWEST:
            (lengthwise, both), (_, crosswise) = np.cov(along[surface], side[surface]).tolist()
            further = (surface & (along > (1 + 2 * _DEPTH) * distance)).any() or side[surface].min() > 0
            if further and -both > _SLANT * math.sqrt(lengthwise * crosswise) and lengthwise > crosswise:
                return True
    return False


def _track(obstacle: _Obstacle, ego: EgoMotion, camera: Camera) -> Track:
    face = obstacle.face
    size = np.array([min(face.width, face.height), face.width, face.height])
    middle = face.place + cmath.rect(size[0] / 2, face.yaw)
    state = np.zeros(KINEMATICS)
    state[:2] = ego.pose.to_local(np.array([middle.real, middle.imag]))
    state[2] = math.remainder(face.yaw - ego.pose.yaw, math.tau)
    place = state[:2]
    share = math.hypot(face.deviation / (math.hypot(*place) + 1e-3), ego.scale_deviation)
    covariance = np.eye(KINEMATICS) * 1e-4
    covariance[:2, :2] += share**2 * np.outer(place, place) + (DEGREE / 2) ** 2 * (place @ place) * np.eye(2)
    corners = np.column_stack([np.tile(footprints(state[:3], size), (2, 1)), np.repeat([0, size[2]], 4)])
    seen = ego.mount.to_camera(corners)
    pixels = camera.pixels(seen[:, :2] / np.maximum(seen[:, 2:], 0.05))
    age, unseen = ego.time - obstacle.born, ego.time - obstacle.seen
    existence = 1 / (1 + math.exp(-obstacle.log_odds))
    return Track(
        obstacle.id,
        "unknown",
        "tentative" if not obstacle.confirmed else "coasting" if unseen > _FRESH else "tracked",
        existence,
        existence,
        True,
        age,
        unseen,
        state,
        covariance,
        size,
        size * (1, 0.2, 0.2),
        clip(np.concatenate([pixels.min(axis=0), pixels.max(axis=0)]), camera.width, camera.height),
        PATH_TIMES,
        np.tile(state[:5], (len(PATH_TIMES), 1)),
        np.tile(covariance[:3, :3], (len(PATH_TIMES), 1, 1)),
    )
