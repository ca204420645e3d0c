"""When the detector runs. Between its boxes, the measurers carry the tracks."""

import itertools
import math
import sys
from collections import deque
from collections.abc import Callable

import numpy as np

from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.errors import InputError
from trackers_ros.scene import Scene
from trackers_ros.tracking.track import VELOCITY, Track

SOONEST, LATEST = 0.1, 0.5
"""Seconds between two searches of the image, under `auto`."""

_SOON = 0.2  # s
_UNSURE_FOR = 0.5  # s after its birth, in which a track's velocity is mostly a guess
_LOST_FOR = 1.0  # s in which a track that the measurers have lost is worth a search
_LOOKS, _LOOKS_IF_STANDING = 25, 15  # that something gets at least, in the time until it reaches us
_CORRIDOR = 1.0  # m to each side of our path
_NEW_VIEW = 4.0  # m of our own travel, or radians times _USUAL_RANGE, after which new things have come into view
_USUAL_RANGE = 20.0  # m
_ROUNDING = 1e-3  # s


def wanted_interval(scene: Scene, entering: bool) -> float:
    """The seconds from one search to the next that this scene calls for. Something new may be `entering` the view."""
    if scene.reason or entering:
        return SOONEST
    sweep = math.hypot(scene.ego.speed, scene.ego.yaw_rate * _USUAL_RANGE)
    intervals = [_NEW_VIEW / max(sweep, 1e-3)]
    for track in scene.tracks:
        if track.age < _UNSURE_FOR or (track.status == "coasting" and track.time_since_seen < _LOST_FOR):
            intervals.append(_SOON)
        if not scene.ego.fixed:
            looks = _LOOKS_IF_STANDING if track.standing else _LOOKS
            intervals.append(_time_until_it_meets_us(track, scene.ego) / looks)
    return min(max(min(intervals), SOONEST), LATEST)


def _time_until_it_meets_us(track: Track, ego: EgoMotion) -> float:
    """If nobody turns or brakes. Infinite for what will pass clear of us, by a deviation of its course."""
    place, motion = complex(*track.position), complex(*track.velocity) - complex(ego.forward, ego.left)
    nearest_at = -(place * motion.conjugate()).real / (abs(motion) ** 2 + 1e-9)
    if nearest_at <= 0:
        return math.inf
    across = np.array([-motion.imag, motion.real]) / abs(motion)
    doubt = math.sqrt(across @ track.covariance[VELOCITY, VELOCITY] @ across) * nearest_at
    meets = abs(place + motion * nearest_at) < _CORRIDOR + track.size[1] / 2 + doubt * (not track.standing)
    return nearest_at if meets else math.inf


class EveryNth:
    """`foresight` is the number of frames by which `is_due` may run ahead of `follow`."""

    foresight = sys.maxsize

    def __init__(self, count: int) -> None:
        self._turns = itertools.cycle(range(count))

    def is_due(self, time: float) -> bool:
        return next(self._turns) == 0

    def follow(self, scene: Scene, enters: Callable[[], bool]) -> None:
        pass


class OnDemand:
    """Each frame is judged by the scene a fixed number of frames earlier.

    So the detector can work ahead of the tracker, and still sees the same frames however far ahead it is.
    """

    foresight = 1

    def __init__(self) -> None:
        self._intervals = deque([SOONEST] * (self.foresight + 1))
        self._searched = self._last = -math.inf

    def is_due(self, time: float) -> bool:
        """Whether the next frame would be too late."""
        step, self._last = time - self._last, time
        due = time + step > self._searched + self._intervals.popleft() + _ROUNDING
        self._searched = time if due else self._searched
        return due

    def follow(self, scene: Scene, enters: Callable[[], bool]) -> None:
        self._intervals.append(wanted_interval(scene, enters()))


Schedule = EveryNth | OnDemand


def open_schedule(detect_every: int | str) -> Schedule:
    if detect_every == "auto":
        return OnDemand()
    if isinstance(detect_every, str) or detect_every < 1:
        raise InputError(f"detect_every must be at least 1, or 'auto', not {detect_every!r}")
    return EveryNth(detect_every)
