"""The scene from above."""

from functools import lru_cache

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.style import (
    DARK,
    GREY,
    GRID,
    LEVEL_COLOURS,
    WHITE,
    coloured_tracks,
    ellipse,
    fill,
    near_path,
    own_footprint,
    stroke,
    write,
)
from trackers_ros.geometry.boxes import footprints
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene


def birds_eye(scene: Scene, vehicle: VehicleParameters, width: int, height: int) -> Image:
    """Forward is up. The reach grows with the camera's height, so a robot sees its own surroundings."""
    reach = min(max(round(4 * scene.ego.mount.height) * 10, 10), 120 if scene.ego.fixed else 50)
    picture = _empty_road(width, height, reach, None if scene.ego.fixed else vehicle).copy()
    if shown := coloured_tracks(scene):
        poses, sizes = np.array([each.state[:3] for each, _ in shown]), np.array([each.size for each, _ in shown])
        for (track, colour), outline in zip(shown, _pixels(picture, reach, footprints(poses, sizes)), strict=True):
            stroke(picture, _pixels(picture, reach, ellipse(track)), GREY)
            stroke(picture, _pixels(picture, reach, near_path(track)), colour)
            fill(picture, outline, colour)
            columns, rows = outline.T.tolist()
            if 0 <= (x := max(columns)) < width and 0 <= (y := sum(rows) / len(rows)) < height:
                write(picture, str(track.id), (int(x) + 2, int(y) + 8), WHITE, size=0.4)
    for collision in scene.collisions:
        if alarm := LEVEL_COLOURS.get(collision.level):
            x, y = _pixels(picture, reach, np.array(collision.point)).clip(-1e5, 1e5)
            cv2.drawMarker(picture, (int(x), int(y)), alarm, cv2.MARKER_TILTED_CROSS, 14, 2)
    return picture


@lru_cache(maxsize=4)
def _empty_road(width: int, height: int, reach: int, vehicle: VehicleParameters | None) -> Image:
    picture = np.full((height, width, 3), DARK, np.uint8)
    for distance in np.linspace(0, reach, 6)[1:]:
        line = _pixels(picture, reach, np.array([[distance, -reach], [distance, reach]]))
        stroke(picture, line, GRID)
        write(picture, f"{distance:g} m", (width - 50, int(line[0, 1])), GREY, size=0.35)
    if vehicle:
        fill(picture, _pixels(picture, reach, own_footprint(vehicle)), WHITE)
    return picture


def _pixels(picture: Image, reach: float, points: Array) -> Array:
    height, width = picture.shape[:2]
    return (width / 2, 0.92 * height) - points[..., ::-1] * (0.88 * height / reach)
