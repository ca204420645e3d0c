"""The colours, words and shapes that the video and RViz share."""

import math

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.detections import PEOPLE
from trackers_ros.geometry.boxes import footprints
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene
from trackers_ros.tracking.track import Track

Colour = tuple[int, int, int]
"""Blue, green, red."""

LEVEL_COLOURS: dict[str, Colour] = {"warning": (50, 50, 255), "caution": (0, 190, 255)}
WHITE, GREY, DARK = (245, 245, 245), (150, 150, 150), (38, 32, 28)
GREEN, GRID = (120, 220, 80), (70, 62, 56)
_PERSON = (255, 200, 80)
_PATH_SECONDS = 3.0
_SUBPIXELS = 4  # bits
_CIRCLE = np.column_stack([wave(np.linspace(0, 2 * np.pi, 25)) for wave in (np.cos, np.sin)])


def coloured_tracks(scene: Scene) -> list[tuple[Track, Colour]]:
    """The confirmed tracks, far ones first."""
    levels = {collision.track_id: collision.level for collision in scene.collisions}
    shown = [track for track in scene.tracks if track.status != "tentative"]
    return [
        (track, LEVEL_COLOURS.get(levels.get(track.id, "none")) or _own_colour(track))
        for track in sorted(shown, key=lambda track: -math.hypot(*track.position))
    ]


def _own_colour(track: Track) -> Colour:
    if track.status == "coasting" and track.time_since_seen > 0.5:
        return GREY
    return _PERSON if track.classification in PEOPLE else GREEN


def own_footprint(vehicle: VehicleParameters) -> Array:
    middle, length = (vehicle.front - vehicle.rear) / 2, vehicle.front + vehicle.rear
    return footprints(np.array([middle, 0, 0]), np.array([length, vehicle.width]))


def near_path(track: Track) -> Array:
    return track.path[track.path_times <= _PATH_SECONDS, :2]


def ellipse(track: Track) -> Array:
    """A closed outline that holds the position with a probability of 95%."""
    return outline_of(track.position, 5.991 * track.covariance[:2, :2])


def outline_of(mean: Array, covariance: Array) -> Array:
    """The closed line at one standard deviation."""
    (xx, xy), (_, yy) = covariance.tolist()
    across = math.sqrt(max(xx, 1e-12))  # the Cholesky factor, which makes an ellipse of a circle
    return mean + _CIRCLE @ np.array([[across, xy / across], [0, math.sqrt(max(yy - (xy / across) ** 2, 0))]])


def in_colour(image: Image) -> Image:
    return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image


def stroke(picture: Image, pixels: Array, colour: Colour, width: int = 1) -> None:
    """A smooth line through the points, which need not be whole pixels, nor inside the picture."""
    cv2.polylines(picture, [_fine(pixels)], False, colour, width, cv2.LINE_AA, _SUBPIXELS)


def fill(picture: Image, pixels: Array, colour: Colour) -> None:
    cv2.fillPoly(picture, [_fine(pixels)], colour, cv2.LINE_AA, _SUBPIXELS)


def _fine(pixels: Array) -> Array:
    return np.rint(pixels.clip(-3e4, 3e4) * 2**_SUBPIXELS).astype(np.int32)


def write(
    picture: Image, text: str, corner: tuple[int, int], colour: Colour, ground: Colour | None = None, size: float = 0.45
) -> None:
    """Text above and to the right of `corner`, moved to lie inside the picture."""
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, 1)
    x = max(0, min(corner[0], picture.shape[1] - width - 6))
    y = max(height + 8, min(corner[1], picture.shape[0]))
    if ground:
        cv2.rectangle(picture, (x, y - height - 8), (x + width + 6, y), ground, cv2.FILLED)
    cv2.putText(picture, text, (x + 3, y - 5), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)
