"""The colours, words and shapes that the video and RViz share."""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.pipeline import Scene
from trackers_ros.tracking.track import Track

Colour = tuple[int, int, int]
"""Blue, green, red."""

LEVEL_COLOURS: dict[str, Colour] = {"warning": (50, 50, 255), "caution": (0, 190, 255)}
WHITE, GREY, DARK = (245, 245, 245), (150, 150, 150), (38, 32, 28)
_VEHICLE, _PERSON = (120, 220, 80), (255, 200, 80)
PATH_SECONDS = 3.0


def coloured_tracks(scene: Scene) -> list[tuple[Track, Colour]]:
    """The confirmed tracks, far ones first."""
    levels = {collision.track_id: collision.level for collision in scene.collisions}
    shown = [track for track in scene.tracks if track.status != "tentative"]
    return [
        (track, LEVEL_COLOURS.get(levels.get(track.id, "none")) or _own_colour(track))
        for track in sorted(shown, key=lambda track: -np.hypot(*track.position))
    ]


def _own_colour(track: Track) -> Colour:
    if track.status == "coasting" and track.time_since_seen > 0.5:
        return GREY
    return _PERSON if track.classification in ("pedestrian", "cyclist") else _VEHICLE


def near_path(track: Track) -> Array:
    return track.path[track.path_times <= PATH_SECONDS, :2]


def ellipse(track: Track) -> Array:
    """A closed outline that holds the position with a probability of 95%."""
    values, vectors = np.linalg.eigh(track.covariance[:2, :2])
    angles = np.linspace(0, 2 * np.pi, 25)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return track.position + (circle * np.sqrt(5.991 * np.maximum(values, 0))) @ vectors.T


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
