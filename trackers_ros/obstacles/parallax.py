"""The ranges of edges, by motion stereo: a search along their epipolar lines in earlier views.

The nearest view has a short line with few rivals. A further one makes the range exact, and rejects what was
mismatched or moves. The errors are modelled as by Engel, Sturm and Cremers (2013).
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Indices, Mask
from trackers_ros.geometry.features import strongest_in_cells
from trackers_ros.obstacles.points import Points
from trackers_ros.obstacles.views import Baseline, View, baseline

_CELLS = 4000  # in each of which one edge is tried
_FAINTEST = 1.5  # grey levels a pixel, along the line
_PLAIN, _FAINT_WEIGHT = 4.0, 0.45  # a fainter edge may be a codec's block: it counts for so much, and starts no track
_LEAST_MATCH, _RIVAL = 0.7, 1.5  # a correlation, and how many times as far from perfect the next peak must be
_MATCH_NOISE, _LINE_NOISE = 0.1, 0.25  # px: the least along the line, and that of the line's own place
_MARGIN = 2.5  # px that are searched beyond what is expected
_FARTHEST = 1000.0  # m
_UNCONFIRMED = 0.4  # the weight of a match in one view alone
_LONELY = 0.4  # and the share of it that is left to one whose neighbours differ
_EXACT = 0.05  # a deviation, as a share of the range, that needs no third view


@dataclass(frozen=True, eq=False)
class _Matches:
    """Inverse depths in 1/m."""

    found: Mask
    nearness: Array
    deviations: Array


def triangulate(view: View, earlier: list[View], nearest: float, highest: float) -> Points:
    """From the `earlier` views, the nearer first. Looks from `nearest` metres on, up to the elevation `highest`."""
    camera, mount = view.camera, view.ego.mount
    between = baseline(earlier[0], view)
    pixels, slants, plain, side = _edges(view, between, highest)
    first = _search(view, earlier[0], between, pixels, slants, np.zeros(len(pixels)), np.full(len(pixels), 1 / nearest))
    pixels, slants, plain, nearness, deviations = (
        each[first.found] for each in (pixels, slants, plain, first.nearness, first.deviations)
    )
    weights, tried = np.full(len(pixels), _UNCONFIRMED), np.arange(len(pixels))
    directions = mount.directions(camera.rays(pixels))
    for other in earlier[1:]:
        # What surely lies on the ground, or far away, needs no second look.
        most = nearness[tried] + 2 * deviations[tried]
        tried = tried[
            (mount.height + directions[tried, 2] / np.maximum(most, 1e-9) > 0) | (deviations[tried] > most / 8)
        ]
        known, margins = nearness[tried], 2 * deviations[tried]
        finer = _search(
            view, other, baseline(other, view), pixels[tried], slants[tried], known - margins, known + margins
        )
        agrees = finer.found & (np.abs(finer.nearness - known) < 3 * np.hypot(deviations[tried], finer.deviations))
        better = agrees & (finer.deviations < deviations[tried])
        nearness[tried[better]], deviations[tried[better]] = finer.nearness[better], finer.deviations[better]
        weights[tried[agrees]] = np.where(plain[tried[agrees]], 1, _FAINT_WEIGHT)
        tried = tried[agrees & (deviations[tried] > _EXACT * nearness[tried])]
    weights[_isolated((pixels // side).astype(int), nearness, deviations)] *= _LONELY
    kept = nearness > 1 / _FARTHEST
    places = mount.position + directions[kept] / nearness[kept, None]
    return Points(places, deviations[kept] / nearness[kept], weights[kept], directions[kept, 2] > 0)


def _isolated(cells: Indices, nearness: Array, deviations: Array) -> Mask:
    """Which matches have no neighbour at about their depth. A wrong one seldom has."""
    columns, rows = cells.T
    width = columns.max(initial=0) + 3
    places, grid = (rows + 1) * width + columns + 1, np.full((rows.max(initial=0) + 3) * width, np.inf)
    grid[places] = nearness
    steps = np.array([-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1])
    return np.abs(grid[places + steps[:, None]] - nearness).min(axis=0) > _EXACT * nearness + 2 * deviations


def _edges(view: View, between: Baseline, highest: float) -> tuple[Array, Array, Mask, int]:
    """Each cell's strongest edge across its epipolar line; how far a sideways error of that line slides the match;
    whether it is plain; and the cells' side in pixels.
    """
    camera = view.camera
    top = camera.centre_y - camera.focal_y * math.tan(min(highest + view.ego.mount.pitch, 1.4))
    top = min(max(round(top), 0), camera.height - 1)
    side = max(3, round(math.sqrt(view.grey[top:].size / _CELLS)))
    top -= top % side
    grey = view.grey[top:]
    if min(grey.shape) < side:
        return np.zeros((0, 2)), np.zeros(0), np.zeros(0, bool), side
    across, down = (cv2.Sobel(grey, cv2.CV_32F, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    x, y, z = (camera.matrix @ between.rotation.T @ between.translation).tolist()
    right = np.arange(camera.width, dtype=np.float32) * z - x
    lower = np.arange(top, camera.height, dtype=np.float32)[:, None] * z - y
    along = np.square(across * right + down * lower) / (right**2 + lower**2 + 1e-9)
    along *= view.free[top:] > 0
    pixels, strengths = strongest_in_cells(along, (len(grey) // side, camera.width // side), (side, side))
    columns, rows = pixels[strengths > _FAINTEST**2].T
    total, along = (cv2.blur(each, (5, 5))[rows, columns] for each in (across**2 + down**2, along))
    slants, plain = np.sqrt(np.maximum(total / along - 1, 0)), strengths[strengths > _FAINTEST**2] > _PLAIN**2
    return np.column_stack([columns, rows + top]).astype(float), slants, plain, side


def _search(
    view: View, other: View, between: Baseline, pixels: Array, slants: Array, low: Array, high: Array
) -> _Matches:
    matrix = other.camera.matrix
    homography = matrix @ between.rotation @ np.linalg.inv(view.camera.matrix)
    epipole: Array = matrix @ between.translation
    far = pixels @ homography[:, :2].T + homography[:, 2]
    rates = np.linalg.norm(epipole[:2] * far[:, 2:] - far[:, :2] * epipole[2], axis=1)
    margins = _MARGIN * (far[:, 2] + np.maximum(low, 0) * epipole[2]) ** 2 / (rates + 1e-9)
    spans = np.column_stack([low - margins, high + margins])
    found = _core.epipolar_search(view.grey, other.grey, pixels, spans, homography=homography, epipole=epipole)
    nearness, rate, score, rival, bend = found.T
    misfit = np.maximum(1 - score, 0.02)
    turned = between.error * view.camera.focal_x
    variance = _MATCH_NOISE**2 + turned**2 + misfit / (bend + 1e-9) / 4 + slants**2 * (_LINE_NOISE**2 + turned**2)
    return _Matches((score > _LEAST_MATCH) & (1 - rival > _RIVAL * misfit), nearness, np.sqrt(variance) / (rate + 1e-9))
