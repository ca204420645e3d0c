"""Pece and Worrall's evaluation of projected wireframes, which detects no feature and has no threshold.

On normals to each line, the image's contrast is summed under a Gaussian window. How
seldom random lines nearby do as well gives the line's score, and Fisher's method joins the scores.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image, Indices, Mask
from trackers_ros.errors import InputError
from trackers_ros.geometry.picture import Picture, sampled
from trackers_ros.measurement.vehicle_shapes import SAMPLES, wireframes

X, Y, YAW, LENGTH, WIDTH, HEIGHT, GROUND = range(7)
"""A solid's parameters, in the vehicle frame: `GROUND` is the height of the road under it."""

_TAPS = np.arange(-8, 9, dtype=np.float32) / 4  # where a normal is sampled, in widths of the window
_BETWEEN = (_TAPS[1:] + _TAPS[:-1]) / 2
_WINDOWS = np.exp(-(_BETWEEN[:, None] ** 2) / 2) * _BETWEEN[:, None] ** (0, 1)
_GRID = np.array([[1, tap, side] for side in (-0.5, 0.5) for tap in _TAPS], np.float32)
_SATURATION = 7  # grey levels between two samples
_RESPONSE = (_SATURATION * np.tanh(np.arange(256) / _SATURATION)).astype(np.float32)
_MOST_ROWS = 32_000  # that OpenCV's remap takes
_NARROWEST, _NEAREST = 1.2, 1.0  # px of the window, and m from the camera
_RANDOM = np.random.default_rng(0).random((3, 20))  # the places and directions of the lines that sample the clutter
_CLUTTER_LENGTH = 1.5  # m


@dataclass(frozen=True, eq=False)
class Evaluation:
    """For each solid: G, -log of the chance that clutter scores as high, with its gradient and curvature."""

    values: Array
    gradients: Array
    hessians: Array


class Contours:
    """The wireframes of several objects in one picture. What is hidden is decided once, at `solids`."""

    def __init__(self, picture: Picture, solids: Array, shapes: Indices, occluders: Array | None = None) -> None:
        """`occluders`, shape (objects, boxes, 4), are in front of each object."""
        if picture.camera is None or picture.mount is None:
            raise InputError("the wireframe needs a Picture with its camera and its mount")
        self._picture, self._camera, self._mount, self._solids = picture, picture.camera, picture.mount, solids
        self._points = wireframes().points(shapes)
        self.evaluations = 0
        offsets = (self._mount.position[:2] - solids[:, :2]) @ (1, 1j) * np.exp(-1j * solids[:, YAW])
        eyes = np.column_stack([offsets.real, offsets.imag, self._mount.height - solids[:, GROUND]])
        pixels, depths, _ = self._project(solids)
        self.seen: Mask = wireframes().visible(shapes, eyes / solids[:, LENGTH:GROUND]) & (depths > _NEAREST)
        self.seen &= ((pixels > 2) & (pixels < (picture.width - 3, picture.height - 3))).all(axis=-1)
        if occluders is not None:
            boxes, points = occluders[:, None, None], pixels[..., None, :]
            self.seen &= ~((points > boxes[..., :2]) & (points < boxes[..., 2:])).all(axis=-1).any(axis=-1)
        self._pixels_a_metre = self._camera.focal_x / np.maximum(depths.mean(axis=(1, 2)), _NEAREST)
        self._bounds = pixels.min(axis=(1, 2)), pixels.max(axis=(1, 2))
        self._clutter: dict[float, tuple[Array, Array]] = {}

    def segments(self) -> list[Array]:
        """For each object, the visible parts of its lines in pixels, shape (pieces, 2, 2)."""
        pixels = self._project(self._solids)[0]
        half = (pixels[:, :, -1:] - pixels[:, :, :1]) / (2 * SAMPLES - 2)
        return [each[seen] for each, seen in zip(np.stack([pixels - half, pixels + half], -2), self.seen, strict=True)]

    def evaluate(self, solids: Array, blur: float) -> Evaluation:
        """Under a window of `blur` metres at the object."""
        self.evaluations += 1
        pixels, depths, arms = self._project(solids)
        along = pixels[:, :, -1] - pixels[:, :, 0]
        lengths, counts = np.linalg.norm(along, axis=-1) + 1e-9, self.seen.sum(axis=-1)
        normals, widths = along[..., ::-1] * (-1, 1) / lengths[..., None], self._widths(blur)
        contrast, moment = self._profiles(pixels, normals, widths, self.seen)
        # The tail of random lines' means is exponential, and steepens with the root of their length.
        metres = lengths * counts / (SAMPLES - 1) / self._pixels_a_metre[:, None]
        usual, spread = self._clutter_at(blur)
        used = (counts >= 2) & (metres > 0.25)
        slopes = used * np.sqrt(np.minimum(metres, 4) / _CLUTTER_LENGTH) / spread[:, None]
        shares = self.seen / np.maximum(counts, 1)[..., None]
        scores = np.maximum(used + slopes * ((contrast * shares).sum(axis=-1) - usual[:, None]), 0)
        values, rates = fisher(scores.sum(axis=1), used.sum(axis=1))

        # A line that scores nothing yet may be near its edge, so all lines pull.
        # Each point is drawn to the centre of mass on its normal. Unlike G's own Hessian, that of this is definite.
        weights = (rates[:, None] * slopes)[..., None] * shares
        moves = self._jacobians(solids, pixels, depths, arms, normals) / widths[:, None, None, None]
        moves = moves.reshape(len(solids), -1, 7)
        gradients = ((weights * moment).reshape(len(solids), 1, -1) @ moves)[:, 0]
        hessians = (moves * (weights * contrast).reshape(len(solids), -1, 1)).swapaxes(1, 2) @ moves
        return Evaluation(values, gradients, hessians)

    def _widths(self, blur: float) -> Array:
        return np.maximum(blur * self._pixels_a_metre, _NARROWEST)

    def _project(self, solids: Array) -> tuple[Array, Array, Array]:
        """Each point's pixel, its depth, and its place from the footprint's centre in the solid's own axes."""
        arms = self._points * solids[:, None, None, LENGTH:GROUND]
        origins = self._mount.to_camera(solids[:, [X, Y, GROUND]])
        points = arms @ self._axes(solids)[:, None] + origins[:, None, None]
        depths = points[..., 2]
        return self._camera.pixels(points[..., :2] / np.maximum(depths, 0.1)[..., None]), depths, arms

    def _axes(self, solids: Array) -> Array:
        """Rows: each solid's forward, left and up, in the camera's axes."""
        cos, sin, rows = np.cos(solids[:, YAW, None]), np.sin(solids[:, YAW, None]), self._mount.rotation
        return np.stack([cos * rows[0] + sin * rows[1], cos * rows[1] - sin * rows[0], 0 * cos + rows[2]], axis=1)

    def _jacobians(self, solids: Array, pixels: Array, depths: Array, arms: Array, normals: Array) -> Array:
        """How far each point moves along its normal. The lens's distortion is left out, which only slows the search."""
        camera = self._camera
        towards = np.empty((*depths.shape, 3))
        towards[..., :2] = normals[:, :, None] * (camera.focal_x, camera.focal_y)
        towards[..., 2] = -((pixels - (camera.centre_x, camera.centre_y)) * normals[:, :, None]).sum(axis=-1)
        towards /= np.maximum(depths, 0.1)[..., None]
        own, ours = towards @ self._axes(solids).swapaxes(1, 2)[:, None], towards @ self._mount.rotation.T
        turning = own[..., 1:2] * arms[..., :1] - own[..., :1] * arms[..., 1:2]
        return np.concatenate([ours[..., :2], turning, own * self._points, ours[..., 2:]], axis=-1)

    def _profiles(self, pixels: Array, normals: Array, widths: Array, seen: Mask) -> tuple[Array, Array]:
        """The windowed sum of the contrast on each seen point's normal, and its first moment."""
        spans = np.broadcast_to((normals * widths[:, None, None])[:, :, None], pixels.shape)[seen]
        along, sums = spans[:, ::-1] * (1, -1), np.zeros((*seen.shape, 2))
        frames = np.stack([pixels[seen], spans, along], axis=1).astype(np.float32)
        parts = [
            _contrast(self._picture.image, frames[at : at + _MOST_ROWS]) for at in range(0, len(frames), _MOST_ROWS)
        ]
        sums[seen] = np.concatenate(parts) @ _WINDOWS if parts else 0
        return sums[..., 0], sums[..., 1]

    def _clutter_at(self, blur: float) -> tuple[Array, Array]:
        """The mean and the deviation of random lines in and around each object."""
        if blur not in self._clutter:
            low, high = self._bounds
            middles = (low + high)[:, None] / 2 + (_RANDOM[:2].T - 0.5) * 1.6 * (high - low)[:, None]
            middles = np.clip(middles, 0, (self._picture.width, self._picture.height))
            along = np.stack([np.cos(np.pi * _RANDOM[2]), np.sin(np.pi * _RANDOM[2])], axis=-1)
            shares = ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5)[:, None] * along[:, None] * _CLUTTER_LENGTH
            pixels = middles[:, :, None] + shares * self._pixels_a_metre[:, None, None, None]
            normals = np.broadcast_to(along[:, ::-1] * (-1, 1), middles.shape)
            means = self._profiles(pixels, normals, self._widths(blur), np.ones(pixels.shape[:-1], bool))[0].mean(
                axis=-1
            )
            self._clutter[blur] = means.mean(axis=1), means.std(axis=1) + 1
        return self._clutter[blur]


def _contrast(image: Image, frames: Array) -> Array:
    """Along the normals, each given by its point, its direction and that of its line.

    Each is sampled twice, side by side, so that an edge which crosses the line counts for little. And
    contrast saturates smoothly, or one bright road marking would outweigh a whole dark car.
    """
    values = sampled(image, _GRID @ frames)
    first, second = values[:, : len(_TAPS)], values[:, len(_TAPS) :]
    mean, along = cv2.addWeighted(first, 0.5, second, 0.5, 0), cv2.absdiff(first, second)
    steps = cv2.subtract(cv2.absdiff(mean[:, 1:], mean[:, :-1]), cv2.min(along[:, 1:], along[:, :-1]))
    return cv2.LUT(cv2.transform(steps, np.full((1, 3), 1 / 3)) if steps.ndim == 3 else steps, _RESPONSE)


def fisher(totals: Array, counts: Indices) -> tuple[Array, Array]:
    """-log P(the sum of `counts` exponential scores exceeds `totals`), and its derivative by the total."""
    orders = np.arange(max(counts.max(), 1))
    terms = orders * np.log(np.maximum(totals, 1e-9))[:, None] - np.cumsum(np.log(np.maximum(orders, 1)))
    terms = np.where(orders < np.maximum(counts, 1)[:, None], terms, -np.inf)
    logs = np.logaddexp.reduce(terms, axis=1)
    return totals - logs, np.exp(terms[np.arange(len(totals)), np.maximum(counts - 1, 0)] - logs)
