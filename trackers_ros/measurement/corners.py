"""Shi-Tomasi corners, pyramidal Lucas-Kanade, and the affine check against each corner's first appearance.

Each object is resampled, at its predicted place and scale, into one tile of a strip. So one call
follows all objects, at a cost that does not depend on how large they or the image are.
"""

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Mask
from trackers_ros.estimation.gaussian import Gaussian
from trackers_ros.geometry.features import lucas_kanade, strongest_in_cells
from trackers_ros.geometry.picture import Picture
from trackers_ros.measurement.measurer import Measurement, RegionMeasurer
from trackers_ros.measurement.similarity import fit_similarities

_TILE, _CELLS, _CELL = 96, 6, 12  # px; corners come from a grid in the tile's middle
_SPAN = _CELLS * _CELL
_MOST, _FEWEST = 16, 4  # corners on an object
_WEAKEST = 2e-4  # the smaller eigenvalue, as OpenCV scales it
_LEAST_LIKENESS = 0.6  # the correlation with the first appearance, after the best affine map
_MOST_TILES = 320  # OpenCV's remap takes no taller strip
_MIDDLE = (_TILE - 1) / 2
_RADIUS = 3  # px, of a corner's patch
_OFFSETS = np.stack(np.meshgrid(*(np.arange(-_RADIUS, _RADIUS + 1, dtype=np.float32),) * 2), axis=-1).reshape(-1, 2)
_MEAN = np.full((len(_OFFSETS), 1), 1 / len(_OFFSETS), np.float32)
_BASIS = np.column_stack([np.ones(len(_OFFSETS), np.float32), _OFFSETS])
_BASIS_PAIRS = (_BASIS[:, :, None] * _BASIS[:, None]).reshape(len(_BASIS), -1)
_STIFFNESS = np.diag([1e-3, 3, 3] * 2).astype(np.float32)  # so small a patch hardly shows its own stretch


class Corners(RegionMeasurer):
    def _learn(self, picture: Picture, centres: dict[int, Array]) -> None:
        keys = sorted(centres, key=lambda key: -self.sides[key].prod())[:_MOST_TILES]
        self._rows = {key: row for row, key in enumerate(keys)}
        if not keys:
            return
        middles, sides = np.array([centres[key] for key in keys]), np.array([self.sides[key] for key in keys])
        self._steps = np.maximum(sides.max(axis=1) / _SPAN, 0.8)
        self._last = _tiles(picture, middles, self._steps)
        self._first, self._alive = _strongest(self._last, _allowed(picture, middles, sides, self._steps))
        self._places, self._guesses = self._first.copy(), self._first.copy()
        self._appearances = _appearances(self._last, self._first)

    def _measure(self, picture: Picture, predictions: dict[int, Gaussian]) -> dict[int, Measurement]:
        keys = [key for key in predictions if key in self._rows and self._alive[self._rows[key]].sum() >= _FEWEST]
        if not keys:
            return {}
        rows, expected = [self._rows[key] for key in keys], np.array([predictions[key].mean[:3] for key in keys])
        steps = self._steps[rows] * np.exp(expected[:, 2])
        tiles = _tiles(picture, expected[:, :2], steps)
        places, alive = _flow(self._last[rows], tiles, self._places[rows], self._guesses[rows], self._alive[rows])
        places, likeness = _affine_check(tiles, places, *(each[rows] for each in self._appearances))
        alive &= (likeness > _LEAST_LIKENESS) & (np.abs(places - _MIDDLE).max(axis=-1) < _MIDDLE - 3)
        widening = np.array(
            [self._widening(picture, key, column) for key, column in zip(keys, expected[:, 0], strict=True)]
        )
        fitted, covariances, agree = fit_similarities(self._first[rows] - _MIDDLE, places - _MIDDLE, alive, widening)

        found = {}
        for index, (key, row) in enumerate(zip(keys, rows, strict=True)):
            count, known = agree[index].sum(), self._alive[row].sum()
            if count >= max(_FEWEST, 0.3 * known) and 0.5 < fitted[index, 2] < 2:
                self._last[row], self._places[row], self._alive[row] = tiles[index], places[index], agree[index]
                self._guesses[row] = _MIDDLE + (places[index] - _MIDDLE - fitted[index, :2]) / fitted[index, 2]
                units = np.array([steps[index], steps[index], 1 / fitted[index, 2]])
                mean = expected[index] + [*fitted[index, :2] * steps[index], np.log(fitted[index, 2])]
                found[key] = Measurement(mean, covariances[index] * np.outer(units, units), float(count / known))
        return found


def _tiles(picture: Picture, centres: Array, steps: Array) -> Image:
    return np.array([picture.window(c, s, (_TILE, _TILE)) for c, s in zip(centres, steps.tolist(), strict=True)])


def _strip(tiles: Array) -> Array:
    return tiles.reshape(-1, _TILE)


def _origins(count: int) -> Array:
    """Each tile's first pixel in the strip, shape (count, 1, 2)."""
    return np.arange(count, dtype=np.float32)[:, None, None] * np.array([0, _TILE], np.float32)


def _allowed(picture: Picture, centres: Array, sides: Array, steps: Array) -> Array:
    """A weight for each pixel of the grid: none outside the box or the image, or in a nearer box."""
    offsets = (np.arange(_SPAN) - (_SPAN - 1) / 2) * steps[:, None, None]
    pixels, shares = centres[..., None] + offsets, np.abs(offsets) / (sides[..., None] / 2)
    limits = np.array([picture.width, picture.height])[:, None]
    inside = (shares < 0.85) & (pixels > 5) & (pixels < limits - 5)
    axes = (inside * (1 - 0.8 * shares**2)).astype(np.float32)
    weights = axes[:, 1, :, None] * axes[:, 0, None, :]
    apart = np.abs(centres[:, None] - centres) - (sides[:, None] + sides) / 2
    feet = centres[:, 1] + sides[:, 1] / 2
    hidden, nearer = ((apart < 0).all(axis=-1) & (feet > feet[:, None])).nonzero()
    ends = centres[nearer, None] + sides[nearer, None] * [[-0.5], [0.5]]
    spans = (pixels[hidden, None] < ends[..., None]).sum(axis=-1)
    for row, ((left, top), (right, bottom)) in zip(hidden.tolist(), spans.tolist(), strict=True):
        weights[row, top:bottom, left:right] = 0
    return weights


def _strongest(tiles: Image, weights: Array) -> tuple[Array, Mask]:
    """The best corner of each cell, and of those the best few: places (tiles, corners, 2), and which are corners."""
    count, rim = len(tiles), (_TILE - _SPAN) // 2
    middles = np.ascontiguousarray(tiles[:, rim:-rim, rim:-rim]).reshape(-1, _SPAN)
    strength = cv2.cornerMinEigenVal(middles, 3) * weights.reshape(-1, _SPAN)
    places, strengths = strongest_in_cells(strength, (count * _CELLS, _CELLS), (_CELL, _CELL))
    chosen = np.argsort(-strengths.reshape(count, -1), axis=1, kind="stable")[:, :_MOST]
    chosen += np.arange(count)[:, None] * _CELLS**2
    places, strengths = places[chosen] % _SPAN, strengths[chosen]
    return (places + rim).astype(np.float32), strengths > np.maximum(_WEAKEST, 0.01 * strengths[:, :1])


def _flow(before: Image, after: Image, places: Array, guesses: Array, alive: Mask) -> tuple[Array, Mask]:
    origins, places, alive = _origins(len(before)), places.copy(), alive.copy()
    start, guess = ((part + origins)[alive] for part in (places, guesses))
    moved, found, _ = lucas_kanade(_strip(before), _strip(after), start, guess, levels=2, iterations=10)
    places[alive] = moved - np.broadcast_to(origins, places.shape)[alive]
    alive[alive] = found
    return places, alive


def _normalised(values: Array) -> tuple[Array, Array]:
    values = values - values @ _MEAN
    spread = np.sqrt(np.square(values) @ _MEAN + 1)
    return values / spread, spread


def _appearances(tiles: Image, places: Array) -> tuple[Array, Array, Array]:
    """Each corner's patch, its slopes across and down, and the inverse of the affine fit's normal matrix."""
    columns, rows = places.astype(int).transpose(2, 0, 1) - _RADIUS - 1
    windows = np.lib.stride_tricks.sliding_window_view(tiles, (1, 2 * _RADIUS + 3, 2 * _RADIUS + 3))
    wide = windows[np.arange(len(tiles))[:, None], rows, columns, 0].astype(np.float32)
    looks, spread = _normalised(wide[..., 1:-1, 1:-1].reshape(*rows.shape, -1))
    slopes = np.stack([wide[..., 1:-1, 2:] - wide[..., 1:-1, :-2], wide[..., 2:, 1:-1] - wide[..., :-2, 1:-1]], axis=2)
    slopes = slopes.reshape(*rows.shape, 2, -1) / (2 * spread[..., None])
    blocks = (slopes[:, :, :, None] * slopes[:, :, None]).reshape(-1, len(_BASIS)) @ _BASIS_PAIRS
    normal = blocks.reshape(*rows.shape, 2, 2, 3, 3).swapaxes(3, 4).reshape(*rows.shape, 6, 6)
    return looks, slopes, np.linalg.inv(normal + _STIFFNESS)


def _affine_check(tiles: Image, places: Array, looks: Array, slopes: Array, inverses: Array) -> tuple[Array, Array]:
    """The places under the affine map that best fits the first appearance, which undoes any drift; and the fit."""
    strip = _strip(tiles).astype(np.float32)

    def patches(points: Array) -> Array:
        values = cv2.remap(strip, points[:, 0], points[:, 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return _normalised(values.reshape(looks.shape))[0]

    points = (places + _origins(len(tiles))).reshape(-1, 2, 1) + _OFFSETS.T
    pull = (slopes * (looks - patches(points))[:, :, None]).reshape(-1, len(_BASIS)) @ _BASIS
    change = np.clip(inverses @ pull.reshape(*places.shape[:2], -1, 1), -1, 1).reshape(-1, 3)
    points += (change @ _BASIS.T).reshape(points.shape)
    return places + change[:, 0].reshape(places.shape), (looks * patches(points)) @ _MEAN[:, 0]
