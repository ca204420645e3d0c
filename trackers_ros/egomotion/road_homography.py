"""The length of a step, from the road plane.

With the rotation and the direction of travel known, the homography that the road induces between
two frames has one unknown. Seen from above, in axes along the travel, it is a plain shift, and one
correlation tries every length at once. Lengths here are in camera heights.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Image
from trackers_ros.geometry.camera import Camera

_CELL = 0.025
_TILE_ROWS, _TILE_COLUMNS = 32, 20
_ROWS, _COLUMNS = 4 * _TILE_ROWS, 6 * _TILE_COLUMNS
_TILES = np.indices((_ROWS // _TILE_ROWS, _COLUMNS // _TILE_COLUMNS)).reshape(2, -1) + 0.5  # their middles
_TILE_REACH = 4  # cells by which a tile's shift may differ from the whole patch's
_MIN_SIGNIFICANCE = 14  # correlation times the root of the cells; noise alone reaches about 10
_SLOPE_DEVIATION, _BANK_DEVIATION = 0.003, 0.03  # of the road from the plane that is assumed


@dataclass(frozen=True, eq=False)
class View:
    """A grey image at 1/`scale` of the camera's size, and how it lies to the road.

    `still` is subtracted from it, and `free` is zero where it cannot show the road. `rotation`
    turns the road's axes (along the travel, left, up) into the camera's.
    """

    image: Image
    scale: int
    still: Array | None
    free: Image
    rotation: Array


@dataclass(frozen=True)
class Step:
    """The `length` driven with its `deviation`, and by how much the road rises to the left."""

    length: float
    deviation: float
    bank: float | None


def measure_step(
    camera: Camera, before: View, after: View, span: tuple[float, float], least: float, expected: tuple[float, float]
) -> Step | None:
    """The step within `span` that is at least `least` long, or None if the road shows none clearly.

    `expected`, a mean and a deviation, decides between peaks that are nearly as good.
    """
    corner = _patch_corner(camera, after)
    first, last = int(span[0] / _CELL) - _TILE_REACH - 1, int(span[1] / _CELL) + _TILE_REACH + 1
    patch, patch_seen = _from_above(camera, after, corner, 0, _ROWS)
    strip, strip_seen = _from_above(camera, before, corner, first, _ROWS + last - first)

    def by_shift(long: Array, short: Array) -> Array:
        products = long @ short.T  # each diagonal is one shift
        down, across = products.strides
        return np.lib.stride_tricks.as_strided(products, (last - first + 1, _ROWS), (down, down + across)).sum(1)

    energy = np.sqrt(by_shift(strip**2, patch_seen) * by_shift(strip_seen, patch**2)) + 1e-3
    significance = by_shift(strip, patch) / energy * np.sqrt(by_shift(strip_seen, patch_seen))
    lengths = np.arange(first, last + 1) * _CELL
    surprise = ((lengths - expected[0]) / (3 * expected[1] + 2 * _CELL)) ** 2
    preference = significance * (1 - 0.5 * np.minimum(surprise, 1))
    preference[1:-1] *= significance[1:-1] >= np.maximum(significance[:-2], significance[2:])
    preference[np.abs(lengths) < least - _CELL / 2] = 0
    peak = _TILE_REACH + int(preference[_TILE_REACH:-_TILE_REACH].argmax())
    if preference[peak] < _MIN_SIGNIFICANCE:
        return None
    shifts, weights = _tile_shifts(strip[peak - _TILE_REACH : peak + _ROWS + _TILE_REACH], patch)
    return _fit_plane(lengths[peak] + shifts * _CELL, weights, corner, lengths[peak])


def _patch_corner(camera: Camera, view: View) -> tuple[float, float]:
    """The patch's least forward and left coordinates: as near as the camera sees the road well."""
    bottom = camera.rays(np.array([camera.centre_x, camera.height - 1.0]))
    lowest, axis = np.array([*bottom, 1]) @ view.rotation, view.rotation[2]

    def reach(ray: Array) -> float:
        return float(np.hypot(ray[0], ray[1]) / max(-ray[2], 0.1))

    distance = max(reach(lowest), min(2.5, reach(axis) / 2)) + _ROWS * _CELL / 2
    bearing = np.arctan2(axis[1], axis[0])
    if abs(bearing) < 0.6:  # in a turn the road lies along the travel, not along the axis
        bearing = 0
    return distance * np.cos(bearing) - _ROWS * _CELL / 2, distance * np.sin(bearing) - _COLUMNS * _CELL / 2


def _from_above(
    camera: Camera, view: View, corner: tuple[float, float], first_row: int, rows: int
) -> tuple[Array, Array]:
    """The road's contrast-normalised texture, zero where it is not seen, and where it is seen."""
    to_rays = view.rotation @ [[_CELL, 0, corner[0] + first_row * _CELL], [0, _CELL, corner[1]], [0, 0, -1]]
    columns, lines = _core.project_grid(camera.packed, to_rays, rows=rows, columns=_COLUMNS, scale=view.scale)
    grey = cv2.remap(view.image, columns, lines, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(np.float32)
    if view.still is not None:
        grey -= cv2.remap(view.still, columns, lines, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    free = cv2.remap(view.free, columns, lines, cv2.INTER_NEAREST)
    seen = (cv2.erode(free, np.ones((7, 1), np.uint8)) > 0).astype(np.float32)
    smooth = cv2.GaussianBlur(grey, (5, 5), 0.8)
    detail = smooth - cv2.blur(smooth, (1, 15))  # lines along the travel say nothing about its length
    return detail / np.sqrt(cv2.blur(detail**2, (15, 15)) + 4) * seen, seen


def _tile_shifts(strip: Array, patch: Array) -> tuple[Array, Array]:
    """Each tile's own shift in cells, and its weight in 1/cells²."""

    def means(values: Array) -> Array:
        return cv2.resize(
            values, (_COLUMNS // _TILE_COLUMNS, _ROWS // _TILE_ROWS), interpolation=cv2.INTER_AREA
        ).ravel()

    own, parts = means(patch**2), [strip[top : top + _ROWS] for top in range(2 * _TILE_REACH + 1)]
    scores = np.array([means(part * patch) / np.sqrt(means(part**2) * own + 1e-6) for part in parts], dtype=float)
    peaks = 1 + scores[1:-1].argmax(axis=0)
    below, best, above = scores[peaks + np.array([[-1], [0], [1]]), np.arange(len(own))]
    curvature = np.maximum(2 * best - below - above, 1e-6)
    sound = (best > 0.3) & (best >= np.maximum(below, above))
    weights = sound * 40 * np.minimum(own / 0.3, 1) * curvature / np.maximum(1 - best, 0.1)
    return peaks - _TILE_REACH + np.clip((above - below) / (2 * curvature), -1, 1), weights


def _fit_plane(lengths: Array, weights: Array, corner: tuple[float, float], rough: float) -> Step | None:
    """The step from the tiles' lengths, which are longer where the road lies above the assumed plane.

    On a road that rises by `slope` ahead and by `bank` to the left, the tile at (x, y) moves by
    the step times (1 + 2 slope x + bank y).
    """
    if weights.sum() < 2:
        return None
    forward, left = corner[0] + _TILES[0] * _TILE_ROWS * _CELL, corner[1] + _TILES[1] * _TILE_COLUMNS * _CELL
    design = np.stack([np.ones_like(left), rough * (2 * forward + rough), rough * left], axis=1)
    # Kerbs and verges lie at the sides, above or below the road.
    roughness = rough * 0.01 * (1 + 1 * (left - left.mean()) ** 2)
    precision = 1 / (_CELL**2 / (weights + 1e-9) + roughness**2)
    prior = np.array([0, _SLOPE_DEVIATION**-2, _BANK_DEVIATION**-2])
    solution = np.array([rough, 0, 0])
    for scale in (4, 2, 2):  # of Cauchy weights, in standard deviations
        weighted = design.T * precision / (1 + ((lengths - design @ solution) / scale) ** 2 * precision)
        covariance = np.linalg.inv(np.diag(prior) + weighted @ design)
        solution = covariance @ weighted @ lengths
    bank = float(solution[2]) if covariance[2, 2] < (_BANK_DEVIATION / 2) ** 2 else None
    return Step(float(solution[0]), float(np.sqrt(covariance[0, 0])), bank)
