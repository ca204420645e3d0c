"""What lies on the road, drawn into the camera's image."""

from collections.abc import Sequence

import cv2
import numpy as np

from trackers_ros.arrays import Array, Image
from trackers_ros.drawing.style import FACES, Colour, stroke
from trackers_ros.geometry.boxes import footprints
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.tracking.track import Track

_NEAREST = 0.2  # m in front of the lens
_SHARES = np.linspace(0, 1, 4)[:, None]  # along an edge, which a lens may bend and the near limit may cut
_EDGES = np.unique(np.sort(np.stack([FACES, np.roll(FACES, 1, axis=1)], axis=-1).reshape(-1, 2)), axis=0)
_BORDERS = np.array([np.isin(_EDGES, face).all(axis=1) for face in FACES])  # which edges each face has


class Perspective:
    """For a picture that is `scale` times as large as the camera's image."""

    def __init__(self, camera: Camera, mount: Mount, scale: float) -> None:
        self._camera, self._mount, self._scale = camera, mount, scale

    def pixels(self, points: Array) -> Array:
        """Of points (x, y, z), or (x, y) on the road, in the vehicle frame. NaN for those behind the camera."""
        if points.shape[-1] == 2:
            points = np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)
        seen = self._mount.to_camera(points)
        pixels = self._camera.pixels(seen[..., :2] / np.maximum(seen[..., 2:], _NEAREST)) * self._scale
        return np.where(seen[..., 2:] >= _NEAREST, pixels, np.nan)

    def seen(self, points: Array) -> Array:
        """The pixels of those that are in front of the camera."""
        return _seen(self.pixels(points))

    def line(self, picture: Image, points: Array, colour: Colour, width: int) -> None:
        stroke(picture, self.seen(points), colour, width)

    def solids(self, tracks: Sequence[Track]) -> list[Array]:
        """For each, the pixels along the edges of its box that face the camera, of shape (edges, points, 2)."""
        if not tracks:
            return []
        poses, sizes = np.array([track.state[:3] for track in tracks]), np.array([track.size for track in tracks])
        corners = np.dstack([np.tile(footprints(poses, sizes), (1, 2, 1)), np.repeat([0, 1], 4) * sizes[:, 2:]])
        facing = np.linalg.det(corners[:, FACES[:, :3]] - self._mount.position) > 0
        starts, ends = corners[:, _EDGES[:, :1]], corners[:, _EDGES[:, 1:]]
        edges = self.pixels(starts + _SHARES * (ends - starts))
        # The road is not quite a plane. The track knows by how much, and its box in the image shows it.
        _, tops, _, bottoms = np.array([track.box for track in tracks]).T
        rows = edges[..., 1].reshape(len(tracks), -1)
        shifts = np.where(tops > 2, tops * self._scale - rows.min(axis=1), 0)
        shifts = np.where(bottoms < self._camera.height - 2, bottoms * self._scale - rows.max(axis=1), shifts)
        edges[..., 1] += np.nan_to_num(shifts)[:, None, None]
        return [each[seen] for each, seen in zip(edges, facing @ _BORDERS, strict=True)]


def draw_solid(picture: Image, edges: Array, colour: Colour, width: int) -> None:
    for lines in map(_seen, edges) if np.isnan(edges).any() else [edges]:
        stroke(picture, lines, colour, width)


def silhouette(edges: Array) -> Array:
    seen = _seen(edges.reshape(-1, 2))
    return cv2.convexHull(seen.astype(np.float32))[:, 0] if len(seen) > 2 else seen


def _seen(pixels: Array) -> Array:
    return pixels[~np.isnan(pixels[:, 0])]
