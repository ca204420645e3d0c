"""Lanes and counting lines."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.errors import InputError
from trackers_ros.geometry.road_view import FARTHEST, RoadView


@dataclass(frozen=True, eq=False)
class Lane:
    """`centre`, shape (points, 2), runs in the direction of driving. `width` is in metres."""

    name: str
    centre: Array
    width: float = 3.5

    @cached_property
    def _knots(self) -> tuple[Array, Array, Array]:
        """The complex points, the distance to each, and the direction on from each."""
        points = self.centre @ (1, 1j)
        steps = np.diff(points)
        return points, np.append(0, np.cumsum(np.abs(steps))), steps / np.abs(steps)

    @property
    def length(self) -> float:
        return float(self._knots[1][-1])

    def locate(self, places: Array) -> tuple[Array, Array]:
        """Metres along the lane, and to the left of its centre."""
        points, distances, directions = self._knots
        local = ((places @ (1, 1j))[..., None] - points[:-1]) / directions
        nearest = np.abs(local - np.clip(local.real, 0, np.diff(distances))).argmin(axis=-1)
        chosen = np.take_along_axis(local, nearest[..., None], axis=-1)[..., 0]
        return distances[nearest] + chosen.real, chosen.imag

    def poses(self, along: Array, left: Array | float = 0.0) -> Array:
        """(x, y, the lane's heading) at such places."""
        points, distances, directions = self._knots
        part = np.clip(np.searchsorted(distances, along) - 1, 0, len(directions) - 1)
        places = points[part] + (along - distances[part] + 1j * np.asarray(left)) * directions[part]
        return np.stack(np.broadcast_arrays(places.real, places.imag, np.angle(directions[part])), axis=-1)


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    ends: Array


@dataclass(frozen=True, eq=False)
class Site:
    """In pixels, as a user marks it; or, once `placed`, in metres in the vehicle frame.

    `points` are pixels on the road, and `distances` has the indices of two of them and the metres between.
    """

    lanes: tuple[Lane, ...] = ()
    lines: tuple[Line, ...] = ()
    in_pixels: bool = True
    points: Array = field(default_factory=lambda: np.zeros((0, 2)))
    distances: tuple[tuple[int, int, float], ...] = ()

    def placed(self, view: RoadView) -> "Site":
        lanes = tuple(replace(each, centre=self._place(view, each.centre, f"lane {each.name}")) for each in self.lanes)
        lines = tuple(replace(each, ends=self._place(view, each.ends, f"line {each.name}")) for each in self.lines)
        if not lines:  # each lane is counted in its middle
            middles = (each.poses(np.array(each.length / 2), np.array([-0.5, 0.5]) * each.width) for each in lanes)
            lines = tuple(Line(lane.name, ends[:, :2]) for lane, ends in zip(lanes, middles, strict=True))
        return replace(self, lanes=lanes, lines=lines, in_pixels=False)

    def _place(self, view: RoadView, points: Array, subject: str) -> Array:
        camera, pixels = view.camera, points if self.in_pixels else view.pixels(points)
        shown = view.shows(pixels if self.in_pixels else view.pixels(np.linspace(points[:-1], points[1:], 20)))
        if not (shown.all() if self.in_pixels else shown.any()):
            raise InputError(
                f"the {subject} is outside the image of {camera.width}x{camera.height}; correct its points"
            )
        places = view.places(points) if self.in_pixels else points
        if np.abs(places).max() > FARTHEST / 2:
            raise InputError(f"the {subject} reaches the horizon; shorten it, or correct mount.pitch")
        return places
