"""The colours, words and shapes that the video and RViz share."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.detection.detections import PEOPLE
from trackers_ros.geometry.boxes import footprints
from trackers_ros.geometry.site import Site
from trackers_ros.obstacles.scan import DEGREE, Scan
from trackers_ros.parameters.settings import VehicleParameters
from trackers_ros.pipeline import Scene
from trackers_ros.tracking.track import Track

Colour = tuple[int, int, int]
"""Blue, green, red."""

LEVEL_COLOURS: dict[str, Colour] = {"warning": (50, 50, 255), "caution": (0, 190, 255)}
WHITE, GREY, DARK = (245, 245, 245), (150, 150, 150), (38, 32, 28)
GREEN, GRID = (120, 220, 80), (70, 62, 56)
CORRIDOR, NOT_VALID = (255, 170, 60), (230, 130, 220)
OBSTACLE = (90, 255, 255)
FACES = np.array([(0, 3, 7, 4), (1, 0, 4, 5), (2, 1, 5, 6), (3, 2, 6, 7), (4, 7, 6, 5)])
"""Of a solid whose corners are its footprint's, and then the same at its top."""
_PERSON = (255, 235, 110)
_PATH_SECONDS, _TINT = 3.0, 0.3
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


def clear_outline(scan: Scan) -> Array:
    """Around what is known to be free, in the vehicle frame."""
    ranges = np.repeat(np.nan_to_num(scan.ranges, posinf=scan.max_range), 2)
    sides = (scan.bearings[:, None] + (-DEGREE / 2, DEGREE / 2)).ravel()
    return np.vstack([(0, 0), ranges[:, None] * np.column_stack([np.cos(sides), np.sin(sides)])])


def near_path(track: Track) -> Array:
    return track.path[track.path_times <= _PATH_SECONDS, :2]


def lane_edges(site: Site) -> list[Array]:
    return [
        lane.poses(np.linspace(0, lane.length, 30), side * lane.width)[:, :2]
        for lane in site.lanes
        for side in (-0.48, 0.48)
    ]


def clock(seconds: float, decimals: int) -> str:
    """As a video player shows a time."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    return (
        f"{hours}:{minutes:02}" if hours else str(minutes)
    ) + f":{rest:0{2 + decimals + bool(decimals)}.{decimals}f}"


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
    """A smooth line, or several, through the points, which need not be whole pixels, nor inside the picture."""
    if pixels.size:
        cv2.polylines(
            picture, list(_fine(pixels).reshape(-1, *pixels.shape[-2:])), False, colour, width, cv2.LINE_AA, _SUBPIXELS
        )


def dots(picture: Image, pixels: Array, colour: Colour) -> None:
    stroke(picture, np.stack([pixels, pixels], axis=1), colour, 3)


def fill(picture: Image, pixels: Array, colour: Colour) -> None:
    cv2.fillPoly(picture, [_fine(pixels)], colour, cv2.LINE_AA, _SUBPIXELS)


def tint(picture: Image, pixels: Array, colour: Colour, behind: Sequence[Array] = ()) -> None:
    """A fill that lets the picture show through, and that lies `behind` those convex outlines."""
    if len(pixels) < 3:
        return
    (left, top), (right, bottom) = np.clip(
        [pixels.min(axis=0) - 1, pixels.max(axis=0) + 2], 0, picture.shape[1::-1]
    ).astype(int)
    if not (area := picture[top:bottom, left:right]).size:
        return
    layer, hidden = area.copy(), np.zeros(area.shape[:2], np.uint8)
    fill(layer, pixels - (left, top), colour)
    for outline in (each for each in behind if len(each) > 2):
        cv2.fillConvexPoly(hidden, _fine(outline - (left, top)), (1,), shift=_SUBPIXELS)
    area[:] = cv2.addWeighted(area, 1 - _TINT, cv2.copyTo(area, hidden, layer), _TINT, 0)


def _fine(pixels: Array) -> Array:
    return np.rint(pixels.clip(-3e4, 3e4) * 2**_SUBPIXELS).astype(np.int32)
