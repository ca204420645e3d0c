"""The mask of what travels with the camera: bonnet, dashboard, stickers, black bars and captions.

While we drive, the scene streams past and its edges average out. An edge across that stream which keeps its place and
its sign is ours. Lane lines lie along the stream, and the far scene hardly moves, so neither says anything. A car that
we follow is left out by its box, and has passing road beneath it.
"""

import itertools

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Mask

_WIDTH, _CELL = 256, (8, 2)  # px at which it is learned, and a cell's columns and rows
_FAINT = 5.0  # grey levels a pixel: weaker edges count for less
_MOVED = 2.5  # px by which the scene must have moved at a cell, before that cell is looked at again
_MEMORY, _FEW = 40.0, 2.0  # looks
_FIRST_STEPS, _LATER_STEPS = 25, 4  # it learns from so many steps, and then from one in so many
_BELOW_HORIZON = 0.06  # rad, at least, for a bonnet
_FIXED_CAP, _PLAIN_COST, _PASSING_COST = 0.06, 0.002, 0.12  # for a cell that is taken into the bonnet
_OCCUPIED_COST = 0.1  # where a road user is seen, the view is open
_LEAST_BONNET = 0.012  # the gain of its outline, for each column
_SURE_BONNET, _LOYALTY = 0.05, 4  # one that had more gain than this outlasts glare or a passing car, in proportion
_STICKER, _STICKER_SHARE = 0.08, 0.7  # the fixed edges' energy in a cell, and their share of all its edges'
_BAR, _BLACK = 6, 32  # grey levels within which a bar stays, and the brightest of one that has no twin opposite
_HIDDEN = 0.75  # the share of a box in the mask, from which on it shows our own vehicle


class OwnVehicle:
    """`mask` covers the image, in cells with these `centres` in pixels.

    `bonnet` is the first row of ours in each column of cells, and `frame` the box inside the black bars.
    """

    def __init__(self, width: int, height: int) -> None:
        self._width, self.height = width, height
        self._cells = columns, rows = _WIDTH // _CELL[0], max(round(_WIDTH * height / width / _CELL[1]), 1)
        self._size = columns * _CELL[0], rows * _CELL[1]
        self.centres = (
            (np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1) + 0.5) * (width, height) / self._cells
        )
        self._total, self._moved = np.zeros(self._size[::-1], np.float32), np.zeros((rows, columns, 2))
        self._energy, self._looks, self._squared_looks, self._own_share, self._occupied = np.zeros((5, rows, columns))
        self._steps, self._chosen, self._best = 0, -1, 0.0
        self._extremes: tuple[Image, Image] | None = None
        self.mask: Mask = np.zeros((rows, columns), dtype=bool)
        self.bonnet, self.frame = np.full(columns, float(height)), np.array([0.0, 0, width, height])
        across = np.linspace(-1, 1, columns)
        shapes = itertools.product(np.array([-0.05, 0, 0.04, 0.08, 0.14]) * rows, np.array([-0.04, 0, 0.04]) * rows)
        outlines = (
            np.array([sag * across**2 + tilt * across for sag, tilt in shapes]) + np.arange(rows + 1)[:, None, None]
        )
        self._outlines = np.clip(outlines.round(), 0, rows).astype(int).reshape(-1, columns)

    @property
    def lowest_road_row(self) -> float:
        return float(min(self.bonnet[len(self.bonnet) // 2], self.frame[3])) - 1

    def wants_to_learn(self) -> bool:
        """From this step. Once it has been learned, a few steps are enough to keep up with a change."""
        self._steps += 1
        return self._steps <= _FIRST_STEPS or self._steps % _LATER_STEPS == 0

    def learn(self, grey: Image, flows: Array, depressions: Array, free: Image) -> None:
        """From a frame in which we travel. `free` covers the image, and is zero on road users.

        `flows` are the least moves of the scene at the `centres`, and `depressions` their angles below the horizon.
        """
        small = cv2.resize(grey, self._size, interpolation=cv2.INTER_AREA)
        self._moved += flows * (_WIDTH / self._width)
        lengths = np.hypot(self._moved[..., 0], self._moved[..., 1])
        occupied = cv2.resize(free, self._cells, interpolation=cv2.INTER_AREA) < 250
        looked, self._occupied = (lengths > _MOVED) & ~occupied, self._occupied + (occupied - self._occupied) / 4
        # Each direction gets the sign of its larger part, so that a swing to and fro does not cancel an edge.
        signs = np.sign(
            np.where(
                np.abs(self._moved[..., 0]) > 2 * np.abs(self._moved[..., 1]), self._moved[..., 0], self._moved[..., 1]
            )
        )
        stream = self._spread(self._moved * (looked * signs / (lengths + 1e-9))[..., None])
        self._moved[looked] = 0
        detail = small - cv2.blur(small.astype(np.float32), (7, 7))  # the headlights' pool is fixed too, but smooth
        across, down = (cv2.Sobel(detail, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
        edges = (across * stream[..., 0] + down * stream[..., 1]) / (cv2.magnitude(across, down) + _FAINT)
        kept, energy = 1 - looked / _MEMORY, self._mean(edges**2)
        self._total = self._total * self._spread(kept) + edges
        self._energy, self._own_share = self._energy * kept + energy, self._own_share * kept**2 + energy
        self._looks, self._squared_looks = self._looks * kept + looked, self._squared_looks * kept**2 + looked
        # The mean product of an edge with itself at other looks, which is zero for all that passes.
        fixed = (self._mean(self._total**2) - self._own_share) / (self._looks**2 - self._squared_looks + _FEW)
        energy = self._energy / np.maximum(self._looks, 1)

        self.mask = (fixed > _STICKER) & (fixed > _STICKER_SHARE * energy)
        costs = _PASSING_COST * (energy - fixed) + _PLAIN_COST + _OCCUPIED_COST * self._occupied
        self._fit_bonnet(
            np.minimum(fixed, _FIXED_CAP) - costs - (depressions < _BELOW_HORIZON),
        )
        self._find_bars(small)

    def free_pixels(self, size: tuple[int, ...]) -> Image:
        """At this (width, height): 0 on our own vehicle, and 255 elsewhere."""
        return cv2.resize(~self.mask * np.uint8(255), size, interpolation=cv2.INTER_NEAREST)

    def covers(self, pixels: Array) -> Mask:
        """Which of these, inside the image, lie on our own vehicle."""
        columns, rows = (pixels / (self._width, self.height) * self._cells).astype(int).T
        return self.mask[rows, columns]

    def shows(self, boxes: Array) -> Mask:
        """Which of these boxes show our own vehicle, and no road user."""
        rows, columns = self.mask.shape
        sums = cv2.integral(self.mask.astype(np.uint8))
        cells = (boxes * np.tile((columns / self._width, rows / self.height), 2)).round()
        left, top, right, bottom = np.clip(np.nan_to_num(cells), 0, (columns, rows) * 2).astype(int).T
        ours = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
        return ours > _HIDDEN * (right - left) * (bottom - top)

    def limits(self, boxes: Array) -> Array:
        """For each box, how far its edges can reach before a bar or the bonnet cuts it."""
        columns = (boxes[..., 0] + boxes[..., 2]) * (len(self.bonnet) / self._width / 2)
        limits = np.broadcast_to(self.frame, boxes.shape).copy()
        limits[..., 3] = np.minimum(self.bonnet[np.clip(columns.astype(int), 0, len(self.bonnet) - 1)], self.frame[3])
        return limits

    def _fit_bonnet(self, gains: Array) -> None:
        """The parabola below which the cells have the greatest gain."""
        rows, columns = gains.shape
        below = np.vstack([np.cumsum(gains[::-1], axis=0)[::-1], np.zeros(columns)])
        # The best quarter of the columns is left out, so that a caption or a lead's shadow alone makes no bonnet.
        totals = np.sort(below[self._outlines, np.arange(columns)], axis=1)[:, : 3 * columns // 4].mean(axis=1)
        if totals.max() > _LEAST_BONNET:
            self._chosen = int(totals.argmax())
            self._best = max(self._best, totals.max())
        elif totals[self._chosen] < _LEAST_BONNET - _LOYALTY * max(self._best - _SURE_BONNET, 0):
            self._chosen, self._best = -1, 0.0
        outline = self._outlines[self._chosen] if self._chosen >= 0 else np.full(columns, rows)
        self.bonnet = outline * (self.height / rows)
        self.mask |= np.arange(rows)[:, None] >= outline

    def _find_bars(self, small: Image) -> None:
        """Whole rows or columns at the border that have always had one grey."""
        least, most = self._extremes or (small, small)
        self._extremes = least, most = np.minimum(least, small), np.maximum(most, small)
        for axis, side in enumerate((self._width, self.height)):
            lit = np.flatnonzero(most.max(axis=axis) - least.min(axis=axis) > _BAR)
            ends = [most.take(end, 1 - axis).max() for end in (0, self._size[axis] - 1) if end not in lit]
            if len(ends) == 1 and ends[0] > _BLACK:  # a plain wall
                self.frame[axis::2] = 0, side
            elif len(lit):
                first, last = lit[0] + (lit[0] > 0), lit[-1] + (lit[-1] + 1 == self._size[axis])
                self.frame[axis::2] = np.array([first, last]) * side / self._size[axis]
        self.mask |= ((self.centres < self.frame[:2]) | (self.centres > self.frame[2:])).any(axis=-1)

    def _spread(self, cells: Array) -> Array:
        return cv2.resize(cells.astype(np.float32), self._size, interpolation=cv2.INTER_NEAREST)

    def _mean(self, pixels: Array) -> Array:
        return cv2.resize(pixels, self._cells, interpolation=cv2.INTER_AREA)
