"""The scale from a polished floor, which lies halfway between each corner and its reflection.

Such a floor may have no texture of its own, and what it mirrors then passes for a floor that is further down.
"""

import math

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Image
from trackers_ros.egomotion.road_homography import CLEAR, Step
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount, body_rotation
from trackers_ros.geometry.picture import Picture, level_for

_FOCAL, _HORIZON, _CENTRE = 200, 100, 160  # px, of the level view in which a reflection lies straight beneath
_ROWS, _COLUMNS = 240, 2 * _CENTRE
_HALF, _SLACK, _BLUR = 6, 2, 1.2  # px: of a patch, by which a roll may shift its reflection, and as the floor blurs it
_LEAST_MATCH, _GAINS = 0.78, (0.08, 0.7)  # a correlation; and of the contrast, which a poster's two ends have alike
_NEAREST, _MOST_CORNERS = 2, 120  # px of the floor beneath the horizon
_VAGUE, _LEAST_ERROR = 0.3, 0.04  # deviations, as shares
_ROW_ERROR = 0.4  # px
_AGREEMENT = 0.1  # the most of such a deviation that counts when pairs are compared
_FEWEST, _RIVAL = 10, 2  # pairs that agree, and how many times as many as on any other scale
_MEMORY, _SHORT = (
    5.0,
    0.8,
)  # s of travel after the last such scale; and the share of the step that a reflection stays under


class PolishedFloor:
    """It `mirrors` for a while after it has given a scale.

    `doubt` is the log of the factor by which its last two scales have both contradicted the corners', or 0.
    """

    def __init__(self) -> None:
        self._since, self._missed, self.doubt = math.inf, 0.0, 0.0

    @property
    def mirrors(self) -> bool:
        return self._since < _MEMORY

    def amended(
        self, steps: list[Step], distance: float, scale: tuple[float, float] | None, duration: float
    ) -> list[Step]:
        """The road's `steps` without those of reflections, and with that of a `scale` on the corners' `distance`."""
        self._since = 0 if scale else self._since + duration
        missed = math.log(scale[0]) if scale and abs(math.log(scale[0])) > scale[1] + _LEAST_ERROR else 0.0
        self.doubt, self._missed = math.sqrt(max(missed * self._missed, 0)), missed
        length = distance * scale[0] if scale else distance
        kept = [each for each in steps if not self.mirrors or each.length * length > _SHORT * length**2]
        return [*kept, Step(length, abs(length) * scale[1], 2 * CLEAR, reach=0.0)] if scale else kept


def mirrored_scale(
    picture: Picture, camera: Camera, mount: Mount, directions: Array, nearness: Array, deviations: Array, tilt: float
) -> tuple[float, float] | None:
    """The factor by which the corners' ranges should be larger, and its deviation as a share. None on a dull floor.

    The corners lie in these unit `directions`, with inverse ranges `nearness` and their `deviations`. `tilt` is the
    deviation of the pitch, in radians.
    """
    level_axes = body_rotation(mount.yaw, 0, 0)
    forward, left, up = (directions @ level_axes).T
    forward = np.maximum(forward, 1e-3)
    columns, rows = _CENTRE - _FOCAL * left / forward, _HORIZON - _FOCAL * up / forward
    inside = (np.abs(columns - _CENTRE) < _CENTRE - _HALF - _SLACK - 1) & (rows > _HALF) & (rows < _ROWS - 5 * _HALF)
    usable = np.flatnonzero(inside & (deviations < _VAGUE * nearness))
    if len(usable) < _FEWEST:
        return None
    edges, votes = _level_edges(picture, camera, mount.rotation.T @ level_axes), []
    for each in usable[np.argsort(deviations[usable] / nearness[usable])[:_MOST_CORNERS]].tolist():
        if (floor := _floor_beneath(edges, round(columns[each]), round(rows[each]))) > _NEAREST:
            error = math.hypot(min(deviations[each] / nearness[each], _AGREEMENT), _ROW_ERROR / floor, _LEAST_ERROR)
            votes.append((math.log(_FOCAL * nearness[each] / forward[each] / floor), error, floor))
    if len(votes) < _FEWEST:
        return None
    logs, errors, floors = np.array(votes).T
    agree = np.abs(logs[:, None] - logs) < 2 * errors
    chosen = agree[agree.sum(axis=1).argmax()]
    rivals = (agree & ~chosen)[~chosen].sum(axis=1)
    if chosen.sum() < max(_FEWEST, _RIVAL * rivals.max(initial=0)):
        return None
    # A wrong pitch moves the floor by as many pixels at any range, so near and far pairs tell it from the scale.
    floors, usual = floors[chosen], float(np.median(logs[chosen]))
    expected = floors * np.exp(logs[chosen] - usual)
    design = np.column_stack([expected, np.ones(len(floors))])
    weighted = design.T / (errors[chosen] * expected) ** 2
    covariance = np.linalg.inv(weighted @ design + np.diag([1, (_FOCAL * tilt) ** -2]))
    change = (covariance @ weighted @ (floors - expected)).item(0)
    return math.exp(usual - change), math.hypot(math.sqrt(covariance.item(0)), _LEAST_ERROR / 2)


def _level_edges(picture: Picture, camera: Camera, axes: Array) -> Image:
    """The change of brightness from row to row, in the level view. Upright edges match at any height."""
    level = level_for(camera.focal_y / _FOCAL)
    to_rays = axes @ [[0, 0, _FOCAL], [0, -1, _CENTRE], [-1, 0, _HORIZON]] / _FOCAL
    maps = _core.project_grid(camera.packed, to_rays, rows=_ROWS, columns=_COLUMNS, scale=2**level)
    grey = cv2.remap(picture.grey(level), *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return cv2.Sobel(cv2.GaussianBlur(grey.astype(np.float32), (0, 0), _BLUR), cv2.CV_32F, 0, 1)


def _floor_beneath(edges: Image, column: int, row: int) -> float:
    """How many pixels beneath the horizon the floor lies under this corner; 0 if no reflection is found."""
    flipped = -edges[row - _HALF : row + _HALF + 1, column - _HALF : column + _HALF + 1][::-1]
    first = max(row + _HALF, 2 * _HORIZON - row - _HALF)
    strip = edges[first:, column - _HALF - _SLACK : column + _HALF + _SLACK + 1]
    scores = cv2.matchTemplate(strip, flipped, cv2.TM_CCORR_NORMED)
    _, score, _, (across, down) = cv2.minMaxLoc(scores)
    found = strip[down : down + len(flipped), across : across + len(flipped)]
    gain = cv2.norm(found) / (cv2.norm(flipped) + 1e-6)
    return ((row + first + down + _HALF) / 2 - _HORIZON) * (score > _LEAST_MATCH and _GAINS[0] < gain < _GAINS[1])
