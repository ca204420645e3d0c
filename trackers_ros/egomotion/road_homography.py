"""The length of a step, from the road plane.

With the rotation and the direction of travel known, the homography that the road induces between
two frames has one unknown. Seen from above, in axes along the travel, it is a plain shift, and one
correlation tries every length at once. Lengths here are in camera heights.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Image, quantile
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.picture import Picture

_FINE_CELL = 0.025
_TILE_ROWS, _TILE_COLUMNS = 32, 20
_ROWS, _COLUMNS = 4 * _TILE_ROWS, 6 * _TILE_COLUMNS
_TILES = np.indices((_ROWS // _TILE_ROWS, _COLUMNS // _TILE_COLUMNS)).reshape(2, -1) + 0.5  # their middles
_OVER_ROWS = np.eye(_ROWS // _TILE_ROWS, dtype=np.float32).repeat(_TILE_ROWS, axis=1) / _TILE_ROWS  # takes their means
_OVER_COLUMNS = np.eye(_COLUMNS // _TILE_COLUMNS, dtype=np.float32).repeat(_TILE_COLUMNS, axis=0) / _TILE_COLUMNS
_TILE_REACH = 4  # cells by which a tile's shift may differ from the whole patch's
_SLOPE_DEVIATION, _BANK_DEVIATION = 0.003, 0.03  # of the road from the plane that is assumed
_SEARCH_ROWS, _SEARCH_COLUMNS = 80, 96
_SHORTEST = 0.3, 0.1  # a faint and a clear step; shorter ones cannot be told from what is fixed in the image
_WINDOWS = (11, 21), (5, 5)  # cells over which the brightness, and the contrast, are evened out; then in a sharp image
_SHARP_ECHO = 0.4  # of a short step's significance, that its echoes reach in a sharp image
_CORRELATED_CELLS = 9  # that count as one independent sample
_LEAST_SIGNIFICANCE, CLEAR = 1.0, 4.5


@dataclass(frozen=True, eq=False)
class View:
    """An image, and how it lies to the road.

    `rotation` turns the road's axes (along the travel, left, up) into the camera's.
    """

    picture: Picture
    rotation: Array


@dataclass(frozen=True)
class Step:
    """A `length` that may have been driven, with its `deviation`, and its `significance` in σ of the noise.

    `reach` is how far ahead it was seen, and `bank` by how much the road rises to the left. It is `confirmed` if the
    road's fine texture matches too, which an echo of another step does not.
    """

    length: float
    deviation: float
    significance: float
    reach: float
    bank: float | None = None
    confirmed: bool = False


def find_steps(
    camera: Camera, before: View, after: View, free: Image, lowest_row: float, span: tuple[float, float], sharp: bool
) -> list[Step]:
    """The steps within `span` that the road supports, the best first.

    `free` covers the image at any size, and is zero where no road can be seen. None is seen below `lowest_row`.
    If the images are `sharp`, only the finest texture is used, of which a floor's hazy reflections have least. Nor
    is a short step believed then, since that is what the mirrored ceiling seems to make.
    """
    near, bearing = _nearest_road(camera, after, lowest_row)
    if near > 16:
        return []
    cell = min(max(near**2 / camera.focal_y, 0.05), 0.15)
    grid = _Grid.around(camera, free, near, bearing, (cell, max(0.05, near / 80)), _SEARCH_ROWS, _SEARCH_COLUMNS)
    grid = replace(grid, windows=_WINDOWS[sharp])
    first, last = math.floor(span[0] / cell) - 2, math.ceil(span[1] / cell) + 2
    # Both images are also seen through each other's view. What is fixed in the image, such as a reflection or the
    # headlights' pool, correlates alike in both orders, so their difference keeps only what moves.
    (earlier, swapped_later) = grid.textures(before.rotation, (before.picture, after.picture), first, last - first, 0.1)
    (later, swapped_earlier) = grid.textures(after.rotation, (after.picture, before.picture), 0, 0, 0.1)

    def by_shift(long: Array, short: Array) -> Array:
        products = long @ short.T  # each diagonal is one shift
        down, across = products.strides
        return np.lib.stride_tricks.as_strided(products, (last - first + 1, len(short)), (down, down + across)).sum(1)

    strips = np.hstack([earlier + swapped_later, earlier - swapped_later])
    patches = np.hstack([later - swapped_earlier, later + swapped_earlier])
    scores = by_shift(strips, patches) / np.sqrt(_CORRELATED_CELLS * by_shift(strips**2, patches**2) + 10)
    scores /= max(1.48 * quantile(np.abs(scores), 0.5), 1)
    below, peak, above = scores[:-2], scores[1:-1], scores[2:]
    steps = []
    for index in np.flatnonzero((peak > np.maximum(below, above)) & (peak > _LEAST_SIGNIFICANCE)).tolist():
        bend = float(2 * peak[index] - below[index] - above[index])
        length = (first + 1 + index + float(above[index] - below[index]) / (2 * bend)) * cell
        steps.append(Step(length, cell * math.sqrt(1 / bend + 0.1), float(peak[index]), near + _SEARCH_ROWS * cell / 3))
    short = [step for step in steps if abs(step.length) <= _SHORTEST[step.significance > CLEAR and not sharp]]
    loudest = max((step.significance for step in short if step.significance > CLEAR), default=0)  # it has echoes
    steps = [
        step for step in steps if step not in short and step.significance > loudest * (_SHARP_ECHO if sharp else 1)
    ]
    steps.sort(key=lambda step: -step.significance)
    if steps and steps[0].significance > CLEAR:
        fine = _Grid.around(
            camera, free, near, bearing, (max(cell / 2, _FINE_CELL), grid.cells[1] / 2), _ROWS, _COLUMNS
        )
        steps[0] = _refined(steps[0], fine, before, after)
    return steps


def _nearest_road(camera: Camera, view: View, lowest_row: float) -> tuple[float, float]:
    """The distance and bearing at which the camera first sees the road well."""
    lowest, axis = (
        np.array([*camera.rays(np.array([camera.centre_x, lowest_row])), 1]) @ view.rotation,
        view.rotation[2],
    )

    def reach(ray: Array) -> float:
        return float(np.hypot(ray[0], ray[1]) / max(-ray[2], 0.01))

    bearing = math.atan2(axis[1], axis[0])
    # In a turn the road lies along the travel, not along the axis.
    return max(reach(lowest), min(2.5, reach(axis) / 2)), bearing if abs(bearing) > 0.6 else 0.0


@dataclass(frozen=True, eq=False)
class _Grid:
    """Cells on the road, from the `corner` with the least forward and left coordinates."""

    camera: Camera
    free: Image
    corner: tuple[float, float]
    cells: tuple[float, float]
    rows: int
    columns: int
    windows: tuple[int, int] = _WINDOWS[False]

    @classmethod
    def around(
        cls,
        camera: Camera,
        free: Image,
        near: float,
        bearing: float,
        cells: tuple[float, float],
        rows: int,
        columns: int,
    ) -> "_Grid":
        half_length, half_width = rows * cells[0] / 2, columns * cells[1] / 2
        middle = cmath.rect(near + half_length, bearing)
        return cls(camera, free, (middle.real - half_length, middle.imag - half_width), cells, rows, columns)

    def textures(
        self, rotation: Array, pictures: Sequence[Picture], first_row: int, more_rows: int, floor: float
    ) -> list[Array]:
        """The road's contrast-normalised texture in each picture, zero where it is not seen. Texture of less
        variance than `floor` is not amplified.
        """
        (along, across), (forward, left) = self.cells, self.corner
        to_rays = rotation @ [[along, 0, forward + first_row * along], [0, across, left], [0, 0, -1]]
        distance = max(math.hypot(forward + self.rows * along / 2, left + self.columns * across / 2), 1)
        level = max(round(math.log2(along * self.camera.focal_y / (1 + distance**2)) + 0.5), 0)
        x, y = _core.project_grid(
            self.camera.packed, to_rays, rows=self.rows + more_rows, columns=self.columns, scale=2**level
        )
        shrink = self.free.shape[1] * 2**level / self.camera.width
        free = cv2.remap(self.free, x * shrink, y * shrink, cv2.INTER_NEAREST)
        seen = (cv2.erode(free, np.ones((7, 1), np.uint8)) > 0).astype(np.float32)
        textures = []
        for picture in pictures:
            grey = cv2.remap(picture.grey(level), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            smooth = cv2.GaussianBlur(grey.astype(np.float32), (5, 5), 0.8)
            detail = smooth - cv2.blur(
                smooth, (1, self.windows[0])
            )  # lines along the travel say nothing about its length
            textures.append(detail / np.sqrt(cv2.blur(detail**2, (self.windows[1],) * 2) + floor) * seen)
        return textures


def _refined(step: Step, grid: _Grid, before: View, after: View) -> Step:
    """By each tile's own shift, if the road has fine enough texture."""
    shift = round(step.length / grid.cells[0])
    [strip] = grid.textures(before.rotation, [before.picture], shift - _TILE_REACH, 2 * _TILE_REACH, 4)
    [patch] = grid.textures(after.rotation, [after.picture], 0, 0, 4)
    shifts, weights = _tile_shifts(strip, patch)
    if weights.sum() < 2:
        return step
    length, deviation, bank = _fit_plane((shift + shifts) * grid.cells[0], weights, grid, shift * grid.cells[0])
    return replace(
        step, length=length, deviation=deviation, bank=bank, confirmed=np.count_nonzero(weights > 1) >= len(weights) / 4
    )


def _tile_shifts(strip: Array, patch: Array) -> tuple[Array, Array]:
    """Each tile's own shift in cells, and its weight in 1/cells²."""
    shifted = np.lib.stride_tricks.sliding_window_view

    def means(by_rows: Array) -> Array:
        return (_OVER_ROWS @ by_rows).reshape(*by_rows.shape[:-2], -1)

    own = means(np.square(patch) @ _OVER_COLUMNS)
    theirs = means(shifted(np.square(strip) @ _OVER_COLUMNS, _ROWS, axis=0).swapaxes(1, 2))
    products = means((shifted(strip, _ROWS, axis=0).swapaxes(1, 2) * patch) @ _OVER_COLUMNS)
    scores = (products / np.sqrt(theirs * own + 1e-6)).astype(float)
    peaks = 1 + scores[1:-1].argmax(axis=0)
    below, best, above = scores[peaks + np.array([[-1], [0], [1]]), np.arange(len(own))]
    curvature = np.maximum(2 * best - below - above, 1e-6)
    sound = (best > 0.3) & (best >= np.maximum(below, above))
    weights = sound * 40 * np.minimum(own / 0.3, 1) * curvature / np.maximum(1 - best, 0.1)
    return peaks - _TILE_REACH + np.clip((above - below) / (2 * curvature), -1, 1), weights


def _fit_plane(lengths: Array, weights: Array, grid: _Grid, rough: float) -> tuple[float, float, float | None]:
    """The step from the tiles' lengths, which are longer where the road lies above the assumed plane.

    On a road that rises by `slope` ahead and by `bank` to the left, the tile at (x, y) moves by
    the step times (1 + 2 slope x + bank y).
    """
    forward = grid.corner[0] + _TILES[0] * _TILE_ROWS * grid.cells[0]
    left = grid.corner[1] + _TILES[1] * _TILE_COLUMNS * grid.cells[1]
    design = np.stack([np.ones_like(left), rough * (2 * forward + rough), rough * left], axis=1)
    # Kerbs and verges lie at the sides, above or below the road.
    roughness = rough * 0.01 * (1 + 1 * (left - left.mean()) ** 2)
    precision = 1 / (grid.cells[0] ** 2 / (weights + 1e-9) + roughness**2)
    prior = np.array([0, _SLOPE_DEVIATION**-2, _BANK_DEVIATION**-2])
    solution = np.array([rough, 0, 0])
    for scale in (4, 2, 2):  # of Cauchy weights, in standard deviations
        weighted = design.T * precision / (1 + ((lengths - design @ solution) / scale) ** 2 * precision)
        covariance = np.linalg.inv(np.diag(prior) + weighted @ design)
        solution = covariance @ weighted @ lengths
    bank = float(solution[2]) if covariance[2, 2] < (_BANK_DEVIATION / 2) ** 2 else None
    return float(solution[0]), float(np.sqrt(covariance[0, 0])), bank
