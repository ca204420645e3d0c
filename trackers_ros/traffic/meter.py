"""Who crosses which line, in which lane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.geometry.site import Line, Site
from trackers_ros.parameters.settings import TrafficParameters
from trackers_ros.tracking.track import Track
from trackers_ros.traffic.events import Event, Events
from trackers_ros.traffic.figures import ALL, Figures, Tally

_FRESH = 0.7  # s since its last detection, for which a track counts
_LONGEST_STEP = 2.0  # s; a longer gap between frames was not observed
_CLEAR = 0.3  # m beyond a line, so that one who stands on it is not counted again and again
_LEAST_SPACING, _LEAST_HEADWAY = 4.0, 0.7  # m and s between vehicles in a lane; nearer, they are two tracks of one
_LATE, _DRIVING = 12.0, 6.0  # m beyond a line, and m/s, at which a vehicle that is first seen must have crossed it
_SETTLED = 1.0  # s; a younger track's speed may be far off, so its crossing takes the later one
_VEHICLES = ("car", "truck", "bus")


@dataclass(frozen=True)
class Traffic:
    """The figures of the intervals that ended with this frame, and what happened in it."""

    finished: tuple[Figures, ...] = ()
    events: tuple[Event, ...] = ()


class TrafficMeter:
    """A road user is counted once at a line, when the centre of its footprint passes."""

    def __init__(self, site: Site, parameters: TrafficParameters) -> None:
        self._site, self.parameters, self._events = site, parameters, Events()
        self._places = [(line.name, lane) for line in site.lines for lane in self._lanes_at(line)]
        self._tally: Tally | None = None
        self._time = -math.inf
        self._sides: dict[int, dict[str, float]] = {}
        self._passed: dict[tuple[str, str], list[float]] = {}
        self._unsettled: list[tuple[int, list[tuple[str, float, float]], int]] = []  # a track's id, and its crossing

    def current(self) -> tuple[Figures, ...]:
        """Of the interval under way."""
        return tuple(self._tally.figures(self._time, self._places)) if self._tally else ()

    def update(self, time: float, tracks: Sequence[Track], valid: bool = True) -> Traffic:
        step, finished, interval = time - self._time, tuple[Figures, ...](), self.parameters.interval
        if self._tally is None or not 0 <= step < interval + _LONGEST_STEP:
            finished, self._tally, self._passed = self.current(), Tally(time), {}
        elif time >= (end := self._tally.start + interval):
            finished, self._tally = tuple(self._tally.figures(end, self._places)), Tally(end)
        self._time, step = time, step if valid and 0 <= step <= _LONGEST_STEP else 0
        self._tally.observed += step
        self._sides = {track.id: self._sides.get(track.id, {}) for track in tracks}
        places = np.array([track.position for track in tracks]).reshape(-1, 2)
        lanes, onward = self._lanes_of(places, np.array([track.velocity for track in tracks]).reshape(-1, 2))
        counts = np.array([valid and t.status != "tentative" and t.time_since_seen <= _FRESH for t in tracks], bool)
        lengths = {lane.name: lane.length for lane in self._site.lanes}
        for row in np.flatnonzero(counts):
            for name in (ALL, tracks[row].classification) if lanes[row] else ():
                self._tally.present[lanes[row], name] += step / lengths[lanes[row]]
        self._settle({tracks[row].id: tracks[row] for row in np.flatnonzero(counts)})
        for line in self._site.lines:
            self._watch(self._tally, line, tracks, places, lanes, counts, step)
        rows = np.flatnonzero(counts)
        events = self._events.update(
            time, [tracks[r] for r in rows], [lanes[r] for r in rows], onward[rows], self.parameters
        )
        return Traffic(finished, tuple(events))

    def _settle(self, tracks: dict[int, Track]) -> None:
        self._unsettled = [each for each in self._unsettled if each[0] in tracks and tracks[each[0]].age <= _SETTLED]
        for key, crossings, index in self._unsettled:
            classification, _, headway = crossings[index]
            crossings[index] = classification, math.hypot(*tracks[key].velocity), headway

    def _watch(
        self,
        tally: Tally,
        line: Line,
        tracks: Sequence[Track],
        places: Array,
        lanes: list[str],
        counts: Array,
        step: float,
    ) -> None:
        start, end = line.ends @ (1, 1j)
        direction, covered = (end - start) / abs(end - start), set()
        local = (places @ (1, 1j) - start) / direction
        for row in np.flatnonzero((local.real >= 0) & (local.real <= abs(end - start))):
            track, lane, side, sides = tracks[row], lanes[row], float(local[row].imag), self._sides[tracks[row].id]
            vehicle, speed = bool(lane) and track.classification in _VEHICLES, math.hypot(*track.velocity)
            if abs(side) > _CLEAR:
                sides.setdefault(line.name, side)
            if not counts[row]:
                continue
            facing = np.exp(1j * track.yaw) / direction
            if abs(side) < (abs(facing.imag) * track.size[0] + abs(facing.real) * track.size[1]) / 2:
                covered |= {(line.name, lane, ALL), (line.name, lane, track.classification)}
            first, leaving = sides.get(line.name, 0), (complex(*track.velocity) / direction).imag * np.sign(side)
            late = vehicle and first and abs(side) < _LATE and leaving > _DRIVING
            if (first * side < 0 or late) and abs(side) > _CLEAR:
                sides[line.name], passed = 0, self._time - min(abs(side) / max(speed, 0.1), _LATE / _DRIVING)
                earlier = self._passed.setdefault((line.name, lane), [])
                least = max(_LEAST_SPACING / max(speed, 2), _LEAST_HEADWAY) if vehicle else 0
                if all(abs(passed - each) >= least for each in earlier):
                    headway = abs(passed - earlier[-1]) if earlier else math.nan
                    crossings = tally.crossings[line.name, lane]
                    self._unsettled.append((track.id, crossings, len(crossings)))
                    crossings.append((track.classification, speed, headway))
                    earlier[:] = [*earlier[-2:], passed]
        for key in covered:
            tally.covered[key] += step

    def _lanes_of(self, places: Array, velocities: Array) -> tuple[list[str], Array]:
        """Each place's lane, or "", and the speed along that."""
        names, best, onward = np.full(len(places), "", object), np.full(len(places), 0.6), np.zeros(len(places))
        for lane in self._site.lanes:
            along, left = lane.locate(places)
            nearer = (np.abs(left) / lane.width < best) & (along >= 0) & (along <= lane.length)
            names[nearer], best[nearer] = lane.name, np.abs(left[nearer]) / lane.width
            onward[nearer] = (velocities @ (1, 1j) * np.exp(-1j * lane.poses(along)[:, 2])).real[nearer]
        return names.tolist(), onward

    def _lanes_at(self, line: Line) -> list[str]:
        points = np.linspace(line.ends[0], line.ends[1], 42)[1:-1]
        names = self._lanes_of(points, points * 0)[0]
        return [lane.name for lane in self._site.lanes if names.count(lane.name) > 2] or [""]
