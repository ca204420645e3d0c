"""The scene from above."""

import math
from functools import lru_cache

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.lettering import Labels, text_size, write
from trackers_ros.drawing.style import (
    CORRIDOR,
    DARK,
    GREY,
    GRID,
    LEVEL_COLOURS,
    OBSTACLE,
    WHITE,
    Colour,
    clear_outline,
    coloured_tracks,
    dots,
    ellipse,
    fill,
    lane_edges,
    near_path,
    own_footprint,
    stroke,
)
from trackers_ros.geometry.boxes import footprints
from trackers_ros.geometry.site import Site
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene

_RINGS = {5: 1, 10: 2, 15: 5, 20: 5, 30: 10, 50: 10, 80: 20, 120: 20, 200: 50}  # m: each reach, and its rings' spacing
_CLEAR = (16, 22, 16)  # by which the ground is lighter where the scan knows it to be free
_AHEAD = 2.0  # s of our own way that are always shown
_PATIENCE = 4.0  # s for which a larger reach is kept after it was last needed


class Reach:
    """How many metres ahead are shown: enough for our way, for most tracks, and for whatever is warned of."""

    def __init__(self) -> None:
        self._needed: dict[int, float] = {}

    def follow(self, scene: Scene, vehicle: VehicleParameters) -> int:
        ego, shown = scene.ego, coloured_tracks(scene)
        # The panel is about half as wide to each side as it is long.
        ranges = [1.1 * max(track.position[0], 2 * abs(track.position[1])) for track, _ in shown]
        warned = [each for each, (_, colour) in zip(ranges, shown, strict=True) if colour in LEVEL_COLOURS.values()]
        most = sorted(ranges)[len(ranges) * 4 // 5] if ranges else 0
        least = (
            4 * ego.mount.height if ego.fixed else max(5 * (vehicle.front + vehicle.rear) - 1, _AHEAD * abs(ego.speed))
        )
        wanted = max(least, min(most, math.inf if ego.fixed else min(max(2 * least, 15), 50)), *warned)
        self._needed[next((reach for reach in _RINGS if reach >= wanted), max(_RINGS))] = ego.time
        return max(reach for reach, time in self._needed.items() if 0 <= ego.time - time < _PATIENCE)


def birds_eye(
    scene: Scene, vehicle: VehicleParameters, corridor: Array, site: Site, reach: int, size: tuple[int, int]
) -> Image:
    """Forward is up. `corridor` is an outline in the vehicle frame, and `size` is (width, height)."""
    picture, shown = _rings(*size, reach).copy(), coloured_tracks(scene)

    def at(points: Array) -> Array:
        return _pixels(picture, reach, points)

    if scene.scan:
        clear = np.zeros_like(picture)
        fill(clear, at(clear_outline(scene.scan)), _CLEAR)
        picture = cv2.add(picture, clear)
    for edge in lane_edges(site):
        stroke(picture, at(edge), GREY)
    for line in site.lines:
        stroke(picture, at(line.ends), WHITE, 2)
    if not scene.ego.fixed:
        fill(picture, at(corridor), _faint(CORRIDOR))
        fill(picture, at(own_footprint(vehicle)), WHITE)
    for track, colour in shown:
        stroke(picture, at(ellipse(track)), _faint(colour))
    outlines = [at(footprints(track.state[:3], track.size)) for track, _ in shown]
    for (track, colour), outline in zip(shown, outlines, strict=True):
        warned = colour in LEVEL_COLOURS.values()
        stroke(picture, at(near_path(track)), colour if warned else _faint(colour), 2)
        fill(picture, outline, colour)
    if scene.scan:
        dots(picture, at(scene.scan.points), OBSTACLE)
    for collision in scene.collisions:
        if alarm := LEVEL_COLOURS.get(collision.level):
            x, y = at(np.array(collision.point)).clip(-1e5, 1e5)
            cv2.drawMarker(picture, (int(x), int(y)), alarm, cv2.MARKER_TILTED_CROSS, 14, 2, cv2.LINE_AA)
    labels = Labels(picture)
    for (track, _), outline in zip(reversed(shown), reversed(outlines), strict=True):
        (left, _), (x, y), (right, _) = outline.min(axis=0), outline.mean(axis=0), outline.max(axis=0)
        if 0 <= x < size[0] and 0 <= y < size[1]:
            columns = int(right), int(left) - text_size(str(track.id), 12)[0]
            labels.write(str(track.id), [(column, int(y) + 8) for column in columns], WHITE, None, 12)
    return picture


def _faint(colour: Colour) -> Colour:
    blue, green, red = ((2 * ground + part) // 3 for ground, part in zip(DARK, colour, strict=True))
    return blue, green, red


@lru_cache(maxsize=4)
def _rings(width: int, height: int, reach: int) -> Image:
    picture = np.full((height, width, 3), DARK, np.uint8)
    for distance in range(_RINGS[reach], reach + 1, _RINGS[reach]):
        ring = _pixels(picture, reach, distance * np.array([[0, 0], [1, 0], [math.sqrt(0.75), -0.5]]))
        cv2.circle(picture, ring[0].round().astype(int).tolist(), round(ring[0, 1] - ring[1, 1]), GRID, 1, cv2.LINE_AA)
        write(picture, f"{distance} m", (int(ring[2, 0]), int(ring[2, 1])), GREY, size=11)
    return picture


def _pixels(picture: Image, reach: float, points: Array) -> Array:
    height, width = picture.shape[:2]
    return (width / 2, 0.88 * height) - points[..., ::-1] * (0.85 * height / reach)
