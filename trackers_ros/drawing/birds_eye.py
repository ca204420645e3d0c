"""The scene from above."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.style import (
    DARK,
    GREY,
    LEVEL_COLOURS,
    WHITE,
    Colour,
    coloured_tracks,
    ellipse,
    near_path,
    write,
)
from trackers_ros.geometry.boxes import footprints
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene

_GRID = (70, 62, 56)
_SUBPIXELS = 4  # bits


def birds_eye(scene: Scene, vehicle: VehicleParameters, width: int, height: int) -> Image:
    """Forward is up. The reach grows with the camera's height, so a robot sees its own surroundings."""
    reach = float(np.clip(round(4 * scene.ego.mount.height) * 10, 10, 120 if scene.ego.fixed else 50))
    scale, picture = 0.88 * height / reach, np.empty((height, width, 3), np.uint8)
    cv2.rectangle(picture, (0, 0), (width, height), DARK, cv2.FILLED)

    def pixels(points: Array) -> Array:
        return np.clip((width / 2, 0.92 * height) - points[..., ::-1] * scale, -1e5, 1e5)

    def place(point: Array) -> tuple[int, int]:
        x, y = pixels(point)
        return int(x), int(y)

    def line(points: Array, colour: Colour, filled: bool = False) -> None:
        fine = [np.round(pixels(points) * 2**_SUBPIXELS).astype(np.int32)]
        if filled:
            cv2.fillPoly(picture, fine, colour, cv2.LINE_AA, _SUBPIXELS)
        else:
            cv2.polylines(picture, fine, False, colour, 1, cv2.LINE_AA, _SUBPIXELS)

    for distance in np.linspace(0, reach, 6)[1:]:
        line(np.array([[distance, -reach], [distance, reach]]), _GRID)
        write(picture, f"{distance:g} m", (width - 50, place(np.array([distance, 0]))[1]), GREY, size=0.35)
    if not scene.ego.fixed:
        own = (
            np.array([(vehicle.front - vehicle.rear) / 2, 0, 0]),
            np.array([vehicle.front + vehicle.rear, vehicle.width]),
        )
        line(footprints(*own), WHITE, filled=True)
    for track, colour in coloured_tracks(scene):
        outline = footprints(track.state[:3], track.size)
        line(ellipse(track), GREY)
        line(near_path(track), colour)
        line(outline, colour, filled=True)
        x, y = place(np.array([track.position[0], outline[:, 1].min()]))
        if 0 <= x < width and 0 <= y < height:
            write(picture, str(track.id), (x + 2, y + 8), WHITE, size=0.4)
    for collision in scene.collisions:
        if alarm := LEVEL_COLOURS.get(collision.level):
            cv2.drawMarker(picture, place(np.array(collision.point)), alarm, cv2.MARKER_TILTED_CROSS, 14, 2)
    return picture
