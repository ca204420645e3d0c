"""Stopped vehicles, wrong ways and near-collisions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array
from trackers_ros.parameters.settings import TrafficParameters
from trackers_ros.tracking.track import Track

KINDS = ("stopped", "wrong_way", "near_collision")
"""A kind's index here is its constant in the messages."""
_STILL, _WRONG, _CLOSING = 0.5, 2.0, 3.0  # m/s
_WRONG_FOR, _NEAR_FOR, _LEAST_AGE = 1.0, 0.3, 1.0  # s
_HARD_BRAKING = 3.4  # m/s²; what less would avoid is ordinary traffic
_FORGOTTEN = 2.0  # s


@dataclass(frozen=True)
class Event:
    """At `position` in the vehicle frame. Only a near-collision has an `other_id` and a `time_to_collision`."""

    time: float
    kind: str
    track_id: int
    lane: str
    position: tuple[float, float]
    other_id: int | None = None
    time_to_collision: float = math.nan


class Events:
    """Each is told once, when it has lasted long enough."""

    def __init__(self) -> None:
        self._spells: dict[tuple[str, int, int | None], tuple[float, float, bool]] = {}

    def update(
        self, time: float, tracks: Sequence[Track], lanes: Sequence[str], onward: Array, parameters: TrafficParameters
    ) -> Iterator[Event]:
        """For each track its lane, or "", and its speed `onward` along that."""
        self._spells = {key: spell for key, spell in self._spells.items() if 0 <= time - spell[1] < _FORGOTTEN}
        now: list[tuple[str, int, int | None, float, float]] = []
        for row, track in enumerate(tracks):
            if lanes[row] and track.classification not in ("pedestrian", "unknown"):
                if math.hypot(*track.velocity) < _STILL:
                    now.append(("stopped", row, None, parameters.stopped_after, math.nan))
                elif onward[row] < -_WRONG:
                    now.append(("wrong_way", row, None, _WRONG_FOR, math.nan))
        now += [
            ("near_collision", a, tracks[b].id, _NEAR_FOR, when) for a, b, when in _near(tracks, parameters.near_time)
        ]
        for kind, row, other, needed, when in now:
            track = tracks[row]
            since, last, told = self._spells.get((kind, track.id, other), (time, time, False))
            since = time if time - last > 0.55 and kind != "stopped" else since
            due = time - since >= needed - 1e-6
            self._spells[kind, track.id, other] = since, time, told or due
            if due and not told:
                yield Event(
                    time, kind, track.id, lanes[row], (float(track.state[0]), float(track.state[1])), other, when
                )


def _near(tracks: Sequence[Track], horizon: float) -> Iterator[tuple[int, int, float]]:
    """The pairs that would meet within `horizon` seconds as they go, and only hard braking could prevent it."""
    rows = [row for row, track in enumerate(tracks) if track.age >= _LEAST_AGE and track.status == "tracked"]
    if len(rows) < 2:
        return
    states, halves = np.array([tracks[row].state for row in rows]), np.array([tracks[row].size[:2] for row in rows]) / 2
    places, velocities, facing = states[:, :2] @ (1, 1j), states[:, 3:5] @ (1, 1j), np.exp(1j * states[:, 2])
    for own in range(len(rows) - 1):
        later = slice(own + 1, None)
        start, closing = ((part[later] - part[own]) / facing[own] for part in (places, velocities))
        if (fast := (np.abs(closing) > _CLOSING) & (np.abs(start) < horizon * np.abs(closing) + 15)).any():
            when = horizon * _core.first_contact(
                start, start + closing * horizon, facing[later] / facing[own], halves[later], halves[own]
            )
            # Footprints that overlap already are two tracks of one object, or ill placed.
            for other in np.flatnonzero(fast & (when > 0) & (np.abs(closing) > 2 * _HARD_BRAKING * when)):
                yield rows[own], rows[own + 1 + other], float(when[other])
