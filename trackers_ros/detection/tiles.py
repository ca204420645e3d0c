"""A network on a region of the image, and on tiles of it, so that small objects are large enough for it."""

import itertools
import math

import numpy as np

from trackers_ros.arrays import Image
from trackers_ros.detection.detections import Detections, Detector
from trackers_ros.detection.road_users import distinct
from trackers_ros.errors import InputError
from trackers_ros.geometry.boxes import area, shared_area
from trackers_ros.geometry.road_view import RoadView
from trackers_ros.parameters.settings import DetectorParameters

_OVERLAP, _RIM = 0.2, 3  # of a tile; and px from its border, within which a box is cut
_LEAST_METRE, _MOST_TILES = (
    16,
    3,
)  # the network's pixels that a metre needs, and tiles each way that are chosen for that


def tiles_for(view: RoadView, parameters: DetectorParameters) -> int:
    """Enough for the road at the middle of the region."""
    left, top, right, bottom = parameters.region or (0, 0, view.camera.width, view.camera.height)
    metre = view.pixels_a_metre(view.places(np.array([left + right, top + bottom]) / 2))
    shrunk = math.sqrt(parameters.input_pixels / max((right - left) * (bottom - top), 1))
    return min(math.ceil(_LEAST_METRE / (metre * shrunk)), _MOST_TILES)


def on_tiles(detector: Detector, image: Image, region: tuple[float, ...], count: int) -> Detections:
    """With `count` tiles each way."""
    if count == 1 and not region:
        return detector(image)
    size = np.array(image.shape[1::-1])
    low, high = np.minimum(np.reshape(region or (0, 0, *size), (2, 2)), size).astype(int)
    if (high - low < 32 * count).any():
        raise InputError(f"detector.region must be left, top, right, bottom, inside the image of {size[0]}x{size[1]}")
    sides = ((high - low) / (count - _OVERLAP * (count - 1))).astype(int)
    parts, cut = [], []
    for share in itertools.product(np.linspace(0, 1, count), repeat=2):
        x, y = corner = (low + (high - low - sides) * share).astype(int)
        found = detector(image[y : y + sides[1], x : x + sides[0]])
        inner = np.concatenate([corner > low, corner + sides < high - 1])
        cut.append((((found.boxes - (0, 0, *sides)) * (-1, -1, 1, 1) > -_RIM) & inner).any(axis=1))
        parts.append(Detections(found.boxes + np.tile(corner, 2), found.scores, found.classes))
    found, pieces = Detections.joined(parts), np.concatenate(cut)
    # A box that a tile's border cuts gives way to a larger one of the same object from the next tile.
    areas = area(found.boxes)
    inside = shared_area(found.boxes[:, None], found.boxes) > 0.5 * areas[:, None]
    found = found[~(pieces & (inside & (areas > areas[:, None])).any(axis=1))]
    return distinct(
        (found.boxes[:, :2] + found.boxes[:, 2:]) / 2,
        found.boxes[:, 2:] - found.boxes[:, :2],
        found.scores,
        found.classes,
    )
