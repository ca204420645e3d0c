"""Wireframes of four kinds of vehicle, in units of length, width and height, and which of their lines are hidden."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from trackers_ros.arrays import Array, Indices, Mask

SAMPLES = 5
"""Points on each line."""
# Usual length, width and height in metres; then the side's outline as (along, half width, up) in per cent:
# the sill from rear to front, the nose, the windscreen's foot, the roof's two ends,
# the rear window's foot, and the tail.
SHAPES = {
    "saloon": (
        (4.6, 1.8, 1.45),
        [(-50, 50, 16), (50, 50, 16), (48, 48, 52), (23, 48, 66),
         (6, 36, 100), (-22, 36, 100), (-37, 48, 70), (-49, 48, 66)],
    ),
    "hatchback": (
        (4.1, 1.73, 1.5),
        [(-50, 50, 15), (50, 50, 15), (48, 48, 61), (24, 48, 64),
         (6, 37, 100), (-34, 37, 100), (-47, 48, 64), (-49, 48, 62)],
    ),
    "van": (
        (5.2, 1.95, 2.1),
        [(-50, 50, 13), (50, 50, 13), (49, 49, 44), (37, 49, 56),
         (23, 43, 100), (-49, 43, 100), (-50, 49, 57), (-50, 49, 54)],
    ),
    "lorry": (
        (8.0, 2.45, 3.3),
        [(-50, 50, 16), (50, 50, 16), (49, 49, 76), (27, 50, 78),
         (27, 50, 100), (-50, 50, 100), (-50, 50, 78), (-50, 50, 76)],
    ),
}  # fmt: skip
NAMES = tuple(SHAPES)
_BODY, _CABIN = [0, 1, 2, 3, 6, 7], [3, 4, 5, 6]  # two convex parts
_ALONG_A_SIDE = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (7, 0), (3, 6)]
_ACROSS = [0, 1, 2, 3, 4, 5, 6]
_SKIN = 0.015  # a line must pass this deep through a part to be hidden by it


@dataclass(frozen=True, eq=False)
class Wireframes:
    """By shape, and then again facing backwards.

    `ends` has shape (shapes, lines, 2, 3), and the parts' `planes` (normal, offset) (shapes, 2, planes, 4).
    """

    ends: Array
    planes: Array

    def points(self, shapes: Indices) -> Array:
        """Shape (objects, lines, samples, 3)."""
        shares = ((np.arange(SAMPLES) + 0.5) / SAMPLES)[:, None]
        return self.ends[shapes, :, None, 0] * (1 - shares) + self.ends[shapes, :, None, 1] * shares

    def visible(self, shapes: Indices, eyes: Array) -> Mask:
        """Which points are in sight from `eyes`, in the same units: those whose ray enters neither part."""
        points, planes = self.points(shapes), self.planes[shapes]
        flat, normals = points.reshape(len(shapes), 1, -1, 3), planes[..., :3].swapaxes(-1, -2)
        outside = flat @ normals + planes[:, :, None, :, 3] + _SKIN
        rates = (eyes[:, None, None] - flat) @ normals
        crossings = -outside / np.where(rates == 0, 1e-12, rates)
        enters = np.where(rates < 0, crossings, 0).max(axis=-1)
        leaves = np.where(rates >= 0, crossings, 1).min(axis=-1)
        return ~(np.maximum(enters, 0) < leaves).any(axis=1).reshape(points.shape[:3])


@cache
def wireframes() -> Wireframes:
    ends, planes = [], []
    for facing, (_, outline) in itertools.product((1, -1), SHAPES.values()):
        left = np.array(outline) / 100 * (facing, 1, 1)
        right = left * (1, -1, 1)
        lines = [side[list(pair)] for side in (left, right) for pair in _ALONG_A_SIDE]
        ends.append(lines + [np.array([left[at], right[at]]) for at in _ACROSS])
        planes.append([_planes(left[part]) for part in (_BODY, _CABIN)])
    return Wireframes(np.array(ends), np.array(planes))


def _planes(corners: Array) -> Array:
    """A part's faces: one for each edge of its outline, and the two flanks, which lean in towards the top."""
    profile = corners[:, [0, 2]]
    normals = (np.roll(profile, -1, axis=0) - profile)[:, ::-1] * (1, -1)
    normals *= np.sign(((profile - profile.mean(axis=0)) * normals).sum(axis=1))[:, None]
    lean = np.polyfit(corners[:, 2], corners[:, 1], 1)[0]
    faces = np.array([[x, 0, z] for x, z in normals] + [[0, side, -lean] for side in (1, -1)])
    faces /= np.linalg.norm(faces, axis=1, keepdims=True)
    offsets = -(np.vstack([corners, corners * (1, -1, 1)]) @ faces.T).max(axis=0)
    return np.resize(np.column_stack([faces, offsets]), (len(_BODY) + 2, 4))
