"""Bundle adjustment of a few keyframes, for the camera's intrinsics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from trackers_ros.arrays import Array, Indices
from trackers_ros.geometry.camera import Camera

_INTRINSICS = 4
_FEWEST_VIEWS, _FEWEST_POINTS, _MOST_POINTS = 3, 30, 250
_ROBUST_SCALES = 20, 10, 5, 3, 2, 2, 2, 2  # of Cauchy weights, in units of the noise, for each iteration
_DAMPING = 1e-7  # of the diagonal, which fixes the frame and the scale that images cannot tell
_LONGEST_STEP = 0.25  # of the log focal length
_LEAST_AGREEING = 0.6


@dataclass(frozen=True, eq=False)
class Shot:
    """A camera's axes (right, down, forward) as columns and its position; and its corners, with `noise` in pixels."""

    rotation: Array
    position: Array
    ids: Indices
    pixels: Array
    noise: Array

    def with_corners(self, ids: Indices, pixels: Array, noise: Array) -> "Shot":
        pixels = np.vstack([self.pixels, pixels])
        return replace(self, ids=np.append(self.ids, ids), pixels=pixels, noise=np.append(self.noise, noise))


def adjust(shots: Sequence[Shot], camera: Camera, prior: Array, information: Array) -> tuple[Array, Array] | None:
    """The intrinsics and their information matrix, the prior's included; or None if the shots do not fit together.

    The intrinsics are the log focal length, the centre, and a radial coefficient. The poses were found with `camera`.
    """
    pixels, weights = _observations(shots)
    if len(pixels) < _FEWEST_POINTS:
        return None
    rotations, positions = np.array([shot.rotation for shot in shots]), np.array([shot.position for shot in shots])
    points, origins = _triangulated(camera.rays(pixels), weights > 0, rotations, positions)
    intrinsics, count = np.array([np.log(camera.focal_x), camera.centre_x, camera.centre_y, 0]), len(shots)
    for scale in _ROBUST_SCALES:
        projected, by_point, by_camera = _projected(points, origins, rotations, positions, intrinsics)
        misses = pixels - projected
        squares = np.square(misses).sum(axis=-1) * weights
        roots = np.sqrt(weights / (1 + squares / scale**2))[..., None, None]
        # Each point's rows: its own columns, then the intrinsics', then those of every pose, then the misses.
        rows = np.zeros((len(points), count, 2, 4 + _INTRINSICS + 6 * count + 1))
        rows[..., :4], rows[..., 4 : 4 + _INTRINSICS], rows[..., -1] = by_point, by_camera[..., :_INTRINSICS], misses
        for shot in range(count):
            first = 4 + _INTRINSICS + 6 * shot
            rows[:, shot, :, first : first + 6] = by_camera[:, shot, :, _INTRINSICS:]
        rows = (rows * roots).reshape(len(points), 2 * count, -1)
        own, others = rows[..., :4].swapaxes(1, 2) @ rows, rows[..., 4:].reshape(-1, rows.shape[-1] - 4)
        solved = np.linalg.solve(own[..., :4] + np.eye(4), own[..., 4:])
        reduced = others.T @ others - own[..., 4:].reshape(-1, others.shape[1]).T @ solved.reshape(-1, others.shape[1])
        matrix, gradient = reduced[:-1, :-1], reduced[:-1, -1]
        matrix[_INTRINSICS:, _INTRINSICS:] += np.diag(_DAMPING * matrix.diagonal()[_INTRINSICS:] + 1)
        matrix[:_INTRINSICS, :_INTRINSICS] += information
        gradient[:_INTRINSICS] += information @ (prior - intrinsics)
        covariance = np.linalg.inv(matrix)
        step = covariance @ gradient
        share = min(_LONGEST_STEP / (abs(step[0]) + 1e-12), 1)
        points = points + share * (solved[..., -1] - solved[..., :-1] @ step)
        moves = share * step[_INTRINSICS:].reshape(count, 6)
        rotations = rotations @ np.array([cv2.Rodrigues(move[:3])[0] for move in moves])
        positions, intrinsics = positions + moves[:, 3:], intrinsics + share * step[:_INTRINSICS]
    if not (squares[weights > 0] < 3**2).mean() > _LEAST_AGREEING:
        return None
    return intrinsics, np.linalg.inv(covariance[:_INTRINSICS, :_INTRINSICS])


def _observations(shots: Sequence[Shot]) -> tuple[Array, Array]:
    """Of the longest tracks: pixels, shape (points, shots, 2), and precisions, which are zero where one is not seen."""
    ids = np.unique(np.concatenate([shot.ids for shot in shots]))
    pixels, weights = np.zeros((len(ids), len(shots), 2)), np.zeros((len(ids), len(shots)))
    for index, shot in enumerate(shots):
        rows = np.searchsorted(ids, shot.ids)
        pixels[rows, index], weights[rows, index] = shot.pixels, shot.noise**-2.0
    views = np.count_nonzero(weights, axis=1)
    longest = np.argsort(-views, kind="stable")[: min((views >= _FEWEST_VIEWS).sum(), _MOST_POINTS)]
    return pixels[longest], weights[longest]


def _triangulated(rays: Array, seen: Array, rotations: Array, positions: Array) -> tuple[Array, Array]:
    """Each point as a direction and an inverse range from an origin, which is where it was first seen from."""
    directions = np.einsum("sij,psj->psi", rotations, np.concatenate([rays, np.ones_like(rays[..., :1])], axis=-1))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    first = seen.argmax(axis=1)
    origins, starts = positions[first], directions[np.arange(len(rays)), first]
    baselines = np.cross(directions, positions - origins[:, None]) * seen[..., None]
    parallaxes = np.cross(directions, starts[:, None])
    nearness = (baselines * parallaxes).sum(axis=(1, 2)) / (np.square(baselines).sum(axis=(1, 2)) + 1e-3)
    return np.column_stack([starts, nearness]), origins


def _projected(
    points: Array, origins: Array, rotations: Array, positions: Array, intrinsics: Array
) -> tuple[Array, Array, Array]:
    """Each point's pixel in each shot, and its derivatives by the point, and by the intrinsics and the shot's pose."""
    baselines, nearness = origins[:, None] - positions, points[:, None, 3:]
    local = ((points[:, None, :3] + nearness * baselines)[:, :, None] @ rotations)[:, :, 0]
    depths = np.maximum(local[..., 2:], 0.1)
    rays, focal, radial = local[..., :2] / depths, np.exp(intrinsics[0]), intrinsics[3]
    squares = np.square(rays).sum(axis=-1, keepdims=True)
    offsets = focal * rays * (1 + radial * squares)
    by_ray = focal * ((1 + radial * squares)[..., None] * np.eye(2) + 2 * radial * rays[..., None] * rays[..., None, :])
    by_local = np.concatenate([by_ray, -by_ray @ rays[..., None]], axis=-1) / depths[..., None]
    by_world = by_local @ rotations.swapaxes(1, 2)
    by_point = np.concatenate([by_world, by_world @ baselines[..., None]], axis=-1)
    by_centre = np.broadcast_to(np.eye(2), by_ray.shape)
    by_pose = np.cross(by_local, local[:, :, None]), -by_world * nearness[..., None]
    by_camera = np.concatenate([offsets[..., None], by_centre, (focal * rays * squares)[..., None], *by_pose], axis=-1)
    return offsets + intrinsics[1:3], by_point, by_camera
