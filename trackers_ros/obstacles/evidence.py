"""What has been seen to stand out of the ground and what to be free, kept in the ground-fixed frame."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from trackers_ros.arrays import Array, Mask
from trackers_ros.detection.detections import PEOPLE
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.mount import Mount
from trackers_ros.obstacles.ground import ground_heights
from trackers_ros.obstacles.points import Points
from trackers_ros.obstacles.scan import DEGREE
from trackers_ros.parameters.settings import ObstacleParameters
from trackers_ros.tracking.track import Track

_RING = 0.06  # the share by which each ring of the polar grid lies further out than the last
_RINGS = 84
_SHARP, _VAGUE = (
    0.05,
    0.25,
)  # deviations of a range, as shares: below the first a point counts fully, above the second not
_DRIFT = 0.03  # of the way since a point was seen
_HIT, _DOUBT = 2.5, 1.0  # points in three rings that make a return, and that keep a ray from being clear
_SPREAD = 0.3  # for which a point counts in the rays beside its own
_SHADOW = 2.5  # of a road user's height, how far its shadow may reach
_COVERED = 0.6  # the share of a ray on which the ground must have been seen

_OF_RAISED = "raised", "heights", "deviations", "weights", "solid", "shady"


@dataclass(frozen=True, eq=False)
class Look:
    """What one image showed, from the `eye`. Places are complex numbers in the ground-fixed frame, in metres.

    `raised` stand out of the ground at these `heights`, with `deviations` in metres, and `weights` and `solid` as in
    `Points`. The `shady` ones may be the shadow of a road user. Nothing stands on the `free` places.
    """

    time: float
    eye: complex
    raised: Array
    heights: Array
    deviations: Array
    weights: Array
    solid: Mask
    shady: Mask
    free: Array

    @classmethod
    def of(
        cls, points: Points, ego: EgoMotion, settings: ObstacleParameters, reach: float, tracks: Sequence[Track] = ()
    ) -> "Look":
        low, mount, heights = settings.min_height, ego.mount, points.places[:, 2]
        above = heights - ground_heights(points.places, low, reach)
        places, eye = points.places[:, 0] + 1j * points.places[:, 1], complex(mount.x, mount.y)
        ranges, usable = np.abs(places - eye), points.deviations < _VAGUE
        margins = points.deviations * np.abs(mount.height - heights)  # the error lies along the line of sight
        raised = usable & (above - margins > low) & (above < settings.max_height) & (ranges < 1.2 * reach)
        free = usable & (above < low) & (above > -low - 2 * margins)
        turn, shift = cmath.rect(1, ego.pose.yaw), complex(ego.pose.x, ego.pose.y)
        return cls(
            ego.time,
            eye * turn + shift,
            places[raised] * turn + shift,
            heights[raised],
            (points.deviations * ranges)[raised],
            points.weights[raised],
            points.solid[raised],
            _shady(points.places[raised], mount, tracks) & ~points.solid[raised],
            places[free] * turn + shift,
        )

    @classmethod
    def joined(cls, looks: Sequence["Look"]) -> "Look":
        """Of several from the same frame."""
        parts = {name: np.concatenate([getattr(look, name) for look in looks]) for name in (*_OF_RAISED, "free")}
        return replace(looks[0], **parts)

    def only(self, chosen: Mask) -> "Look":
        """These of the raised places, and no free ones."""
        parts = {name: getattr(self, name)[chosen] for name in _OF_RAISED}
        return replace(self, free=self.free[:0], **parts)


def _shady(places: Array, mount: Mount, tracks: Sequence[Track]) -> Mask:
    """A shadow that comes towards us, or crosses, has the parallax of something that stands nearer."""
    casters = [each for each in tracks if each.classification in PEOPLE or not (each.standing or each.velocity[0] > 1)]
    if not casters:
        return np.zeros(len(places), bool)
    x, y, length, height = np.array([(*each.position, *each.size[::2]) for each in casters]).T[..., None]
    forward, left, up = (places - mount.position).T
    ground = complex(mount.x, mount.y) + (forward + 1j * left) * mount.height / np.maximum(-up, 1e-6)
    return (np.abs(ground - x - 1j * y) < length / 2 + _SHADOW * height).any(axis=0)


class PolarGrid:
    """Cells of a degree about the `bearings` from the vehicle frame's origin, in rings that widen out to `reach`."""

    def __init__(self, ego: EgoMotion, bearings: Array, reach: float) -> None:
        self._rays, self._origin = len(bearings), complex(ego.pose.x, ego.pose.y)
        self._turn = cmath.rect(1, -ego.pose.yaw - (bearings[0] + bearings[-1]) / 2)
        self._eye = self._origin + complex(ego.mount.x, ego.mount.y) * cmath.rect(1, ego.pose.yaw)
        self._nearest = reach * math.exp(-_RING * (_RINGS - 4))

    def _ring(self, distance: float) -> int:
        return min(max(int(math.log(distance / self._nearest) / _RING), 0), _RINGS - 1)

    def nearest_returns(self, looks: Sequence[Look]) -> tuple[Array, Array]:
        """Each ray's range or infinity; and the same with the evidence that is too weak for a return."""
        names = "raised", "weights", "shady"
        places, weights, shady = (np.concatenate([getattr(look, name) for look in looks]) for name in names)
        deviations = np.concatenate([look.deviations + _DRIFT * abs(look.eye - self._eye) for look in looks])
        cells, ranges = self._cells(places)
        weights = weights * np.minimum(_SHARP * ranges / deviations, 1) ** 2
        sums = np.stack([self._summed(cells, each) for each in (weights * ~shady, weights, weights * ranges)], axis=-1)
        window = cv2.sepFilter2D(sums, -1, np.ones(3), np.array([_SPREAD, 1, _SPREAD]), borderType=cv2.BORDER_CONSTANT)

        def first(enough: Mask) -> Array:
            _, support, moment = window[np.arange(self._rays), enough.argmax(axis=1)].T
            return np.where(enough.any(axis=1), moment / (support + 1e-9), np.inf)

        return first(window[..., 0] >= _HIT), first(window[..., 1] >= _DOUBT)

    def seen_free(self, looks: Sequence[Look], near: float, far: float, shadow: float) -> Mask:
        """Along which rays the ground was seen for most of the way between two ranges, and at its end.

        An obstacle hides the ground out to `shadow` times its range, so ground that is seen frees the way before it.
        """
        cells, _ = self._cells(np.concatenate([look.free for look in looks]))
        depth = max(round(math.log(shadow) / _RING), 1)
        seen = cv2.dilate(
            (self._summed(cells, None) > 0).astype(np.uint8), np.ones((3, depth + 2), np.uint8), anchor=(1, 1)
        )
        last = self._ring(far)
        return seen[:, min(self._ring(near), last) : last + 1].mean(axis=1) * seen[:, last] >= _COVERED

    def _cells(self, places: Array) -> tuple[Array, Array]:
        """With a border of one ray on each side for what is out of view."""
        local = (places - self._origin) * self._turn
        ranges = np.abs(local) + 1e-6
        rays = np.clip(np.angle(local) / DEGREE + (self._rays / 2 + 1), 0, self._rays + 1).astype(int)
        return rays * _RINGS + np.clip(np.log(ranges / self._nearest) / _RING, 0, _RINGS - 1).astype(int), ranges

    def _summed(self, cells: Array, weights: Array | None) -> Array:
        return np.bincount(cells, weights, (self._rays + 2) * _RINGS).reshape(-1, _RINGS)[1:-1].astype(float)
